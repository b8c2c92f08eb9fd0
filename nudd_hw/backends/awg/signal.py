"""One schedule on the outputs, held as its pulses and marker edges, and rendered in any stretch."""

from bisect import bisect_left, bisect_right
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.awg.markers import marker_edges
from nudd_hw.backends.awg.shapes import AT_REST, Shapes
from nudd_hw.schedule.schedule import Schedule


class Segment(NamedTuple):
    """Channels x samples, in -1..1. In `markers`, of the same shape, bit 0 is marker 1; None if there are none."""

    samples: Array
    markers: Array | None

    @property
    def length(self) -> int:
        return int(self.samples.shape[1])


class OutputSignal:
    """Times are the schedule's ticks, and can be negative. All is at rest before `first` and from `last` on."""

    def __init__(self, schedule: Schedule, shapes: Shapes) -> None:
        self.routing, self._shapes = shapes.routing, shapes
        pulses = np.concatenate([np.zeros((0, 3), np.int64), *self._pulses(schedule)])
        self.starts, self.ends, which = pulses[np.argsort(pulses[:, 0], kind="stable")].T.copy()
        # Most stretches hold a pulse or none, and a memoryview gives so few much faster than an array.
        self._starts, self._gaps, self._which = self.starts.data, np.diff(self.starts).data, which.data
        reach = np.maximum.accumulate(self.ends)
        self._reach = reach.data
        self.edges = [marker_edges(marker.settings, schedule) for marker in self.routing.markers]
        events = np.concatenate([[schedule.length], self.starts[:1], reach[-1:], *self.edges])
        self.first, self.last = int(events.min()), int(events.max())

    def _pulses(self, schedule: Schedule) -> list[Array]:
        """Tables of start, end and shape."""
        tables = []
        for qubit, name in enumerate(schedule.qubits):
            own = schedule.rows_of(qubit)
            for number in np.unique(own["waveform"]).tolist():
                waveform, rows = schedule.waveforms[number], own[own["waveform"] == number]
                shapes = self._shapes.of((name, waveform.axis), waveform, rows["start"], rows["phase"])
                for row, which in zip(self.routing.lines[name, waveform.axis].rows, shapes.T, strict=True):
                    starts = rows["start"] + self.routing.outputs[row].delay
                    tables.append(np.column_stack([starts, starts + waveform.length, which])[which != AT_REST])
        return tables

    def _pulses_in(self, start: int, end: int) -> range:
        """From the first pulse in this stretch to the last. A short one between them may have ended before it."""
        return range(bisect_right(self._reach, start), bisect_left(self._starts, end))

    def marker_in(self, number: int, start: int, end: int) -> tuple[bool, Array]:
        """Whether a marker is high at `start`, and where it changes after that, counted from `start`."""
        edges = self.edges[number]
        passed = int(edges.searchsorted(start, "right"))
        high = bool(passed % 2) != self.routing.markers[number].settings.invert
        return high, edges[passed : edges.searchsorted(end)] - start

    def rises_and_falls(self, number: int) -> tuple[Array, Array]:
        """The ticks at which a marker goes high, and those at which it goes low."""
        on, off = self.edges[number][::2], self.edges[number][1::2]
        return (off, on) if self.routing.markers[number].settings.invert else (on, off)

    def markers_low(self, tick: int) -> bool:
        return not any(self.marker_in(number, tick, tick + 1)[0] for number in range(len(self.edges)))

    def repeats(self, start: int, length: int, count: int) -> bool:
        """Whether `count` stretches of this length are alike. A delay is told at once, however long it is."""
        end = start + length * count
        changes = [self.marker_in(number, start, end)[1] for number in range(len(self.edges))]
        if not any(map(len, [self._pulses_in(start, end), *changes])):
            return True
        first = self.identity(start, start + length)
        return all(self.identity(tick, tick + length) == first for tick in range(start + length, end, length))

    def identity(self, start: int, end: int) -> Hashable:
        """Stretches with equal identities render alike, in all signals that share their Shapes."""
        parts: list[Hashable] = [end - start]
        if pulses := self._pulses_in(start, end):
            first, last = pulses.start, pulses.stop
            parts += self._starts[first] - start, bytes(self._gaps[first : last - 1]), bytes(self._which[first:last])
        for number in range(len(self.edges)):
            high, changes = self.marker_in(number, start, end)
            parts.append((high, changes.tobytes()))
        return tuple(parts)

    def render(self, start: int, end: int) -> Segment:
        length = end - start
        samples = np.zeros((len(self.routing.outputs), length), np.float32)
        for row, output in enumerate(self.routing.outputs):
            if output.rest:
                samples[row] = output.rest
        for pulse in self._pulses_in(start, end):
            offset, shape = self._starts[pulse] - start, self._which[pulse]
            at = max(offset, 0)
            part = self._shapes.samples[shape][at - offset : length - offset]
            samples[self._shapes.rows[shape], at : at + len(part)] = part
        markers = np.zeros(samples.shape, np.uint8) if self.edges else None
        for number, marker in enumerate(self.routing.markers):
            assert markers is not None
            high, changes = self.marker_in(number, start, end)
            levels = (np.arange(len(changes) + 1) + high) % 2
            durations = np.diff(changes, prepend=0, append=length)
            bit = marker.settings.marker - 1
            markers[marker.row] |= np.repeat((levels << bit).astype(np.uint8), durations)
        return Segment(samples, markers)
