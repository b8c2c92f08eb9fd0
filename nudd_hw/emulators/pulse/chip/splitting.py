"""A schedule as turns of single qubits, with waits between them in which only ZZ, T1 and T2 act.

Each of the two parts is solved exactly, or nearly so. They commute in a delay with no noise along X or Y, so one wait
stands for all of it. Elsewhere the waits sit at the nodes of a Gauss rule and last as long as its weights
(Laskar and Robutel's SABA splitting). The first order in ZZ is then as exact as that rule.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nudd_hw.arrays import Array, blocks
from nudd_hw.emulators.pulse.chip.drives import ChipDrive, check_steps
from nudd_hw.emulators.pulse.fields import Modes, NoiseSource, gauss_point_values, realization_normals, sources_on
from nudd_hw.response import su2
from nudd_hw.response.spectra import gauss_legendre
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise import Noise, Spectrum, for_qubit

# Radians that the drive or the noise may turn in one step of a single qubit. The error goes as their fourth power.
_STEP_TURN = 0.3
# For the fine rule of two nodes: the radians of drive in a panel, and the amplitude that may be wrong after a pulse.
_FINE_TURN, _FINE_ERROR = 0.15, 3e-8
# The second order in ZZ that this rule gets wrong, for a panel that turns by 1 radian under ZZ and 1 under the drive.
_SECOND_ORDER = (2 - math.sqrt(3)) / 24
# The radians for which a coarse rule of so many nodes gets the effect of ZZ right to about 1e-3.
_COARSE_RULES = ((0.5, 2), (2.0, 4), (6.5, 8))
# Radians of ZZ or of transverse noise from one wait to the next: fine and coarse.
_FINE_WAIT_TURN, _COARSE_WAIT_TURN = 0.025, 0.15
_NUMBERS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class Splitting:
    """Wait k lasts `waits[k]`, and comes after `steps_before[k]` of the single qubits' steps.

    Step j runs from `edges[j]` to the next, within run `runs[j]` of the drive. Times are in seconds.
    """

    waits: Array
    steps_before: Array
    edges: Array
    runs: Array


class SingleQubits:
    """Each qubit alone, under its drive, its detuning and its classical noise."""

    def __init__(
        self, schedule: Schedule, noise: Noise, drive: ChipDrive, spectra: Sequence[tuple[Spectrum, Modes]]
    ) -> None:
        self.schedule, self.drive = schedule, drive
        self.detunings = math.tau * np.array([for_qubit(noise.detuning, name) for name in schedule.qubits])
        self.sources = [sources_on(qubit, schedule.qubits, spectra) for qubit in range(len(schedule.qubits))]
        self._drive_rates = np.linalg.norm(drive.rates, axis=-1).max(axis=1)
        self._transverse = any(source.transverse for own in self.sources for source in own)
        noise_rates = [sum(source.rate for source in own) for own in self.sources]
        self._noise_rate = float(np.max(np.abs(self.detunings) + noise_rates))

    def splitting(self, wait_rate: float, *, fine: bool) -> Splitting:
        """`wait_rate` is the fastest that ZZ and relaxation change a qubit, in rad/s."""
        changes = self.drive.changes * self.schedule.dt
        stepped = (self._drive_rates > 0) | self._transverse
        drive_rates = self._drive_rates if any(self.sources) else 0.0
        turns = np.where(stepped, np.diff(changes) * (drive_rates + self._noise_rate), 0.0)
        steps_for_waits = changes[-1] * wait_rate if self._transverse else 0.0
        check_steps(turns.sum() / _STEP_TURN + steps_for_waits, len(self.sources))
        counts = np.maximum(np.ceil(turns / _STEP_TURN), 1).astype(np.int64)
        cuts = [np.linspace(changes[k], changes[k + 1], counts[k] + 1)[1:-1] for k in np.flatnonzero(counts > 1)]
        rules = list(self._rules(changes, wait_rate, fine)) if wait_rate else []
        times, waits = np.concatenate([np.zeros((2, 0)), *rules], axis=1)
        edges = np.unique(np.concatenate([changes, times, *cuts]))
        check_steps(len(edges), len(self.sources))
        runs = changes.searchsorted(edges[:-1], "right") - 1
        return Splitting(waits, np.asarray(edges.searchsorted(times)), edges, runs)

    def _rules(self, changes: Array, wait_rate: float, fine: bool) -> Iterator[Array]:
        """The times and lengths of the waits, from each edge of a pulse to the next."""
        for first, last in pairwise(self.drive.changes.searchsorted(self.drive.pulse_edges).tolist()):
            start, seconds = changes[first], changes[last] - changes[first]
            rates = self._drive_rates[first:last] + self._noise_rate
            driven = self._drive_rates[first:last].any()
            if not driven and not self._transverse:
                yield _gauss_rule(start, seconds, 1, 1)
            elif not fine:
                turn, least_nodes = seconds * rates.max(), seconds * wait_rate / _COARSE_WAIT_TURN
                fitting = (rule for rule in _COARSE_RULES if turn <= rule[0] and least_nodes <= rule[1])
                reach, nodes = next(fitting, _COARSE_RULES[-1])
                yield _gauss_rule(start, seconds, math.ceil(max(turn / reach, least_nodes / nodes)), nodes)
            else:
                lengths = np.diff(changes[first : last + 1])
                for_zz = wait_rate * math.sqrt(_SECOND_ORDER * (rates @ lengths) / _FINE_ERROR)
                a_second = np.maximum(rates / _FINE_TURN, for_zz if driven else wait_rate / _FINE_WAIT_TURN / 2)
                check_steps(2 * a_second @ lengths, len(self.sources))
                for begin, length, density in zip(changes[first:last], lengths, a_second, strict=True):
                    yield _gauss_rule(begin, length, max(math.ceil(length * density), 1), 2)

    def turns(self, splitting: Splitting, seed: int, draws: range) -> Array:
        """The unitary before each wait, and that after the last: by (a, b), turn, qubit and draw."""
        fields = self._fields(seed, draws)
        shape = len(self.sources), len(draws)
        widest = max([math.prod(shape), *(len(source.frequencies) for source, _, _ in fields)])
        marks = np.append(splitting.steps_before, len(splitting.runs))
        so_far = su2.from_turns(np.zeros((1, *shape, 3)))
        at_marks = [so_far]
        for block in blocks(len(splitting.runs), max(_NUMBERS_AT_ONCE // widest, 1)):
            steps = su2.from_turns(self._step_turns(splitting, block, fields, len(draws)))
            steps[:, :1] = su2.multiply(steps[:, :1], so_far)
            running = su2.running_products(steps)
            at_marks.append(running[:, marks[(marks > block.start) & (marks <= block.stop)] - block.start])
            so_far = running[:, -1:]
        products = np.concatenate(at_marks, axis=1)
        return su2.multiply(products[:, 1:], su2.inverse(products[:, :-1]))

    def _fields(self, seed: int, draws: range) -> list[tuple[NoiseSource, list[int], Array]]:
        """For each spectrum: its source on one qubit, all its qubits, and their weights by qubit, draw and mode."""
        by_spectrum: dict[int, dict[int, NoiseSource]] = {}
        for qubit, own in enumerate(self.sources):
            for source in own:
                by_spectrum.setdefault(source.stream[0], {})[qubit] = source
        fields = []
        for sources in by_spectrum.values():
            first = next(iter(sources.values()))
            modes = len(first.frequencies)
            normals = [realization_normals(seed, tuple(draws), source.stream, modes) for source in sources.values()]
            fields.append((first, list(sources), np.array(normals).view(complex) * np.sqrt(first.variances)))
        return fields

    def _step_turns(
        self, splitting: Splitting, block: slice, fields: list[tuple[NoiseSource, list[int], Array]], draws: int
    ) -> Array:
        """The fourth-order Magnus vector of each step, qubit and draw. The noise's clock is that of `draw_fields`."""
        edges = splitting.edges[block.start : block.stop + 1]
        widths = np.diff(edges)
        centres = edges[:-1] + widths / 2 - sum(self.schedule.window) / 2 * self.schedule.dt
        steady = self.drive.rates[splitting.runs[block]] + np.outer(self.detunings, [0, 0, 1])
        rates = np.tile(steady[:, None, :, None], (1, 2, 1, draws, 1))
        for source, qubits, weights in fields:
            values = gauss_point_values(source.frequencies, centres, widths).conj().view(float)
            rates[..., source.axis][:, :, qubits] += np.tensordot(values, weights.view(float), axes=(2, 2))
        early, late = np.moveaxis(rates * widths[:, None, None, None, None], 1, 0)
        return np.asarray((early + late) / 2 + math.sqrt(3) / 12 * np.cross(late, early))


def _gauss_rule(start: float, seconds: float, panels: int, nodes: int) -> Array:
    """A row of times and a row of weights."""
    points, shares = gauss_legendre(nodes)
    width = seconds / panels
    times = start + width * (np.arange(panels)[:, None] + (points + 1) / 2)
    return np.array([times.ravel(), np.tile(shares * width / 2, panels)])
