"""The keys of `[emulate]` and `[noise]` that only the ideal model reads."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from nudd_hw.errors import InputError
from nudd_hw.spec.operators import Operator
from nudd_hw.spec.schema import Count, Frequency, Model


class IdealOptions(Model):
    """Keys of `[emulate]`."""

    digits: Annotated[Count, Field(ge=15, le=5000)] = 120


class Term(Model):
    """H = 2 pi `strength` `operator`. The operator acts on the system, or on system x bath with the system first."""

    operator: Operator
    strength: Frequency


def _as_terms(value: Any) -> Any:
    terms = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(term, Mapping | Term) for term in terms):
        raise InputError('not a list of terms. Write it like [{ operator = "ZZ + XI/2", strength = "1 MHz" }].')
    return terms


class IdealNoise(Model):
    """Keys of `[noise]`."""

    hamiltonian: Annotated[tuple[Term, ...], Field(max_length=4096), BeforeValidator(_as_terms)] = ()
