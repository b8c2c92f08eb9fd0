"""Pass: prepare a cardinal state before the window, and undo the preparation after it."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.compiler.lower import PhasedWaveform
from nudd_hw.errors import InputError
from nudd_hw.schedule.rows import MEASURE, PREPARE, PULSE_ROW
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.waveform import rotation_waveform
from nudd_hw.spec.device.calibration import Qubit
from nudd_hw.spec.device.profile import Profile, round_up
from nudd_hw.spec.families.pattern import Rotation

# From the ground state, which is +z.
_PREPARATIONS = {
    "+x": Rotation(math.pi / 2, math.pi / 2),
    "-x": Rotation(math.pi / 2, 3 * math.pi / 2),
    "+y": Rotation(math.pi / 2, math.pi),
    "-y": Rotation(math.pi / 2, 0.0),
    "-z": Rotation(math.pi, 0.0),
}


def states_per_qubit(state: str, qubits: int) -> list[str]:
    states = state.split(",")
    if len(states) not in (1, qubits):
        raise InputError(f"experiment.states: {state!r} is for {len(states)} qubits. Give 1 or {qubits}.")
    return states * (qubits // len(states))


def preparations(state: str | None, qubits: list[Qubit], profile: Profile) -> dict[int, PhasedWaveform]:
    """The preparing pulse of each qubit that needs one, by the qubit's index."""
    return {
        index: PhasedWaveform(rotation_waveform(qubits[index], turn.angle, profile), turn.phase)
        for index, label in enumerate(states_per_qubit(state or "+z", len(qubits)))
        if (turn := _PREPARATIONS.get(label))
    }


def preparation_ticks(parts: dict[int, PhasedWaveform]) -> int:
    return max((part.waveform.length for part in parts.values()), default=0)


def add_experiment(schedule: Schedule, parts: dict[int, PhasedWaveform]) -> Schedule:
    """Each qubit is prepared as late and measured as early as the grid allows: it is bare meanwhile."""
    if not parts:
        return schedule
    table, alignment = schedule.table, schedule.profile.alignment
    waveforms = {waveform: index for index, waveform in enumerate(schedule.waveforms)}
    ends = np.full(len(schedule.qubits), schedule.window[1])
    np.maximum.at(ends, table["qubit"], table["start"] + table["length"])
    number = int(table["rotation"].max(initial=-1))
    added = []
    for qubit, (waveform, phase) in parts.items():
        shape = waveforms.setdefault(waveform, len(waveforms))
        before = (schedule.window[0] - waveform.length) // alignment * alignment
        after = round_up(int(ends[qubit]), alignment)
        undoing = phase + math.pi - schedule.frames[qubit]
        for role, start, played in ((PREPARE, before, phase), (MEASURE, after, undoing)):
            number += 1
            added.append((qubit, start, waveform.length, waveform.angle, played, role, shape, number, number, np.nan))
    rows = np.array(added, dtype=PULSE_ROW)
    length = max(schedule.length, round_up(int((rows["start"] + rows["length"]).max()), alignment))
    table = np.concatenate([rows[rows["role"] == PREPARE], table, rows[rows["role"] == MEASURE]])
    return replace(schedule, table=table, waveforms=tuple(waveforms), length=length)
