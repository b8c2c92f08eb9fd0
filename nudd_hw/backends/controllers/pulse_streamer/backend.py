"""The backend `pulse-streamer`: its file, its checks, its dry run and its run."""

import json
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from nudd_hw.backends.controllers.playback import ControllerDryRun
from nudd_hw.backends.controllers.pulse_streamer.client import as_sequence, largest_error, run_on_streamer
from nudd_hw.backends.controllers.pulse_streamer.steps import streamer_program
from nudd_hw.errors import warn_caller
from nudd_hw.extras import require
from nudd_hw.kinds import checked
from nudd_hw.schedule.schedule import Schedule, as_list


@checked
def to_pulse_streamer(schedules: Schedule | Iterable[Schedule], *, shots: int | None = None) -> Any:
    """One pass over the sweep, as a Sequence of Swabian Instruments' client. It needs the extra `pulse-streamer`.

    Args:
        schedules: Compiled for the backend "pulse-streamer" or "pulse-streamer-digital". They are played in this order.
        shots: How many times you will play it. A single schedule that is played once needs no reset after it.

    Returns:
        A `pulsestreamer.Sequence`, with every marker and phase switch. Give the shots to `stream()` as `n_runs`:
        without that, it repeats for ever.

    Example:
        >>> from nudd_hw import Spec, compile_spec, to_pulse_streamer
        >>> sequence = {"family": "cpmg", "order": 2, "duration": "8 us"}
        >>> schedules = compile_spec(Spec(calibration="nv-centre", backend="pulse-streamer", sequence=sequence))
        >>> [step[0] for step in to_pulse_streamer(schedules).getData()]
        [1984, 40, 3960, 40, 1984]
    """
    program = streamer_program(as_list(schedules), shots)
    require("pulse-streamer", "A Pulse Streamer's Sequence")
    warn_caller(program.warnings)
    return as_sequence(program)


def check_playable(schedules: list[Schedule], shots: int | None) -> tuple[str, ...]:
    return streamer_program(schedules, shots).warnings


def files(schedules: list[Schedule], shots: int | None) -> tuple[dict[str, str], tuple[str, ...]]:
    """One step a line, in the form that the client's `stream()` takes. The shots are its `n_runs`, and in no step."""
    program = streamer_program(schedules, shots)
    text = "[\n" + ",\n".join(map(json.dumps, program.steps())) + "\n]\n"
    return {"pulse-streamer.json": text}, program.warnings


def play_back(schedules: list[Schedule], shots: int | None) -> ControllerDryRun:
    program = streamer_program(schedules, shots)
    require("pulse-streamer", "A dry run for the Pulse Streamer")
    error = largest_error(replace(program.layout, shots=1), as_sequence(program))
    return ControllerDryRun(program.layout, "the steps that Swabian's client merges", error, program.warnings)


def run(schedules: list[Schedule], shots: int | None, controller: Any, timeout: float) -> None:
    program = streamer_program(schedules, shots)
    require("pulse-streamer", "A run on a Pulse Streamer")
    run_on_streamer(program, controller, timeout)
