"""What reaches the qubits: samples on drive lines, gathered into spans of constant drive."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.schedule.plays import Play

AXES_PER_QUBIT = 3


@dataclass(frozen=True, eq=False)
class Drive:
    """For `ticks[k]` ticks the amplitudes are `values[k]`: X, Y and Z of each qubit in turn."""

    ticks: Array
    values: Array


def spans(plays: Sequence[Play], qubits: Sequence[int], length: int) -> Iterator[tuple[int, int, Drive | None]]:
    """(start, end, drive) of each delay and each group of overlapping plays. Equal groups share a Drive."""
    drives: dict[tuple[tuple[int, str, int, int], ...], Drive] = {}
    now = 0
    for group, end in _overlapping([play for play in plays if play.qubit in qubits]):
        start = group[0].start
        if start > now:
            yield now, start, None
        key = tuple((play.qubit, play.axis, play.start - start, id(play.samples)) for play in group)
        if key not in drives:
            drives[key] = _drive(group, qubits, end - start)
        yield start, end, drives[key]
        now = end
    if length > now:
        yield now, length, None


def _overlapping(plays: list[Play]) -> Iterator[tuple[list[Play], int]]:
    group: list[Play] = []
    end = 0
    for play in sorted(plays, key=lambda play: (play.start, play.qubit)):
        if group and play.start >= end:
            yield group, end
            group = []
        group.append(play)
        end = max(end, play.start + len(play.samples))
    if group:
        yield group, end


def _drive(group: list[Play], qubits: Sequence[int], length: int) -> Drive:
    values = np.zeros((length, len(qubits), AXES_PER_QUBIT))
    for play in group:
        offset = play.start - group[0].start
        lines = values[offset : offset + len(play.samples), qubits.index(play.qubit)]
        if play.axis == "z":
            lines[:, 2] += play.samples.real
        else:
            lines[:, 0] += play.samples.real
            lines[:, 1] += play.samples.imag
    by_tick = values.reshape(length, -1)
    changes = np.flatnonzero(np.append(True, (by_tick[1:] != by_tick[:-1]).any(axis=1)))
    return Drive(np.diff(changes, append=length), by_tick[changes])
