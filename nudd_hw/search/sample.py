"""The few qubits that stand for all of a spec's, so that the cost of a search does not grow with the chip."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.device_checks import chosen_qubits
from nudd_hw.compiler.experiment import states_per_qubit
from nudd_hw.spec.noise import Noise, zz_among
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import ENTANGLED_STATES, Experiment, Spec
from nudd_hw.theory.chip.colouring import colour_graph
from nudd_hw.theory.chip.graph import edges_among

# Up to this many qubits, each stands for itself alone, and the emulator gives the chance that any of them fails.
FEW_QUBITS = 3


@dataclass(frozen=True, eq=False)
class QubitGroup:
    """Qubits that meet the same spectra and play the same pulses. `first` stands for them: its pulse is the longest.

    `harm[Q]` is the share of the states that a turn about the axis Q spoils, and `height` the states' mean z.
    Groups of one `lane` share their free times.
    """

    members: tuple[str, ...]
    first: int
    lane: int
    harm: Array
    height: float


@dataclass(frozen=True, eq=False)
class GroupCoupling:
    """All ZZ between two groups. A turn by ZZ for A[PQ] seconds on the Pauli pair PQ loses sum weights[PQ] A[PQ]^2."""

    groups: tuple[int, int]
    weights: Array


@dataclass(frozen=True, eq=False)
class QubitSample:
    """`colours` tell coupled qubits apart, and are empty if no ZZ acts. `lanes` has each qubit's list of free times."""

    names: tuple[str, ...]
    colours: tuple[int, ...]
    lanes: tuple[int, ...]
    groups: tuple[QubitGroup, ...]
    couplings: tuple[GroupCoupling, ...]

    @property
    def is_whole(self) -> bool:
        return len(self.groups) == len(self.names)

    @property
    def lane_count(self) -> int:
        return max(self.lanes) + 1

    @property
    def staggered(self) -> dict[str, Any]:
        """The keys of a sequence that plays each colour its own pulses."""
        return {"stagger": True, "colours": self.colours}

    def restricted(self, sequence: Sequence) -> Sequence:
        """The sequence on one qubit of each group."""
        if self.is_whole:
            return sequence
        colours = tuple(sequence.colours[group.first] for group in self.groups) if sequence.colours else ()
        return sequence.replace(qubits=tuple(self.names[group.first] for group in self.groups), colours=colours)


def sample_of(spec: Spec) -> QubitSample:
    """For a resolved spec."""
    device, sequence = spec.load_calibration(), spec.sequence
    names = chosen_qubits(sequence, device)
    zz = zz_among(names, spec.noise, device)
    colours = colour_graph(len(names), edges_among(names, spec.coupled_pairs())) if zz else ()
    axes = _state_axes((spec.experiment or Experiment()).states, len(names))
    exposures = [(_reached_by(name, spec.noise), axes[:, qubit].tobytes()) for qubit, name in enumerate(names)]
    has_own_letters = not sequence.colours and sequence.kind.letters(sequence.cycle_keys) not in (None, 1)
    stand_alone = len(names) <= FEW_QUBITS or has_own_letters
    lanes = colours or (_numbered(exposures) if stand_alone else (0,) * len(names))
    kinds = zip(lanes, sequence.colours or lanes, exposures, strict=True)
    group_of = tuple(range(len(names))) if stand_alone else _numbered(kinds)
    groups = []
    for number in range(max(group_of) + 1):
        members = [qubit for qubit, own in enumerate(group_of) if own == number]
        first = max(members, key=lambda qubit: device.qubits[names[qubit]].pi.duration)
        harm, height = 1 - np.abs(axes[:, first]).mean(axis=0), float(axes[:, first, 2].mean())
        groups.append(QubitGroup(tuple(names[qubit] for qubit in members), first, lanes[first], harm, height))
    return QubitSample(names, colours, lanes, tuple(groups), _group_couplings(zz, group_of, groups, axes))


def _numbered(kinds: Iterable[Hashable]) -> tuple[int, ...]:
    numbers: dict[Hashable, int] = {}
    return tuple(numbers.setdefault(kind, len(numbers)) for kind in kinds)


def _reached_by(name: str, noise: Noise) -> tuple[bool, ...]:
    return tuple(name in (spectrum.qubits or [name]) for spectrum in noise.spectra)


def _state_axes(states: Iterable[str], qubits: int) -> Array:
    """[state, qubit, axis] is each qubit's Bloch vector. That of an entangled qubit is zero."""
    labels = [["  "] * qubits if state in ENTANGLED_STATES else states_per_qubit(state, qubits) for state in states]
    return np.array([[[(own == f"+{a}") - (own == f"-{a}") for a in "xyz"] for own in state] for state in labels])


def _group_couplings(
    zz: Mapping[tuple[int, int], float], group_of: tuple[int, ...], groups: list[QubitGroup], axes: Array
) -> tuple[GroupCoupling, ...]:
    squares = defaultdict[tuple[int, int], float](float)
    for edge, hertz in zz.items():
        first, second = sorted(group_of[qubit] for qubit in edge)
        squares[first, second] += (math.pi * hertz / 2) ** 2
    couplings = []
    for pair, square in squares.items():
        one, other = (np.abs(axes[:, groups[number].first]) for number in pair)
        harmless = one[:, :, None] * other[:, None]
        harmless[~one.any(axis=1), 2, 2] = 1  # ZZ leaves bell and ghz as they are.
        couplings.append(GroupCoupling(pair, square * (1 - harmless.mean(axis=0)).ravel()))
    return tuple(couplings)
