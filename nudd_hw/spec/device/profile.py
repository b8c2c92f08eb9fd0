"""A target: its clock, its grid and its limits."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from nudd_hw.errors import InputError
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.spec.device.awg_limits import AwgLimits
from nudd_hw.spec.device.backend_kinds import BACKEND_KINDS, BackendKind
from nudd_hw.spec.device.controller_settings import ZurichInstrument
from nudd_hw.spec.document import Document, locate
from nudd_hw.spec.schema import Count, Duration, SampleRate

Ticks = Annotated[Count, Field(le=10**6)]
if TYPE_CHECKING:
    KindName = str
else:
    KindName = Literal[tuple(BACKEND_KINDS)]


class Profile(Document):
    """A backend: what plays the schedules, on which clock, and within which limits.

    `load_profile` reads a shipped one. Times and rates are numbers in SI units, or text with a unit.

    Args:
        format: The version of the file format, 1.
        description: One line for `nudd list`.
        kind: Which files `export` writes. `Profile.json_schema()` lists the kinds.
        dt: The tick, in seconds. Give this or `sample_rate`.
        sample_rate: Ticks per second.
        alignment: Pulses start on multiples of this many ticks.
        granularity: Pulses last a multiple of this many ticks.
        min_length: The shortest pulse, in ticks.
        acquire_alignment: Measurements start on multiples of this many ticks.
        awg: The instrument's limits, if `kind` is "awg".
        zurich: The instrument's `model`, `options` and number of `channels`, if `kind` is "zurich".

    Example:
        >>> from nudd_hw import Profile
        >>> Profile(kind="openpulse", sample_rate="2 GS/s", alignment=16).tick
        5e-10
    """

    description: str = ""
    kind: KindName = "emulator"
    dt: Duration | None = None
    sample_rate: SampleRate | None = None
    alignment: Ticks = 1
    granularity: Ticks = 1
    min_length: Ticks = 1
    acquire_alignment: Ticks = 1
    awg: AwgLimits | None = None
    zurich: ZurichInstrument | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.dt is None) == (self.sample_rate is None):
            raise InputError('give either dt, like "1 ns", or sample_rate, like "2.5 GS/s".')
        for name, kind in BACKEND_KINDS.items():
            table = kind.limits_table
            if table and (self.kind == name) != (getattr(self, table) is not None):
                raise InputError(f'kind = "{name}" and the table [{table}] go together. Give both or neither.')
        return self

    @property
    def backend_kind(self) -> BackendKind:
        """What is known of this kind of backend. Ask it for a property, and do not test the name in `kind`."""
        return BACKEND_KINDS[self.kind]

    @property
    def tick(self) -> float:
        """The clock period in seconds."""
        return self.dt or 1 / (self.sample_rate or math.nan)


def round_up(ticks: int, step: int) -> int:
    """The least multiple of `step` that is not below `ticks`."""
    return -(-ticks // step) * step


@checked
def load_profile(source: PathLike | Profile, folder: PathLike = Path()) -> Profile:
    """Read a backend profile.

    Args:
        source: A shipped name, which `list_shipped` lists, or the path of a TOML file. A Profile is returned as it is.
        folder: Where a relative path starts from.

    Returns:
        The checked Profile.

    Example:
        >>> from nudd_hw import load_profile
        >>> load_profile("tektronix-awg5208").sample_rate
        2500000000.0
    """
    return source if isinstance(source, Profile) else Profile.read(locate(source, "backends", Path(folder)))


def limits_of(profile: Profile) -> AwgLimits:
    if profile.awg is None:
        raise InputError(
            f"{profile.place}: a backend of kind {profile.kind!r} is no AWG. Name one with --backend, "
            'like "tektronix-awg5208".'
        )
    return profile.awg
