"""What every family of sequences says about itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from nudd_hw.errors import InputError
from nudd_hw.spec.families.pattern import Pattern


@dataclass(frozen=True)
class CycleKeys:
    """The keys of `[sequence]` that shape one cycle."""

    order: int | None = None
    moos: tuple[str, ...] = ()
    orders: tuple[int, ...] = ()
    times: tuple[tuple[float, ...], ...] = ()
    phases: tuple[tuple[float, ...], ...] = ()
    closing: bool = True


class Family(ABC):
    """A kind of sequence. The defaults suit one that takes at most an `order`."""

    name: ClassVar[str]  # in a spec, and in `compare --sequence`
    title: ClassVar[str]  # in labels
    examples: ClassVar[tuple[str, ...]] = ()  # of names for `compare`
    order_means: ClassVar[str | None] = None  # None if the family has no order
    max_order: ClassVar[int | None] = None
    lists_pulses: ClassVar[bool] = False  # whether it takes `times` and `phases`
    # Phases that are part of a family's definition are left as they are.
    default_signs: ClassVar[Literal["robust", "plus"]] = "plus"

    def check(self, keys: CycleKeys) -> None:
        """Refuse keys that are missing, or that mean nothing to this family."""
        if keys.moos or keys.orders:
            raise InputError(f"{self.name} takes no moos or orders. Remove them.")
        if self.order_means is None and keys.order is not None:
            raise InputError(f"{self.name} has no order. Remove it; `cycles` repeats the sequence.")
        if self.order_means is not None and keys.order is None:
            raise InputError(f"{self.name} needs `order`, its {self.order_means}.")
        if keys.order and self.max_order and keys.order > self.max_order:
            raise InputError(
                f"order = {keys.order} is over the limit of {self.max_order} for {self.name}. "
                "Lower it, and use `cycles`."
            )

    def label(self, keys: CycleKeys) -> str:
        return f"{self.title}-{keys.order}" if keys.order else self.title

    @abstractmethod
    def size(self, keys: CycleKeys) -> int:
        """An upper bound on the pulse times of one cycle, found without listing them."""

    @abstractmethod
    def cycle(self, keys: CycleKeys, qubits: int) -> Pattern:
        """One cycle. With its closing pulses, it multiplies to the identity."""

    def shortest_interval(self, keys: CycleKeys) -> float:
        """The shortest free interval, as a share of one cycle."""
        edges = np.union1d(self.cycle(keys, 1).times, [0, 1])
        return float(np.diff(edges).min())

    def spacings(self, keys: CycleKeys) -> int | None:
        """How many spacings make one cycle, if the pulses are evenly spaced."""
        return None

    def letters(self, keys: CycleKeys) -> int | None:
        """For how many qubits or colours the keys are written, or None if they suit any number."""
        return None

    def for_colours(self, keys: CycleKeys, colours: int) -> dict[str, object]:
        """The keys that must change to serve this many colours."""
        return {}

    def staggered_cycle(self, keys: CycleKeys, colours: int) -> Pattern:
        """One cycle on one qubit of each colour, which cancels ZZ between any two of them."""
        raise InputError(f"{self.name} cannot be staggered. Remove `stagger`.")

    def staggered_size(self, keys: CycleKeys, colours: int) -> int:
        """`size` for the busiest colour."""
        return self.size(keys)

    def staggered_shortest_interval(self, keys: CycleKeys, colours: int) -> float:
        """`shortest_interval` over all colours."""
        return self.shortest_interval(keys)

    def as_nudd(self, keys: CycleKeys, qubits: int, colours: int | None) -> dict[str, object] | None:
        """If the family is a short way to write NUDD, the keys of that. `colours` is None unless it is staggered."""
        return None
