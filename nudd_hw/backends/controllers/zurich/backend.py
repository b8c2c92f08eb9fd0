"""The backend `zurich`: its files, its checks, its dry run and its run."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from nudd_hw.backends.controllers.layout import SweepLayout
from nudd_hw.backends.controllers.playback import ControllerDryRun
from nudd_hw.backends.controllers.running import Acquired, require_methods
from nudd_hw.backends.controllers.zurich.checker import simulate
from nudd_hw.backends.controllers.zurich.experiment import compile_sweep
from nudd_hw.backends.controllers.zurich.session import run_in_session
from nudd_hw.backends.controllers.zurich.signals import offline_setup, zurich_layout
from nudd_hw.errors import warn_caller
from nudd_hw.extras import has_extra, install_command, require
from nudd_hw.kinds import checked
from nudd_hw.schedule.schedule import Schedule, as_list


@checked
def to_laboneq(schedules: Schedule | Iterable[Schedule], device_setup: Any = None, *, shots: int | None = None) -> Any:
    """The sweep as a LabOne Q Experiment, which has been seen to compile. It needs the extra `zurich`.

    Args:
        schedules: Compiled for "zurich-hdawg", "zurich-shfsg" or "zurich-shfqc". They are played in this order.
        device_setup: Your DeviceSetup. It needs the logical signals "QUBIT/drive" and, where they are used,
            "QUBIT/flux", "QUBIT/measure", "QUBIT/acquire" and "markers/NAME". Without it, the experiment is mapped to
            these names, and checked on the calibration's wiring.
        shots: How many times the whole sweep is played. By default, once.

    Returns:
        A `laboneq.simple.Experiment`. On an SHFQC, each qubit's results have its name as their handle.

    Example:
        >>> from nudd_hw import Spec, compile_spec, to_laboneq
        >>> sequence = {"moos": ["X", "Y"], "orders": [2, 2], "duration": "10 us"}
        >>> schedules = compile_spec(Spec(calibration="transmon", backend="zurich-shfsg", sequence=sequence))
        >>> list(to_laboneq(schedules, shots=100).signals)
        ['q0_drive']
    """
    layout = zurich_layout(as_list(schedules), shots)
    require("zurich", "A LabOne Q experiment")
    if device_setup is not None:
        require_methods(device_setup, ("instruments", "logical_signal_groups"), "a laboneq DeviceSetup", "device_setup")
    warn_caller(layout.warnings)
    return _compiled(layout, device_setup).experiment


def _compiled(layout: SweepLayout, setup: Any = None) -> Any:
    return compile_sweep(layout, offline_setup(layout) if setup is None else setup)


def check_playable(schedules: list[Schedule], shots: int | None) -> tuple[str, ...]:
    layout = zurich_layout(schedules, shots)
    if not has_extra("zurich"):
        unchecked = (
            f"only LabOne Q can tell whether this fits the instrument's memory. Run: {install_command('zurich')}"
        )
        return (*layout.warnings, unchecked)
    _compiled(layout)
    return layout.warnings


def files(schedules: list[Schedule], shots: int | None) -> tuple[dict[str, str], tuple[str, ...]]:
    """The experiment, and the set-up that it was checked on. `laboneq.serializers.load` reads both."""
    from laboneq.serializers import to_json

    layout = zurich_layout(schedules, shots)
    compiled = _compiled(layout)
    contents = {
        "laboneq-experiment.json": to_json(compiled.experiment),
        "laboneq-setup.json": to_json(compiled.device_setup),
    }
    return contents, layout.warnings


def play_back(schedules: list[Schedule], shots: int | None) -> ControllerDryRun:
    layout = zurich_layout(schedules, shots)
    require("zurich", "A dry run for Zurich Instruments")
    compiled, one_pass = _compiled(layout), replace(layout, shots=1)
    error = simulate(one_pass, compiled if layout.shots == 1 else _compiled(one_pass))
    return ControllerDryRun(layout, "LabOne Q's output simulator (after the SeqC compiler)", error, layout.warnings)


def run(schedules: list[Schedule], shots: int | None, controller: Any, timeout: float) -> Acquired | None:
    """LabOne Q has its own time-out, which follows from the experiment's length."""
    layout = zurich_layout(schedules, shots)
    require("zurich", "A run on Zurich Instruments")
    return run_in_session(layout, controller)
