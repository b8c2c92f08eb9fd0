"""A target: its clock, its grid and its limits."""

import math
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nudd_hw.errors import InputError
from nudd_hw.files import PathLike
from nudd_hw.spec.device.awg_limits import AwgLimits
from nudd_hw.spec.document import Document, locate
from nudd_hw.spec.schema import Count, Duration, SampleRate

Ticks = Annotated[Count, Field(le=10**6)]


class Profile(Document):
    """Pulses start on multiples of `alignment`, and last a multiple of `granularity` ticks."""

    description: str = ""
    kind: Literal["emulator", "qiskit-pulse", "circuit", "openpulse", "awg"] = "emulator"
    dt: Duration | None = None
    sample_rate: SampleRate | None = None
    alignment: Ticks = 1
    granularity: Ticks = 1
    min_length: Ticks = 1
    acquire_alignment: Ticks = 1
    awg: AwgLimits | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.dt is None) == (self.sample_rate is None):
            raise InputError('give either dt, like "1 ns", or sample_rate, like "2.5 GS/s".')
        if (self.kind == "awg") != (self.awg is not None):
            raise InputError('kind = "awg" and the table [awg] go together. Give both or neither.')
        return self

    @property
    def tick(self) -> float:
        """The clock period in seconds."""
        return self.dt or 1 / (self.sample_rate or math.nan)


def round_up(ticks: int, step: int) -> int:
    return -(-ticks // step) * step


def load_profile(source: PathLike | Profile, folder: Path = Path()) -> Profile:
    """A backend profile by its shipped name or its path."""
    return source if isinstance(source, Profile) else Profile.read(locate(source, "backends", folder))


def limits_of(profile: Profile) -> AwgLimits:
    if profile.awg is None:
        raise InputError(
            f"{profile.place}: a backend of kind {profile.kind!r} is no AWG. Name one with --backend, "
            'like "tektronix-awg5208".'
        )
    return profile.awg
