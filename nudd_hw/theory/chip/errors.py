"""The errors that noise on single qubits and ZZ on edges can make on a chip, and which of them harm a state.

The whole error is exp(-i sum of Pauli strings), and only the noise's own strings and their nested commutators occur
in that sum. A commutator of d strings goes at least as T^d, so its order is at least d - 1, whatever its type.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

# Commutators are listed up to about this many.
_MOST_ERRORS = 2**15


class PauliMasks(NamedTuple):
    """Bit k says whether the string has an X, or a Z, on qubit k. Y is both."""

    x: int
    z: int

    @classmethod
    def of(cls, letters: Iterable[tuple[int, str]]) -> "PauliMasks":
        """From (qubit, letter)."""
        placed = list(letters)
        x = sum(1 << qubit for qubit, letter in placed if letter in "XY")
        z = sum(1 << qubit for qubit, letter in placed if letter in "ZY")
        return cls(x, z)

    def clashes(self, other: "PauliMasks") -> int:
        """The qubits on which the two letters anticommute."""
        return (self.x & other.z) ^ (self.z & other.x)

    def anticommutes(self, other: "PauliMasks") -> bool:
        return self.clashes(other).bit_count() % 2 == 1


class ChipErrors:
    """`noise` holds the strings of the Hamiltonian. Commutators are followed while their order is below `highest`."""

    def __init__(self, noise: Collection[PauliMasks], moos: Sequence[str], highest: int) -> None:
        self.count, layers = len(moos[0]), [PauliMasks.of(enumerate(layer)) for layer in moos]
        on_qubit: dict[int, list[PauliMasks]] = defaultdict(list)
        for string in noise:
            for qubit in _set_bits(string.x | string.z):
                on_qubit[qubit].append(string)
        least_orders, newest, order = dict.fromkeys(noise, 0), list(noise), 1
        while newest and order < highest and len(least_orders) < _MOST_ERRORS:
            found = {
                PauliMasks(error.x ^ string.x, error.z ^ string.z)
                for error in newest
                for qubit in _set_bits(error.x | error.z)
                for string in on_qubit[qubit]
                if error.anticommutes(string)
            }
            newest = [error for error in found if error not in least_orders]
            least_orders |= dict.fromkeys(newest, order)
            order += 1
        # The least order of all commutators that are not listed, if there may be any that matter.
        self.unlisted_order = order if newest and order < highest else None
        self._errors = {
            error: ("".join(str(int(error.anticommutes(layer))) for layer in layers), least)
            for error, least in least_orders.items()
        }

    def harming_product(self, axes: Iterable[tuple[int, str]]) -> set[tuple[str, int]]:
        """(type, least order) of the errors that flip one of these qubits, each of which lies along its axis."""
        state = PauliMasks.of(axes)
        return {found for error, found in self._errors.items() if error.clashes(state)}

    def harming_ghz(self) -> set[tuple[str, int]]:
        """As `harming_product`. X on all qubits leaves the state alone, and so does Z on any two."""
        harmless_flips = (0, 2**self.count - 1)
        errors = self._errors.items()
        return {found for error, found in errors if error.x not in harmless_flips or error.z.bit_count() % 2}


def _set_bits(mask: int) -> Iterable[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1
