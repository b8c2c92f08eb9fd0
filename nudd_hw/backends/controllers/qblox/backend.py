"""The backend `qblox`: its files, its checks, its dry run and its run."""

import json
from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

from nudd_hw.backends.controllers.playback import ControllerDryRun
from nudd_hw.backends.controllers.qblox.checker import assemble, simulate
from nudd_hw.backends.controllers.qblox.cluster import NO_ASSEMBLER, run_on_cluster
from nudd_hw.backends.controllers.qblox.program import SequencerProgram, qblox_program
from nudd_hw.backends.controllers.running import Acquired
from nudd_hw.backends.controllers.wiring import DigitalLine
from nudd_hw.errors import InputError, warn_caller
from nudd_hw.extras import require
from nudd_hw.kinds import checked
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.version import VERSION

# A second pass shows that the loop over shots keeps time. More would show nothing new.
_SIMULATED_SHOTS = 2


@checked
def to_qblox(schedules: Schedule | Iterable[Schedule], *, shots: int | None = None) -> dict[str, dict[str, Any]]:
    """The sweep as Q1ASM programs with their waveforms. It needs no Qblox software.

    Args:
        schedules: Compiled for the backend "qblox-qcm". They are played in this order.
        shots: How many times the whole sweep is played. By default, once.

    Returns:
        For each sequencer, the dictionary that its `sequence()` takes. A drive is under its qubit's name, and the
        others under "QUBIT/z", "QUBIT/readout" and "markers/NAME".

    Example:
        >>> from nudd_hw import Spec, compile_spec, to_qblox
        >>> sequence = {"moos": ["X", "Y"], "orders": [2, 2], "duration": "10 us"}
        >>> schedules = compile_spec(Spec(calibration="transmon", backend="qblox-qcm", sequence=sequence))
        >>> list(to_qblox(schedules)["q0"])
        ['program', 'waveforms', 'weights', 'acquisitions']
    """
    program = qblox_program(as_list(schedules), shots)
    _check_distinct([part.line.name for part in program.sequencers])
    warn_caller(program.warnings)
    return {part.line.name: part.sequence for part in program.sequencers}


def check_playable(schedules: list[Schedule], shots: int | None) -> tuple[str, ...]:
    return qblox_program(schedules, shots).warnings


def files(schedules: list[Schedule], shots: int | None) -> tuple[dict[str, str], tuple[str, ...]]:
    """A file for each sequencer, and `sequencers.json`, which says where each goes and with which settings."""
    program = qblox_program(schedules, shots)
    parts = program.sequencers
    _check_distinct([_file_name(part).lower() for part in parts])
    contents = {_file_name(part): json.dumps(part.sequence) for part in parts}
    places = [
        {
            "file": _file_name(part),
            "module_type": part.module_type,
            "module": part.module,
            "sequencer": part.sequencer,
            "settings": {**part.settings, "sync_en": True},
        }
        for part in parts
    ]
    contents["sequencers.json"] = json.dumps({"format": 1, "version": VERSION, "sequencers": places}, indent=1)
    return contents, program.warnings


def _file_name(part: SequencerProgram) -> str:
    line = part.line
    if isinstance(line, DigitalLine):
        stem, name = "marker", line.name.removeprefix("markers/")
    else:
        stem, name = "qblox" if line.axis == "xy" else line.axis, line.qubit
    return f"{stem}-{quote(name, safe='')}.json"


def _check_distinct(names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two lines would both be stored as {name!r}. Rename a qubit or a marker.")


def play_back(schedules: list[Schedule], shots: int | None) -> ControllerDryRun:
    program = qblox_program(schedules, shots)
    require("qblox", "A dry run for Qblox")
    assembled = assemble(program)
    error = simulate(qblox_program(schedules, min(program.layout.shots, _SIMULATED_SHOTS)))
    if not assembled:
        unassembled = f"only q1simulator has checked this program. {NO_ASSEMBLER}"
        return ControllerDryRun(program.layout, "q1simulator alone", error, (*program.warnings, unassembled))
    return ControllerDryRun(program.layout, "q1simulator (after Qblox's assembler)", error, program.warnings)


def run(schedules: list[Schedule], shots: int | None, controller: Any, timeout: float) -> Acquired | None:
    return run_on_cluster(qblox_program(schedules, shots), controller, timeout)
