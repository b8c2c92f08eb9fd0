"""The scheduling stage behind `scheduling_method="nudd"`."""

from copy import copy
from typing import Any

from qiskit.passmanager import ConditionalController
from qiskit.transpiler import AnalysisPass, PassManager
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from nudd_hw.backends.qiskit.transpiler.durations import GateDurations, is_static, read_instructions
from nudd_hw.backends.qiskit.transpiler.padding import PadNudd
from nudd_hw.errors import InputError

_IS_STATIC = "nudd_is_static"


class _CheckStatic(AnalysisPass):  # type: ignore[misc]
    """Qiskit's schedulers refuse a circuit unless they know the length of every instruction."""

    def __init__(self, target: Any) -> None:
        super().__init__()
        self._target = target

    def run(self, dag: Any) -> None:
        instructions = read_instructions(dag, GateDurations(self._target, dag))
        self.property_set[_IS_STATIC] = is_static(instructions)


def scheduling_stage(config: Any, optimization_level: int | None) -> Any:
    if config.target is None or not config.target.dt:
        raise InputError('scheduling_method="nudd" needs dt and the gates\' lengths. Give a backend or its target.')
    padding = PadNudd(config.target)
    late = copy(config)
    late.scheduling_method = "alap"
    stage = PassManagerStagePluginManager().get_passmanager_stage("scheduling", "alap", late, optimization_level)
    schedule = ConditionalController([stage.to_flow_controller()], condition=lambda properties: properties[_IS_STATIC])
    return PassManager([_CheckStatic(config.target), schedule, padding])
