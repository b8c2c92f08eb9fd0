"""The keys of a calibration that say how the device is wired to an AWG."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from nudd_hw.errors import InputError
from nudd_hw.spec.device.awg_families import USUAL_REFERENCE
from nudd_hw.spec.schema import POSITIVE, Angle, Count, Duration, Flag, Frequency, Index, Model, Number, Time, Voltage

Delay = Annotated[Time, Field(ge=-10, le=10)]
Margin = Annotated[Time, Field(ge=0, le=10)]
Level = Annotated[Voltage, POSITIVE]


class Mixer(Model):
    """Plays I' = I + Q tan(skew) + offset_i and Q' = gain Q / cos(skew) + offset_q."""

    gain: Annotated[Number, Field(ge=0.1, le=10)] = 1.0
    skew: Angle = 0.0
    offset_i: Voltage = 0.0
    offset_q: Voltage = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if abs(self.skew) > math.pi / 4:
            raise InputError(f"skew = {math.degrees(self.skew):.4g} deg is beyond 45 deg. Check its unit.")
        return self


class QubitWiring(Model):
    """Keys of `[qubits.NAME]`. `conjugate` negates every phase; by default it is on for a single channel."""

    channels: Annotated[tuple[Count, ...], Field(min_length=1, max_length=2)] | None = None
    z_channel: Count | None = None
    intermediate_frequency: Frequency = 0.0
    conjugate: Flag | None = None
    mixer: Mixer = Field(default_factory=Mixer)
    delay: Delay = 0.0

    @model_validator(mode="after")
    def _check_mixer(self) -> Self:
        if self.channels and len(self.channels) == 1 and self.mixer != Mixer(offset_i=self.mixer.offset_i):
            raise InputError("a single channel has no Q, so its mixer takes only offset_i. Or give two channels.")
        return self


class Marker(Model):
    """A digital line on output `marker` of `channel`."""

    kind: Literal["trigger", "blanking", "laser", "readout"]
    channel: Index = 1  # A Pulse Streamer counts its digital outputs from 0.
    marker: Count = 1
    duration: Annotated[Duration, Field(le=10)] | None = None
    before: Margin = 0.0
    after: Margin = 0.0
    delay: Delay = 0.0
    qubits: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    invert: Flag = False
    low: Voltage | None = None
    high: Voltage | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        unused = {"trigger": ("after", "qubits"), "blanking": ("duration",), "readout": ("before",), "laser": ()}
        for key in unused[self.kind]:
            if getattr(self, key):
                raise InputError(f"a {self.kind} marker has no {key}. Remove it.")
        if self.kind == "laser" and self.duration is None:
            raise InputError('a laser marker needs the duration of its first pulse, like duration = "3 us".')
        neither = self.low is None and self.high is None
        ordered = self.low is not None and self.high is not None and self.low < self.high
        if not (neither or ordered):
            raise InputError("give both low and high, with low below high, or neither.")
        return self


class ChannelSettings(Model):
    """`amplitude` is the peak-to-peak voltage of full scale into 50 ohm. `max_voltage` caps the peak."""

    amplitude: Level | None = None
    max_voltage: Level | None = None
    delay: Delay = 0.0


class AwgSettings(Model):
    """The table `[awg]`. An absent `reference` or `trigger_level` stays as the instrument has it."""

    amplitude: Level | None = None
    max_voltage: Level | None = None
    high_impedance: Flag = False
    differential: Flag = False
    reference: Literal["internal", "external"] | None = None
    reference_frequency: Annotated[Frequency, POSITIVE] = USUAL_REFERENCE
    trigger_level: Voltage | None = None
    channels: dict[Annotated[int, Field(ge=1)], ChannelSettings] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reference_frequency != USUAL_REFERENCE and self.reference != "external":
            raise InputError('reference_frequency needs reference = "external". Add that, or remove the frequency.')
        return self


class BenchWiring(Model):
    """Keys at the top of a calibration."""

    awg: AwgSettings = Field(default_factory=AwgSettings)
    markers: Annotated[dict[str, Marker], Field(max_length=64)] = Field(default_factory=dict)
