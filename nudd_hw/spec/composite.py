"""Composite pi pulses as users give them: by name, or part by part."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from nudd_hw.errors import InputError
from nudd_hw.spec.schema import Angle, Model
from nudd_hw.theory import pauli

CompositeName = Literal["plain", "scorpse", "corpse", "bb1", "knill"]


class CompositePart(Model):
    """A turn by `angle`, which may be negative, about the axis at `phase` in the xy plane."""

    angle: Annotated[Angle, Field(ge=-8 * math.pi, le=8 * math.pi)]
    phase: Annotated[Angle, Field(ge=-100, le=100)] = 0.0


def _missed_angle(parts: tuple[CompositePart, ...]) -> float:
    """In radians. A half turn about an axis in the xy plane has a zero diagonal."""
    whole = np.eye(2, dtype=complex)
    for part in parts:
        axis = math.cos(part.phase) * pauli.matrix("X") + math.sin(part.phase) * pauli.matrix("Y")
        whole = (math.cos(part.angle / 2) * np.eye(2) - 1j * math.sin(part.angle / 2) * axis) @ whole
    return 2 * math.asin(min(abs(whole[0, 0]), 1))


def _check_parts(parts: tuple[CompositePart, ...]) -> tuple[CompositePart, ...]:
    if any(abs(part.angle) < 1e-3 for part in parts):
        raise InputError("a part has almost no angle. Remove it.")
    if (miss := _missed_angle(parts)) > 1e-11:
        raise InputError(
            f"the parts miss a turn by 180 degrees about an axis in the xy plane by {math.degrees(miss):.3g} "
            "degrees. Correct them, or give more digits."
        )
    return parts


Composite = Annotated[tuple[CompositePart, ...], Field(min_length=1, max_length=32), AfterValidator(_check_parts)]
