"""`transpile(..., scheduling_method="nudd")`. Qiskit imports this whenever it transpiles, so it stays light."""

from typing import Any

from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin


class NuddSchedulingPlugin(PassManagerStagePlugin):  # type: ignore[misc]
    """Schedules as late as possible, then fills the idle windows as PadNudd does by default."""

    def pass_manager(self, pass_manager_config: Any, optimization_level: int | None = None) -> Any:
        from nudd_hw.backends.qiskit.transpiler.stage import scheduling_stage

        return scheduling_stage(pass_manager_config, optimization_level)
