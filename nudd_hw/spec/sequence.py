"""The `[sequence]` table of a spec."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from nudd_hw.errors import InputError, listing, located
from nudd_hw.spec.families.family import CycleKeys, Family
from nudd_hw.spec.families.table import FAMILIES
from nudd_hw.spec.operators import OperatorText
from nudd_hw.spec.schema import Count, Model
from nudd_hw.spec.sweep import Sweep, sweep_points
from nudd_hw.theory.matrix_moos import AnyMoos, MatrixMoos, as_moos, sparse_matrices
from nudd_hw.theory.moos import MAX_QUBITS, Moos

if TYPE_CHECKING:
    FamilyName = str
else:
    FamilyName = Literal[tuple(FAMILIES)]


class Sequence(Model):
    """NUDD takes `moos` and `orders`. The other families take at most an `order`.

    An entry of `moos` is a Pauli string, other exact text like "SWAP", or a matrix, which is kept as text.
    """

    family: FamilyName = "nudd"
    moos: Annotated[tuple[OperatorText, ...], Field(max_length=64)] = ()
    orders: Annotated[tuple[Count, ...], Field(max_length=64)] = ()
    order: Count | None = None
    qubits: Annotated[tuple[str, ...], Field(min_length=1, max_length=MAX_QUBITS)] | None = None
    duration: Sweep | None = None
    min_interval: Sweep | None = None
    cycles: Count = 1

    @field_validator("moos")
    @classmethod
    def _check_moos(cls, operators: tuple[str, ...]) -> tuple[str, ...]:
        return as_moos(operators).operators if operators else ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.kind.check(self.cycle_keys)
        if self.duration is not None and self.min_interval is not None:
            raise InputError("duration and min_interval each fix the other. Give only one.")
        if self.qubits and (len(set(self.qubits)) != self.qubit_count or len(self.qubits) != self.qubit_count):
            raise InputError(f"qubits = [{listing(self.qubits)}] must name {self.qubit_count} different qubits.")
        return self

    @property
    def kind(self) -> Family:
        """The family that `family` names."""
        return FAMILIES[self.family]

    @property
    def cycle_keys(self) -> CycleKeys:
        return CycleKeys(self.order, self.moos, self.orders)

    @property
    def cycle_count(self) -> int:
        return self.cycles

    @property
    def any_moos(self) -> AnyMoos | None:
        """The MOOS, if this is NUDD."""
        return as_moos(self.moos) if self.moos else None

    @property
    def pauli_moos(self) -> Moos | None:
        """The MOOS, if this is NUDD on Pauli strings."""
        return moos if isinstance(moos := self.any_moos, Moos) else None

    @property
    def qubit_count(self) -> int:
        """A multi-level system counts as one: its dimension is no power of two, or `qubits` has one name."""
        if isinstance(self.any_moos, MatrixMoos) and len(self.qubits or ()) == 1:
            return 1
        return moos.qubits if (moos := self.any_moos) else len(self.qubits or ("",))

    @property
    def dimension(self) -> int:
        """The number of levels of the whole system."""
        return moos.dimension if isinstance(moos := self.any_moos, MatrixMoos) else int(2**self.qubit_count)

    def operator_matrices(self, digits: int) -> list[Any]:
        """Each layer's mpmath.matrix to `digits` digits. A Pauli string's first letter is the first factor."""
        if not (moos := self.any_moos):
            raise InputError(f'sequence.family = "{self.family}" has no MOOS. Use family = "nudd".')
        with located("sequence.moos"):
            return [matrix.to_mpmath() for matrix in sparse_matrices(moos, digits)]

    @property
    def label(self) -> str:
        name = self.kind.label(self.cycle_keys)
        return f"{name} x {self.cycles}" if self.cycles > 1 else name

    @property
    def pulse_times(self) -> int:
        """How many pulse times the window holds at most, found without listing them."""
        return self.cycles * self.kind.size(self.cycle_keys)

    def interval_share(self) -> float:
        """The shortest free interval, tau, as a share of the window."""
        return self.kind.shortest_interval(self.cycle_keys) / self.cycles

    def durations(self) -> list[float]:
        """The window T of each point of the sweep, in seconds."""
        if self.duration is not None:
            return sweep_points(self.duration)
        if self.min_interval is None:
            raise InputError('sequence.duration is missing. Add it, like "20 us", or give min_interval.')
        share = self.interval_share()
        return [tau / share for tau in sweep_points(self.min_interval)]
