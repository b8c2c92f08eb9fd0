"""What joint placement may change: where each slot starts, and the pace of one composite."""

import math
from dataclasses import replace

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.response.trains import ROUGH_STEPS, RotationTrain, instant_train, played_train
from nudd_hw.schedule.rows import slot_spans
from nudd_hw.schedule.schedule import Schedule

# No slot moves further than this many steps of the grid plus its own length.
MAX_STEPS = 32


class Slots:
    """The slots in the window on some qubits, in order of their ideal times. Shifts count steps of the grid."""

    def __init__(self, schedule: Schedule, qubits: tuple[int, ...]) -> None:
        table = self._table = schedule.table
        self.step, self._window = schedule.profile.alignment, schedule.window
        rows = np.flatnonzero(~np.isnan(table["target"]) & np.isin(table["qubit"], qubits))
        self._rows = rows = rows[np.lexsort((table["qubit"][rows], table["target"][rows]))]
        firsts = np.flatnonzero(np.diff(table["slot"][rows], prepend=-1))
        self._sizes = np.diff(firsts, append=len(rows))
        heads, tails = table[rows[firsts]], table[rows[firsts + self._sizes - 1]]
        self.owners, self.times = heads["qubit"], heads["target"]
        self._starts, self._ends = heads["start"], tails["start"] + tails["length"]
        self.ideal = {qubit: instant_train(schedule, qubit) for qubit in qubits}
        self._played = {qubit: played_train(schedule, qubit, ROUGH_STEPS) for qubit in qubits}
        self.reach = self._reach()

    def _reach(self) -> Array:
        """How far each slot may go back and forth. Neighbours share the room between them, so none can collide."""
        reach = np.tile(MAX_STEPS * self.step + self._ends - self._starts, (2, 1)).astype(float)
        for qubit in self.ideal:
            own = self.owners == qubit
            room = np.append(self._starts[own], self._window[1]) - np.append(self._window[0], self._ends[own]) + 0.0
            room[1:-1] /= 2
            reach[:, own] = np.minimum(reach[:, own], [room[:-1], room[1:]])
        # Nor can their centres pass those of another qubit.
        distinct, which = np.unique(self.times, return_inverse=True)
        apart = np.maximum(np.diff(distinct, prepend=-np.inf, append=np.inf) - self.step, 0) / 2
        return np.asarray(np.minimum(reach, [apart[:-1][which], apart[1:][which]]) // self.step)

    def row_shifts(self, shifts: Array) -> Array:
        ticks = np.zeros(len(self._table), dtype=np.int64)
        ticks[self._rows] = np.repeat(shifts * self.step, self._sizes)
        return ticks

    def trains(self, shifts: Array) -> dict[int, RotationTrain]:
        ticks, owners = self.row_shifts(shifts), self._table["qubit"]
        return {q: replace(train, starts=train.starts + ticks[owners == q]) for q, train in self._played.items()}


def with_other_parity(schedule: Schedule, qubit: int) -> Schedule | None:
    """The schedule with one square composite an odd number of steps longer, if one can be.

    Moving a pulse by a step changes the balance of the delays by two. If they add up to an odd number
    of steps, one step of slow noise is left whatever the shifts, unless a pulse takes it up.
    """
    own = np.flatnonzero((schedule.table["qubit"] == qubit) & ~np.isnan(schedule.table["target"]))
    firsts, starts, ends = slot_spans(schedule.table[own])
    if not len(own):
        return None
    room = np.append(starts[1:], schedule.window[1]) - ends
    slot = int(room.argmax())
    rows = own[schedule.table["rotation"][own] == schedule.table["rotation"][own[firsts[slot]]]]
    waveforms = [schedule.waveforms[index] for index in schedule.table["waveform"][rows]]
    step = math.lcm(schedule.profile.alignment, schedule.profile.granularity)
    lengths = schedule.table["length"][rows]
    added = lengths // np.gcd.reduce(lengths) * step
    odd = added.sum() // schedule.profile.alignment % 2
    if len(rows) == 1 or not odd or added.sum() > min(room[slot] // 2, lengths.sum() // 2):
        return None
    if any(waveform.shape != "square" for waveform in waveforms):
        return None
    table, numbers = schedule.table.copy(), {waveform: k for k, waveform in enumerate(schedule.waveforms)}
    for row, waveform, length, extra in zip(rows, waveforms, (lengths + added).tolist(), added, strict=True):
        slower = replace(waveform, length=length, amplitude=waveform.amplitude * waveform.length / length)
        table["length"][row], table["waveform"][row] = length, numbers.setdefault(slower, len(numbers))
        table["start"][own[(own > row) & (table["slot"][own] == table["slot"][row])]] += extra
    return replace(schedule, table=table, waveforms=tuple(numbers))
