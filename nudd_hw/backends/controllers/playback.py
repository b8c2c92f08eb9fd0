"""What a maker's checker played, compared with the schedules."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.backends.controllers.layout import LinePulse, SweepLayout
from nudd_hw.backends.controllers.wiring import AnalogLine, DigitalLine
from nudd_hw.errors import NuddError
from nudd_hw.frames import data_frame
from nudd_hw.report import Section, section_html


@dataclass(frozen=True, repr=False)
class ControllerDryRun:
    """A program that its maker's checker played. `error` is its largest distance from the schedules, in DAC steps."""

    layout: SweepLayout
    checker: str
    error: float
    warnings: tuple[str, ...]

    @property
    def verdict(self) -> str:
        return f"the playback of {self.checker} matches the schedules within {self.error:.2g} DAC steps"

    def describe(self) -> list[tuple[str, str]]:
        return [("dry run", self.verdict), *self.layout.describe()]

    def to_dict(self) -> dict[str, Any]:
        return {
            "controller": self.layout.traits.name,
            "checker": self.checker,
            "points": len(self.layout.points),
            "shots": self.layout.shots,
            "run_time": self.layout.run_seconds,
            "playback_error": self.error,
            "warnings": list(self.warnings),
        }

    def to_pandas(self) -> Any:
        """A pandas.DataFrame with a row for each point: its duration, and its place in the sweep, in seconds."""
        return data_frame(
            {
                "series": point.schedule.series,
                "duration": point.schedule.duration,
                "start": point.start * point.schedule.dt,
                "length": point.length * point.schedule.dt,
            }
            for point in self.layout.points
        )

    def __repr__(self) -> str:
        return f"<ControllerDryRun: {self.verdict}>"

    def _repr_html_(self) -> str:
        return section_html(Section("Controller dry run", list(self.warnings), ("", ""), self.describe()))


def mismatch(what: str) -> NuddError:
    return NuddError(
        f"dry run: {what}. Do not use this program. Check any change that you made to the profile; otherwise please "
        "report it."
    )


def analog_error(
    layout: SweepLayout,
    line: AnalogLine,
    played: Iterable[tuple[int, Array]],
    wanted: Callable[[LinePulse], Array],
    *,
    dac_step: float,
    allowed_steps: float,
) -> float:
    """The largest error in DAC steps, over all shots of `layout`. Raises if it is above `allowed_steps`.

    `played` has stretches of samples, each with its first tick. They do not overlap, and all between them is silent.
    `wanted` gives what a pulse should look like on the line.
    """
    one_pass = []
    for point in layout.points:
        one_pass += [(point.start + pulse.start, pulse) for pulse in layout.pulses(line, point)]
    starts = [shot * layout.length + start for shot in range(layout.shots) for start, _ in one_pass]
    pulses = [pulse for _, pulse in one_pass] * layout.shots
    ends = [start + pulse.waveform.length for start, pulse in zip(starts, pulses, strict=True)]
    allowed = allowed_steps * dac_step
    # For each pulse that has begun, how many of its samples that differ from silence are yet to be played.
    unplayed: dict[int, int] = {}
    worst = 0.0
    for first, samples in played:
        last = first + len(samples)
        difference = np.array(samples, dtype=complex)
        for k in range(bisect_right(ends, first), bisect_left(starts, last)):
            whole = wanted(pulses[k])
            part = whole[max(first - starts[k], 0) : last - starts[k]]
            at = max(starts[k] - first, 0)
            difference[at : at + len(part)] -= part
            unplayed[k] = unplayed.get(k, _count_above(whole, allowed)) - _count_above(part, allowed)
        errors = np.maximum(np.abs(difference.real), np.abs(difference.imag))
        if (errors > allowed).any():
            raise mismatch(f"{line.name} is wrong at {_place(layout, first + int((errors > allowed).argmax()))}")
        worst = max(worst, float(errors.max(initial=0)))
    for k, pulse in enumerate(pulses):
        if unplayed[k] if k in unplayed else _count_above(wanted(pulse), allowed):
            raise mismatch(f"{line.name} does not play all of its pulse at {_place(layout, starts[k])}")
    return worst / dac_step


def _count_above(samples: Array, level: float) -> int:
    return int(np.count_nonzero(np.abs(samples) > level))


def check_ticks(layout: SweepLayout, what: str, played: Iterable[int], one_pass: Array) -> None:
    """Raises unless the played ticks are exactly those of one pass, repeated for all shots of `layout`."""
    wanted = np.concatenate([shot * layout.length + one_pass for shot in range(layout.shots)]).tolist()
    seen = list(played)
    if seen != wanted:
        differing = set(seen) ^ set(wanted)
        raise mismatch(f"{what} is wrong at {_place(layout, min(differing or seen))}")


def check_gate(layout: SweepLayout, line: DigitalLine, played_edges: Iterable[int]) -> None:
    check_ticks(layout, line.name, played_edges, layout.edges(line))


def _place(layout: SweepLayout, tick: int) -> str:
    within = tick % layout.length
    number = bisect_right([point.start for point in layout.points], within) - 1
    return f"tick {within - layout.points[number].start - layout.lead} of schedule {number}"
