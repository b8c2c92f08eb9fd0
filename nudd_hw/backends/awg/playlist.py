"""Segments, and the programs that play them: what an AWG is loaded with."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from nudd_hw.backends.awg.routing import Routing, volts
from nudd_hw.backends.awg.shapes import MAX_VALUES
from nudd_hw.backends.awg.signal import OutputSignal, Segment
from nudd_hw.errors import InputError, brief
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.report import Section, section_html
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.units import format_quantity, seconds
from nudd_hw.version import VERSION

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PlaylistStep(NamedTuple):
    """A segment played `repeat` times; or, if `segment` is None, `idle` samples of zero."""

    segment: str | None
    repeat: int = 1
    idle: int = 0


@dataclass(frozen=True, eq=False)
class Program:
    """What one trigger plays: `length` samples, of which `lead` come before the schedule's tick 0."""

    lead: int
    length: int
    steps: tuple[PlaylistStep, ...]
    schedule: Schedule
    signal: OutputSignal

    @property
    def point(self) -> dict[str, Any]:
        """Which point of the sweep this is. `series` tells pulse counts apart, and the two of an alternating pair."""
        return {"duration": self.schedule.duration, "state": self.schedule.state, "series": self.schedule.series}


@dataclass(frozen=True, eq=False, repr=False)
class Playlist:
    """One program for each schedule. `segments` are in the order in which they go into memory.

    `angle_error` is the largest error, in radians, that the DAC's bits add to a pulse's angle.
    `peaks` holds each channel's largest magnitude, as a share of full scale.
    """

    segments: Mapping[str, Segment]
    programs: tuple[Program, ...]
    routing: Routing
    angle_error: float
    peaks: tuple[float, ...]
    warnings: tuple[str, ...]

    @property
    def sample_rate(self) -> float:
        return self.routing.sample_rate

    @property
    def channels(self) -> tuple[int, ...]:
        """The instrument's channel for each row of a segment."""
        return tuple(output.number for output in self.routing.outputs)

    @property
    def stored_samples(self) -> int:
        """On each channel."""
        return sum(segment.length for segment in self.segments.values())

    @property
    def played_samples(self) -> int:
        return sum(program.length for program in self.programs)

    def render(self, program: int = 0) -> Segment:
        """A program with every sample written out, `lead` included."""
        chosen = self._program(program)
        if chosen.length * len(self.channels) > MAX_VALUES:
            raise InputError(
                f"program {program} has {chosen.length:,} samples on each of {len(self.channels)} channels, above "
                f"the limit of {MAX_VALUES:,} in all. Work with its steps and segments."
            )
        return chosen.signal.render(-chosen.lead, chosen.length - chosen.lead)

    def _program(self, number: int) -> Program:
        if not isinstance(number, int | np.integer) or not -len(self.programs) <= number < len(self.programs):
            raise InputError(f"there is no program {brief(number)}. Use 0 to {len(self.programs) - 1}.")
        return self.programs[number]

    def summary(self) -> dict[str, Any]:
        """The figures by which to judge an upload, in SI units."""
        return {
            "model": self.routing.limits.model,
            "sample_rate": self.sample_rate,
            "programs": len(self.programs),
            "segments": len(self.segments),
            "steps": sum(len(program.steps) + self.routing.limits.waiting_steps for program in self.programs),
            "stored_samples": self.stored_samples,
            "played_samples": self.played_samples,
            "longest_program": max(program.length for program in self.programs) / self.sample_rate,
            "angle_error": self.angle_error,
            "outputs": [self._output_figures(row) for row in range(len(self.channels))],
        }

    def _output_figures(self, row: int) -> dict[str, float]:
        output = self.routing.outputs[row]
        return {
            "channel": output.number,
            "amplitude": output.amplitude,
            "bits": output.bits,
            "rest": output.rest,
            "peak": self.peaks[row],
            "set_amplitude": output.set_amplitude,
            "set_offset": output.set_offset,
        }

    def to_dict(self) -> dict[str, Any]:
        """What `playlist.json` holds: everything but the samples."""
        return dict(json.loads(self.to_json()))

    def to_pandas(self) -> Any:
        """A pandas.DataFrame with a row for each step. `start`, from the schedule's tick 0, and `duration` are in s."""
        records = []
        for number, program in enumerate(self.programs):
            tick = -program.lead
            for index, step in enumerate(program.steps):
                samples = self.segments[step.segment].length if step.segment else step.idle
                times = {"start": tick / self.sample_rate, "duration": samples * step.repeat / self.sample_rate}
                plays = {"segment": step.segment, "samples": samples, "repeat": step.repeat}
                records.append({"program": number, "series": program.schedule.series, "step": index, **plays, **times})
                tick += samples * step.repeat
        return data_frame(records)

    @property
    def headline(self) -> str:
        return f"The {self.routing.limits.model} has room for {self.count_of_programs}."

    @property
    def count_of_programs(self) -> str:
        return "1 program" if len(self.programs) == 1 else f"{len(self.programs):,} programs"

    def describe(self) -> list[tuple[str, str]]:
        """The summary as labelled lines for people."""
        figures, limits = self.summary(), self.routing.limits
        longest = seconds(figures["longest_program"])
        share = f"{100 * self.stored_samples / self.played_samples:.3g}% of those played"
        lines = [
            ("instrument", f"{limits.model} at {format_quantity(self.sample_rate, 'S/s', 10)}"),
            ("programs", f"{len(self.programs)}, one trigger each; the longest lasts {longest}"),
            ("steps", f"{figures['steps']:,} of {limits.max_steps:,}"),
            ("samples", f"{self.stored_samples:,} of {limits.memory:,} in {len(self.segments):,} segments, {share}"),
            ("angle error", f"up to {self.angle_error:.2g} rad a pulse, from the DAC's bits"),
        ]
        for row, output in enumerate(self.routing.outputs):
            lines.append((f"channel {output.number}", f"{self._role(row)}: {output.bits} bits, {self._levels(row)}"))
        rounding = "; the instrument rounds its lengths" if limits.family.marker_timing else ""
        for name, _, marker in self.routing.markers:
            lines.append((f"marker {marker.channel}.{marker.marker}", f"{name} ({marker.kind}){rounding}"))
        return lines

    def _levels(self, row: int) -> str:
        output = self.routing.outputs[row]
        peak = self.peaks[row] * output.amplitude / 2
        text = f"{volts(output.set_amplitude)} peak to peak"
        if output.set_offset:
            text += f", offset {volts(output.set_offset)}"
        text += f", peak {volts(peak)} into 50 ohm"
        return f"{text}, {volts(2 * peak)} with high_impedance" if self.routing.settings.high_impedance else text

    def _role(self, row: int) -> str:
        for (qubit, axis), line in self.routing.lines.items():
            if row in line.rows:
                return f"{qubit} {'Z' if axis == 'z' else 'IQ'[line.rows.index(row)]}"
        return "markers only"

    def to_json(self) -> str:
        programs = [
            {
                "lead": program.lead,
                "length": program.length,
                **program.point,
                "steps": [
                    {"segment": step.segment, "repeat": step.repeat} if step.segment else {"idle": step.idle}
                    for step in program.steps
                ],
            }
            for program in self.programs
        ]
        document = {
            "format": 1,
            "version": VERSION,
            "inputs": self.programs[0].schedule.inputs,
            "sample_rate": self.sample_rate,
            "channels": self.channels,
            "markers": [{"name": n, "channel": m.channel, "marker": m.marker} for n, _, m in self.routing.markers],
            "summary": self.summary(),
            "warnings": self.warnings,
            "programs": programs,
        }
        return json.dumps(document, allow_nan=False)

    @checked
    def plot(self, ax: "Axes | None" = None, program: int = 0) -> "Axes":
        """A program's outputs and markers, one above the other."""
        from nudd_hw.backends.awg.plot import plot_signal

        if ax is not None and not hasattr(ax, "set_yticks"):
            raise InputError(f"ax = {brief(ax)} is no matplotlib Axes. Give one, or choose a program with program=.")
        chosen = self._program(program)
        labels = [f"ch {number}: {self._role(row)}" for row, number in enumerate(self.channels)]
        return plot_signal(chosen.signal, -chosen.lead, chosen.length - chosen.lead, labels, ax)

    def __repr__(self) -> str:
        return (
            f"<Playlist for the {self.routing.limits.model}: {self.count_of_programs}, "
            f"{len(self.segments)} segments, {self.stored_samples:,} samples>"
        )

    def _repr_html_(self) -> str:
        return html_summary("AWG playlist", self.headline, self.describe(), self.warnings)


def html_summary(title: str, headline: str, lines: list[tuple[str, str]], warnings: tuple[str, ...]) -> str:
    paragraphs = [headline, *(f"Warning: {warning}" for warning in warnings)]
    return section_html(Section(title, paragraphs, header=("", ""), rows=lines))
