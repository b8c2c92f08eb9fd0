"""The keys that only real-time controllers use: `[controller]` in a calibration, and `[zurich]` in a profile."""

from typing import Annotated, Literal

from pydantic import Field

from nudd_hw.spec.device.wiring import Delay, Margin
from nudd_hw.spec.schema import Angle, Count, Duration, Flag, Frequency, Index, Model, Number

# A Qblox Cluster has 20 slots.
Slot = Annotated[Count, Field(le=20)]


class ReadoutChain(Model):
    """How one qubit is read. A shot counts as 1 if its result, turned by `rotation`, is above `threshold`."""

    intermediate_frequency: Frequency = 0.0
    time_of_flight: Annotated[Duration, Field(le=1e-3)] | None = None
    rotation: Angle = 0.0
    threshold: Number | None = None


class PhaseSwitch(Model):
    """A digital output that lets through the microwave of one phase, for `qubit` (default: the first)."""

    phase: Angle
    channel: Index
    qubit: str | None = None
    delay: Delay = 0.0
    invert: Flag = False


class ControllerSettings(Model):
    """`reset_time` is the wait after each readout. `slots` and `readout_slot` hold a Qblox Cluster's QCMs and QRM."""

    reset_time: Margin | None = None
    wait_for_trigger: Flag = False
    readout: dict[str, ReadoutChain] = Field(default_factory=dict)
    phase_switches: Annotated[tuple[PhaseSwitch, ...], Field(max_length=8)] = ()
    slots: tuple[Slot, ...] = ()
    readout_slot: Slot | None = None


class ZurichInstrument(Model):
    """`options` is the instrument's type and installed options, as LabOne Q's `device_options` takes them."""

    model: Literal["HDAWG", "SHFSG", "SHFQC"]
    options: Annotated[str, Field(pattern=r"^[A-Z0-9+/]{1,80}$")]
    channels: Annotated[Count, Field(le=8)]
