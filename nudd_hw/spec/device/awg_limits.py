"""The `[awg]` table of a profile."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nudd_hw.errors import InputError
from nudd_hw.spec.device.wiring import Level
from nudd_hw.spec.schema import Count, Index, Model, SampleRate, Whole

Samples = Annotated[Count, Field(le=2**40)]
_M8190A_VECTOR = {12: 64, 14: 48}


class AwgLimits(Model):
    """Lengths are samples of one channel. They bind segments, not pulses, which can start on any sample.

    `model` is how the model field of *IDN? begins. `marker_bits` has, for each marker of a channel, its
    bit in the upload. `linear_playtime` is what must play between two jumps in sample memory.
    """

    driver: Literal["tektronix", "trueform", "m8190a"]
    model: Annotated[str, Field(pattern=r"^[A-Za-z0-9]{4,20}$")]
    channels: Annotated[Count, Field(le=64)]
    bits: Annotated[Whole, Field(ge=8, le=16)]
    marker_bits: Annotated[tuple[Annotated[Index, Field(le=7)], ...], Field(max_length=4)] = ()
    min_rate: SampleRate
    max_rate: SampleRate
    path: Annotated[str, Field(pattern=r"^[A-Z]{2,8}$")]
    amplitude: Level
    min_amplitude: Level
    max_amplitude: Level
    min_segment: Annotated[Count, Field(le=10**6)]
    max_segment: Samples
    segment_granularity: Count = 1
    memory: Samples
    memory_block: Samples = 1
    max_waveforms: Count
    max_steps: Annotated[Count, Field(le=2**22)]
    max_repeat: Annotated[Count, Field(lt=2**32)]
    min_idle: Samples | None = None
    max_idle: Annotated[Count, Field(lt=2**32)] | None = None
    linear_playtime: Index = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("min_segment", "max_segment", "linear_playtime"):
            if getattr(self, key) % self.segment_granularity:
                raise InputError(f"{key} must be a multiple of segment_granularity = {self.segment_granularity}.")
        if self.max_segment < 4 * max(self.min_segment, self.linear_playtime, 8):
            raise InputError("max_segment must be at least 32, and 4 times min_segment and linear_playtime.")
        if (self.min_idle or self.max_idle) and self.driver != "m8190a":
            raise InputError("only the m8190a driver has idle entries. Remove min_idle and max_idle.")
        if (self.min_idle or self.max_idle) and not 0 < 4 * (self.min_idle or 0) <= (self.max_idle or 0):
            raise InputError("give both min_idle and max_idle, at least a factor of 4 apart, or neither.")
        if self.driver == "m8190a" and _M8190A_VECTOR.get(self.bits) != self.segment_granularity:
            raise InputError("the M8190A has bits = 12 with segment_granularity = 64, or 14 with 48.")
        if self.driver != "tektronix" and self.marker_bits not in ((), (0,)):
            raise InputError(f"the {self.driver} driver has one marker. Use marker_bits = [0].")
        if self.steps_carry_marker and (self.segment_granularity != 1 or self.min_segment < 8):
            raise InputError("the trueform driver needs segment_granularity = 1 and a min_segment of 8 or more.")
        return self

    @property
    def steps_carry_marker(self) -> bool:
        """Whether the one marker belongs to the sequence's steps, and not to the samples."""
        return self.driver == "trueform"

    @property
    def waiting_steps(self) -> int:
        """The steps that a program needs just to wait for its trigger."""
        return int(self.driver == "trueform")

    def dac_bits(self, markers: int) -> int:
        """The bits that are left on a channel whose highest marker has this number."""
        return self.bits - (markers if self.driver == "tektronix" else 0)
