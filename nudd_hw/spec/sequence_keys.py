"""The keys of `[sequence]` that can be written in several forms."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from nudd_hw.errors import InputError
from nudd_hw.spec.families.table import FAMILIES
from nudd_hw.spec.schema import Angle, Number
from nudd_hw.spec.sweep import as_plain_list
from nudd_hw.theory.moos import MAX_QUBITS

MAX_LISTED_PULSES = 100_000

if TYPE_CHECKING:
    FamilyName = str
else:
    FamilyName = Literal[tuple(FAMILIES)]


def _all_or_names(value: Any) -> Any:
    if isinstance(value, str) and value != "all":
        raise InputError('must be a list of names, in square brackets, or "all".')
    return value


Qubits = Annotated[
    Annotated[Literal["all"], Tag("<all>")]
    | Annotated[tuple[str, ...], Field(min_length=1, max_length=MAX_QUBITS), Tag("<names>")],
    Discriminator(lambda value: "<all>" if isinstance(value, str) else "<names>"),
    BeforeValidator(_all_or_names),
]


def _plain_lists(value: Any) -> Any:
    value = as_plain_list(value)
    return [as_plain_list(entry) for entry in value] if isinstance(value, list | tuple) else value


def _depth(value: object) -> str:
    is_nested = isinstance(value, list | tuple) and value and isinstance(value[0], list | tuple)
    return "<each>" if is_nested else "<all>"


_Times = Annotated[tuple[Number, ...], Field(max_length=MAX_LISTED_PULSES)]
_Phases = Annotated[tuple[Annotated[Angle, Field(ge=-1e4, le=1e4)], ...], Field(max_length=MAX_LISTED_PULSES)]
PulseTimes = Annotated[
    Annotated[_Times, Tag("<all>")] | Annotated[tuple[_Times, ...], Field(max_length=MAX_QUBITS), Tag("<each>")],
    Discriminator(_depth),
    BeforeValidator(_plain_lists),
]
PulsePhases = Annotated[
    Annotated[_Phases, Tag("<all>")] | Annotated[tuple[_Phases, ...], Field(max_length=MAX_QUBITS), Tag("<each>")],
    Discriminator(_depth),
    BeforeValidator(_plain_lists),
]


def as_lists(values: tuple[Any, ...]) -> tuple[tuple[float, ...], ...]:
    """`times` or `phases` as a list of lists, whichever way it was written."""
    return values if not values or isinstance(values[0], tuple) else (values,)
