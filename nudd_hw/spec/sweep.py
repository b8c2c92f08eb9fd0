"""One value, a list of values, or a range of them: for times, and for counts."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from nudd_hw.errors import InputError
from nudd_hw.spec.schema import Count, Duration, Model

MAX_POINTS = 10_000
MAX_SERIES = 1000
# A stop that the steps miss by less than this share of a step is reached: the miss is rounding.
_STEP_ROUNDING = 1e-9


class Range(Model):
    """From `start` to `stop`, in so many `points` or by a `step`. Steps end at or before `stop`."""

    start: Duration
    stop: Duration
    points: Annotated[Count, Field(ge=2, le=MAX_POINTS)] | None = None
    step: Duration | None = None
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.points is None) == (self.step is None):
            raise InputError("give either points or step.")
        if self.step and self.scale == "log":
            raise InputError('a step is for scale = "linear". Give points for a logarithmic sweep.')
        if self.step and not 2 <= self._count() <= MAX_POINTS:
            raise InputError(
                f"start, stop and step give {self._count():,} points. Let them rise through 2 to {MAX_POINTS:,}."
            )
        return self

    def _count(self) -> int:
        if self.step is None:
            return self.points or 0
        return max(math.floor((self.stop - self.start) / self.step + _STEP_ROUNDING) + 1, 0)

    def values(self) -> list[float]:
        if self.step:
            return [float(f"{self.start + k * self.step:.15g}") for k in range(self._count())]
        spaced = np.geomspace if self.scale == "log" else np.linspace
        return [float(point) for point in spaced(self.start, self.stop, self._count())]


class CountRange(Range):
    """Of whole numbers. Points are rounded, and those that then coincide count once."""

    start: Annotated[Count, Field(le=10**12)]
    stop: Annotated[Count, Field(le=10**12)]
    step: Annotated[Count, Field(le=10**12)] | None = None


def _form(value: object) -> str:
    if isinstance(value, Mapping | Range):
        return "<range>"
    return "<list>" if isinstance(value, list | tuple) else "<one>"


def as_plain_list(value: Any) -> Any:
    """So that Python's ranges and numpy's arrays can be given for lists."""
    if isinstance(value, range):
        return list(value[: MAX_POINTS + 1])
    return value.tolist() if isinstance(value, np.ndarray) else value


def sweep_points(sweep: float | tuple[float, ...] | Range) -> list[float]:
    if isinstance(sweep, Range):
        return sweep.values()
    return list(sweep) if isinstance(sweep, tuple) else [sweep]


def sweep_counts(sweep: int | tuple[int, ...] | CountRange) -> list[int]:
    if isinstance(sweep, CountRange):
        return list(dict.fromkeys(map(round, sweep.values())))
    return list(sweep) if isinstance(sweep, tuple) else [sweep]


def _check_counts(sweep: int | tuple[int, ...] | CountRange) -> int | tuple[int, ...] | CountRange:
    counts = sweep_counts(sweep)
    if len(counts) > MAX_SERIES:
        raise InputError(f"{len(counts):,} values are above the limit of {MAX_SERIES:,}. Split the sweep.")
    if len(set(counts)) < len(counts):
        raise InputError("a value is listed twice. List each once.")
    return sweep


Sweep = Annotated[
    Annotated[Duration, Tag("<one>")]
    | Annotated[tuple[Duration, ...], Field(min_length=1, max_length=MAX_POINTS), Tag("<list>")]
    | Annotated[Range, Tag("<range>")],
    Discriminator(_form),
    BeforeValidator(as_plain_list),
]
CountSweep = Annotated[
    Annotated[Count, Tag("<one>")]
    | Annotated[tuple[Count, ...], Field(min_length=1), Tag("<list>")]
    | Annotated[CountRange, Tag("<range>")],
    Discriminator(_form),
    BeforeValidator(as_plain_list),
    AfterValidator(_check_counts),
]
