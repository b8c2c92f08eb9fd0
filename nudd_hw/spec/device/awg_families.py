"""The families of AWGs: the one table that says how they differ, and where their code is."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

# In Hz. The external reference that a lab's instruments commonly share.
USUAL_REFERENCE = 10e6


class MarkerTiming(NamedTuple):
    """In samples: the shortest time for which a marker can be low, and how far a loop can move its end."""

    shortest_gap: int
    loop_error: int


@dataclass(frozen=True)
class AwgFamily:
    """What holds for every model of a family. The figures of one model are in its profile.

    Attributes:
        title: The family's name in messages.
        driver: Its subclass of `Driver`, as "module:Class". Only `backends/` imports it.
        stand_in: Its subclass of `Instrument`, likewise.
        several_markers: A channel can have more than one marker.
        markers_take_bits: Each marker in use costs its channel one bit of the DAC.
        steps_carry_marker: The one marker belongs to the sequence's steps, and not to the samples.
        waiting_steps: The steps that a program needs just to wait for its trigger.
        idle_entries: The sequence can hold delays that take no memory.
        complementary_outputs: Each channel also has an inverted output.
        stretches_data: The set amplitude may refer to the span of the data, and not to the DAC's range.
        vector_lengths: For each number of bits, the samples that are read at once. Empty if any will do.
        marker_timing: For each number of bits, the limits of a marker that is not timed to the sample.
        references: The lowest and the highest frequency of an external reference, in Hz.
    """

    title: str
    driver: str
    stand_in: str
    several_markers: bool = False
    markers_take_bits: bool = False
    steps_carry_marker: bool = False
    waiting_steps: int = 0
    idle_entries: bool = False
    complementary_outputs: bool = True
    stretches_data: bool = False
    vector_lengths: Mapping[int, int] = field(default_factory=dict)
    marker_timing: Mapping[int, MarkerTiming] = field(default_factory=dict)
    references: tuple[float, float] = (USUAL_REFERENCE, USUAL_REFERENCE)


# By the name that a profile gives as `awg.driver`.
AWG_FAMILIES = {
    "tektronix": AwgFamily(
        "Tektronix",
        "nudd_hw.backends.awg.drivers.tektronix:Tektronix",
        "nudd_hw.backends.awg.stand_in.tektronix:TektronixStandIn",
        several_markers=True,
        markers_take_bits=True,
    ),
    "trueform": AwgFamily(
        "Trueform",
        "nudd_hw.backends.awg.drivers.trueform:Trueform",
        "nudd_hw.backends.awg.stand_in.trueform:TrueformStandIn",
        steps_carry_marker=True,
        waiting_steps=1,
        complementary_outputs=False,
        stretches_data=True,
    ),
    "m8190a": AwgFamily(
        "M8190A",
        "nudd_hw.backends.awg.drivers.m8190a:M8190A",
        "nudd_hw.backends.awg.stand_in.m8190a:M8190AStandIn",
        idle_entries=True,
        vector_lengths={12: 64, 14: 48},
        marker_timing={12: MarkerTiming(128, 48), 14: MarkerTiming(96, 40)},  # User's Guide, p. 161
        references=(1e6, 200e6),
    ),
}
