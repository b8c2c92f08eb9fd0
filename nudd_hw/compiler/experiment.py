"""Pass: prepare a cardinal state before the window, and undo the preparation after it."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from nudd_hw.arrays import ordered_product
from nudd_hw.compiler.lower import PhasedWaveform
from nudd_hw.errors import InputError
from nudd_hw.schedule.rows import MEASURE, PREPARE, PULSE_ROW
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.verify import rotation_matrices
from nudd_hw.schedule.waveform import rotation_waveform
from nudd_hw.spec.device.calibration import Qubit
from nudd_hw.spec.device.profile import Profile, round_up
from nudd_hw.spec.families.pattern import Rotation
from nudd_hw.spec.spec import ENTANGLED_STATES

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
    """The preparing pulse of each qubit that needs one, by the qubit's index. An entangled state has none."""
    if state in ENTANGLED_STATES:
        return {}
    return {
        index: PhasedWaveform(rotation_waveform(qubits[index], turn.angle, profile), turn.phase)
        for index, label in enumerate(states_per_qubit(state or "+z", len(qubits)))
        if (turn := _PREPARATIONS.get(label))
    }


def preparation_ticks(parts: dict[int, PhasedWaveform]) -> int:
    return max((part.waveform.length for part in parts.values()), default=0)


def add_experiment(schedule: Schedule, preparing: dict[int, PhasedWaveform]) -> Schedule:
    """Each qubit is prepared as late and measured as early as the grid allows: it is bare meanwhile."""
    if schedule.state is None:
        return schedule
    measuring = {
        qubit: PhasedWaveform(waveform, phase + math.pi - schedule.frames[qubit])
        for qubit, (waveform, phase) in preparing.items()
    }
    for qubit in schedule.sequence.inverted_qubits():
        if qubit in preparing and _is_half_pi(preparing[qubit].waveform.angle):
            # The window mirrors the state about its net axis.
            waveform, phase = preparing[qubit]
            measuring[qubit] = PhasedWaveform(waveform, 2 * _net_axis(schedule, qubit) - phase)
        else:
            _toggle_pi_pulse(measuring, schedule, qubit)
    return _with_pulses(schedule, preparing, measuring)


def with_last_pulses_negated(schedule: Schedule) -> Schedule:
    """The twin that should read 1 on every qubit. A state along Z has no last pi/2 pulse: it gains or loses a pi."""
    is_last = schedule.table["role"] == MEASURE
    measuring = {
        qubit: PhasedWaveform(schedule.waveforms[shape], phase)
        for qubit, shape, phase in schedule.table[is_last][["qubit", "waveform", "phase"]].tolist()
    }
    for qubit in range(len(schedule.qubits)):
        if qubit in measuring and _is_half_pi(measuring[qubit].waveform.angle):
            measuring[qubit] = measuring[qubit]._replace(phase=measuring[qubit].phase + math.pi)
        else:
            _toggle_pi_pulse(measuring, schedule, qubit)
    return _with_pulses(replace(schedule, table=schedule.table[~is_last], negated=True), {}, measuring)


def _is_half_pi(angle: float) -> bool:
    return math.isclose(angle, math.pi / 2)


def _toggle_pi_pulse(measuring: dict[int, PhasedWaveform], schedule: Schedule, qubit: int) -> None:
    if measuring.pop(qubit, None) is None:
        calibrated = schedule.calibration.qubits[schedule.qubits[qubit]]
        measuring[qubit] = PhasedWaveform(rotation_waveform(calibrated, math.pi, schedule.profile), 0.0)


def _net_axis(schedule: Schedule, qubit: int) -> float:
    """The phase of the one pi pulse to which the qubit's pulses multiply."""
    rows = schedule.rows_of(qubit)
    net = ordered_product(rotation_matrices(rows, schedule.about_z(rows)))
    return float(np.angle(1j * net[1, 0]))


def _with_pulses(
    schedule: Schedule, preparing: dict[int, PhasedWaveform], measuring: dict[int, PhasedWaveform]
) -> Schedule:
    if not preparing and not measuring:
        return schedule
    table, alignment = schedule.table, schedule.profile.alignment
    waveforms = {waveform: index for index, waveform in enumerate(schedule.waveforms)}
    ends = np.full(len(schedule.qubits), schedule.window[1])
    np.maximum.at(ends, table["qubit"], table["start"] + table["length"])
    number = int(table["rotation"].max(initial=-1))
    added = []
    for qubit, (role, pulses) in product(range(len(ends)), ((PREPARE, preparing), (MEASURE, measuring))):
        if qubit not in pulses:
            continue
        waveform, phase = pulses[qubit]
        shape = waveforms.setdefault(waveform, len(waveforms))
        if role == PREPARE:
            start = (schedule.window[0] - waveform.length) // alignment * alignment
        else:
            start = round_up(int(ends[qubit]), alignment)
        number += 1
        added.append((qubit, start, waveform.length, waveform.angle, phase, role, shape, number, number, np.nan))
    rows = np.array(added, dtype=PULSE_ROW)
    length = max(schedule.length, round_up(int((rows["start"] + rows["length"]).max()), alignment))
    return replace(schedule, table=np.concatenate([table, rows]), waveforms=tuple(waveforms), length=length)
