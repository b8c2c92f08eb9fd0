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


class Family(ABC):
    """A kind of sequence. The defaults suit one that takes at most an `order`."""

    name: ClassVar[str]  # in a spec, and in `compare --sequence`
    title: ClassVar[str]  # in labels
    examples: ClassVar[tuple[str, ...]] = ()  # of names for `compare`
    order_means: ClassVar[str | None] = None  # None if the family has no order
    max_order: ClassVar[int | None] = None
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
        """One cycle, which multiplies to the identity."""

    def shortest_interval(self, keys: CycleKeys) -> float:
        """The shortest free interval, as a share of one cycle."""
        edges = np.union1d(self.cycle(keys, 1).times, [0, 1])
        return float(np.diff(edges).min())
