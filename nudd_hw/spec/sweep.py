"""One time, a list of times, or a range of them."""

from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag

from nudd_hw.spec.schema import Count, Duration, Model

MAX_POINTS = 10_000


class Range(Model):
    start: Duration
    stop: Duration
    points: Annotated[Count, Field(ge=2, le=MAX_POINTS)]
    scale: Literal["linear", "log"] = "linear"


def _form(value: object) -> str:
    if isinstance(value, Mapping | Range):
        return "<range>"
    return "<list>" if isinstance(value, list | tuple) else "<one>"


Sweep = Annotated[
    Annotated[Duration, Tag("<one>")]
    | Annotated[tuple[Duration, ...], Field(min_length=1, max_length=MAX_POINTS), Tag("<list>")]
    | Annotated[Range, Tag("<range>")],
    Discriminator(_form),
    BeforeValidator(lambda value: value.tolist() if isinstance(value, np.ndarray) else value),
]


def sweep_points(sweep: float | tuple[float, ...] | Range) -> list[float]:
    if isinstance(sweep, Range):
        spaced = np.geomspace if sweep.scale == "log" else np.linspace
        return [float(point) for point in spaced(sweep.start, sweep.stop, sweep.points)]
    return list(sweep) if isinstance(sweep, tuple) else [sweep]
