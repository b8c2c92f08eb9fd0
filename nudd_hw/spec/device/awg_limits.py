"""The `[awg]` table of a profile."""

from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, model_validator

from nudd_hw.errors import InputError
from nudd_hw.spec.device.awg_families import AWG_FAMILIES, AwgFamily
from nudd_hw.spec.device.wiring import Level
from nudd_hw.spec.schema import Count, Index, Model, SampleRate, Whole

Samples = Annotated[Count, Field(le=2**40)]
if TYPE_CHECKING:
    FamilyName = str
else:
    FamilyName = Literal[*AWG_FAMILIES]

# A marker that belongs to the steps needs this many samples in a segment, to have a place at which to fall.
_SHORTEST_MARKED_SEGMENT = 8
# Cutting a stretch that is too long must leave parts of a legal length, which this ratio makes certain.
_LONGEST_TO_SHORTEST = 4


class AwgLimits(Model):
    """Lengths are samples of one channel. They bind segments, not pulses, which can start on any sample.

    `model` is how the model field of *IDN? begins. `marker_bits` has, for each marker of a channel, its
    bit in the upload. `linear_playtime` is what must play between two jumps in sample memory.
    """

    driver: FamilyName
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
        shortest = max(self.min_segment, self.linear_playtime, _SHORTEST_MARKED_SEGMENT)
        if self.max_segment < _LONGEST_TO_SHORTEST * shortest:
            raise InputError("max_segment must be at least 32, and 4 times min_segment and linear_playtime.")
        if self.min_idle or self.max_idle:
            self._check_idles()
        self._check_family()
        return self

    def _check_idles(self) -> None:
        if not self.family.idle_entries:
            able = " or ".join(name for name, family in AWG_FAMILIES.items() if family.idle_entries)
            raise InputError(f"only the {able} driver has idle entries. Remove min_idle and max_idle.")
        if not self.min_idle or not self.max_idle or self.max_idle < _LONGEST_TO_SHORTEST * self.min_idle:
            raise InputError("give both min_idle and max_idle, at least a factor of 4 apart, or neither.")

    def _check_family(self) -> None:
        family = self.family
        if family.vector_lengths and family.vector_lengths.get(self.bits) != self.segment_granularity:
            (bits, vector), *others = family.vector_lengths.items()
            modes = [f"bits = {bits} with segment_granularity = {vector}", *(f"{b} with {v}" for b, v in others)]
            raise InputError(f"the {family.title} has {', or '.join(modes)}.")
        if not family.several_markers and self.marker_bits not in ((), (0,)):
            raise InputError(f"the {self.driver} driver has one marker. Use marker_bits = [0].")
        if family.steps_carry_marker and (self.segment_granularity != 1 or self.min_segment < _SHORTEST_MARKED_SEGMENT):
            raise InputError(f"the {self.driver} driver needs segment_granularity = 1 and a min_segment of 8 or more.")

    @property
    def family(self) -> AwgFamily:
        return AWG_FAMILIES[self.driver]

    @property
    def steps_carry_marker(self) -> bool:
        return self.family.steps_carry_marker

    @property
    def waiting_steps(self) -> int:
        return self.family.waiting_steps

    def dac_bits(self, markers: int) -> int:
        """The bits that are left on a channel whose highest marker has this number."""
        return self.bits - markers if self.family.markers_take_bits else self.bits
