"""A recommendation as a value: its figures, its plots and its files."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nudd_hw.analysis.results import PLOT_SUFFIXES, checked_suffix
from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.files import Content, PathLike, as_path, write_file
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.outputs import check_outputs
from nudd_hw.plotting import new_axes, new_figure, side_legend, sparse_log_ticks
from nudd_hw.report import Section, figure_bytes, report_html, section_html
from nudd_hw.response.filters import filter_functions
from nudd_hw.response.spectra import density
from nudd_hw.search.threats import FaultRange
from nudd_hw.spec.noise import spectra_on
from nudd_hw.spec.spec import Spec
from nudd_hw.units import format_quantity, seconds
from nudd_hw.workflows.paired import RESOLUTION, loss_text
from nudd_hw.workflows.recommend.finalists import Finalist
from nudd_hw.workflows.recommend.saved_spec import toml_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLUE, _GREY, _ORANGE = "#0072b2", "#999999", "#d55e00"
_PLOTTED_FREQUENCIES, _PLOTTED_DECADES = 1200, 7


def kind_of_output(path: Path, suffixes: tuple[str, ...]) -> str:
    """As `check_outputs` wants it."""
    suffix = checked_suffix(path, suffixes)
    return "spec" if suffix == ".toml" else suffix


@dataclass(frozen=True, repr=False)
class Recommendation:
    """The `best` sequence and the `others` that were emulated with it, by rising cautious loss.

    `model_range` holds the best one's loss under 90% of a fitted model's versions, and is None for a typed-in model.
    `searched` counts the named sequences that were scored. `faults` are those that were allowed for.
    """

    best: Finalist
    others: tuple[Finalist, ...]
    verdict: str
    warnings: tuple[str, ...]
    duration: float
    max_pulses: int
    states: tuple[str, ...]
    faults: FaultRange
    model_range: tuple[float, float] | None
    searched: int
    origin: Mapping[str, str | float | bool] = field(hash=False)

    @property
    def spec(self) -> Spec:
        """The given spec, with the best sequence and its passes."""
        return self.best.spec

    def to_dict(self) -> dict[str, Any]:
        """What `nudd recommend --json` prints."""
        return {
            "format": 1,
            **self.origin,
            "best": _entry(self.best),
            "others": list(map(_entry, self.others)),
            "verdict": self.verdict,
            "duration": self.duration,
            "max_pulses": self.max_pulses,
            "states": list(self.states),
            "faults": self.faults._asdict(),
            "model_range": self.model_range and list(self.model_range),
            "searched": self.searched,
            "warnings": list(self.warnings),
        }

    def to_pandas(self) -> Any:
        """A pandas.DataFrame with a row for each finalist. The first is the recommended one."""
        return data_frame(
            {"sequence": each.name, "kind": each.kind, "pulses": each.pulses, "loss": each.loss.value}
            | {"low": each.loss.low, "high": each.loss.high, "cautious_loss": each.cautious_loss}
            for each in (self.best, *self.others)
        )

    def table(self) -> Section:
        rows = list(map(_row, (self.best, *self.others)))
        paragraphs = [
            f"Simulated loss at {seconds(self.duration)}, as a mean over {' '.join(self.states)}.",
            f"The cautious loss decides. It adds angles that are off by up to {100 * self.faults.flip_error:.3g}%, a "
            f"detuning of up to {format_quantity(self.faults.detuning, 'Hz', 3)}, and the doubts of a fitted model.",
        ]
        if self.model_range:
            low, high = map(loss_text, self.model_range)
            paragraphs.append(f"Under 90% of that model's versions, the first sequence loses {low} to {high}.")
        return Section("Finalists", paragraphs, ["sequence", "pulses", "loss", "+/- (95%)", "cautious loss"], rows)

    @checked
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each finalist's simulated loss as a bar, and its cautious loss as a mark."""
        ax, finalists = new_axes(ax), (self.best, *self.others)
        places, colours = range(len(finalists)), [_BLUE] + [_GREY] * len(self.others)
        losses, cautious = np.maximum([[each.loss.value, each.cautious_loss] for each in finalists], RESOLUTION).T
        ax.barh(places, losses, xerr=[each.loss.high - each.loss.value for each in finalists], color=colours, log=True)
        ax.plot(cautious, places, "D", color=_ORANGE, label="cautious loss")
        ax.set_xlim(losses.min() / 3, 2 * cautious.max())
        sparse_log_ticks(ax)
        ax.set_yticks(places, [each.name for each in finalists], parse_math=False)
        ax.set_xlabel(f"simulated loss at {seconds(self.duration)} (recommended in blue)")
        ax.invert_yaxis()
        side_legend(ax)
        return ax

    @checked
    def plot_filters(self, ax: "Axes | None" = None) -> "Axes":
        """The first qubit's filter functions for noise on z, of the best sequence and the simplest other, over S(f)."""
        ax = new_axes(ax)
        hertz = np.geomspace(0.1, 2 * (self.max_pulses + 2), _PLOTTED_FREQUENCIES) / self.duration
        simplest = sorted(self.others, key=lambda each: each.complexity)[:1]
        for each, colour in zip((self.best, *simplest), (_BLUE, _GREY), strict=False):
            [schedule] = compile_spec(each.spec.replace(experiment=None))
            operator = "Z".ljust(len(schedule.qubits), "I")
            passed = filter_functions(schedule, hertz, [operator])[operator] / self.duration**2
            ax.loglog(hertz, passed, color=colour, linewidth=1.2, label=each.name)
        noise = self.spec.noise
        on_z = [each for each in spectra_on(schedule.qubits[0], noise.spectra) if each.axis == "z"]
        # A narrow line would fall between the samples.
        hertz = np.union1d(hertz, [f for each in on_z for f in each.form().knots() if hertz[0] < f < hertz[-1]])
        densities = sum((density(each, hertz) for each in on_z), np.zeros(len(hertz)))
        if densities.any():
            ax.fill_between(hertz, densities / densities.max(), color=_ORANGE, alpha=0.25, label="S(f) / its peak")
        if noise.measured:
            ax.vlines(noise.measured.band, 0, 2, color="black", linestyle=":", label="measured band")
        ax.set(xlim=(hertz[0], hertz[-1]), ylim=(10.0**-_PLOTTED_DECADES, 2))
        ax.set(xlabel="frequency (Hz)", ylabel="filter function / duration²")
        side_legend(ax)
        return ax

    def sections(self) -> list[Section]:
        (losses, loss_axes), (filters, filter_axes), (pulses, pulse_axes) = (new_figure() for _ in range(3))
        self.plot(loss_axes)
        self.plot_filters(filter_axes)
        compile_spec(self.spec.replace(experiment=None))[0].plot(pulse_axes)
        table = self.table()
        figures = [("The finalists in the emulator.", losses)]
        pictures = [("Its pulses.", pulses), ("The noise that it lets through is where the two overlap.", filters)]
        return [
            Section("Recommendation", [self.verdict, *table.paragraphs], table.header, table.rows, figures),
            Section(self.best.name, figures=pictures),
        ]

    def content(self, path: Path) -> Content:
        """What `save` writes to this path."""
        suffix = path.suffix.lower()
        if suffix == ".toml":
            return toml_for(self.spec, path)
        if suffix == ".json":
            return json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n"
        if suffix == ".html":
            return report_html("Recommended sequence", self.sections(), self.warnings)
        figure, ax = new_figure()
        self.plot(ax)
        return figure_bytes(figure, suffix.removeprefix("."))

    @checked
    def save(self, path: PathLike, *, force: bool = False) -> None:
        """By its suffix: the spec (.toml), the numbers (.json), a report (.html) or the plot (.png, .svg, .pdf).

        `force` replaces a file that nudd did not write.
        """
        file = as_path(path)
        check_outputs([file], force=force, kind=kind_of_output(file, (".toml", ".json", ".html", *PLOT_SUFFIXES)))
        write_file(file, self.content(file))

    def __repr__(self) -> str:
        return f"<Recommendation. {self.verdict}>"

    def _repr_html_(self) -> str:
        warnings = [Section("Warnings", self.warnings)] if self.warnings else []
        return "".join(map(section_html, [*self.sections(), *warnings]))


def _row(finalist: Finalist) -> list[object]:
    name = f"{finalist.name} (the spec's)" if finalist.is_own else finalist.name
    loss = finalist.loss
    margin = f"{loss.high - loss.value:.0e}" if loss.high > loss.value else None
    return [name, finalist.pulses, loss_text(loss.value), margin, loss_text(finalist.cautious_loss)]


def _entry(finalist: Finalist) -> dict[str, Any]:
    tables = {"sequence": finalist.spec.sequence, "compile": finalist.spec.compile}
    return {
        "name": finalist.name,
        "pulses": finalist.pulses,
        "loss": asdict(finalist.loss),
        "cautious_loss": finalist.cautious_loss,
        "kind": finalist.kind,
        "own": finalist.is_own,
        **{key: table.model_dump(mode="json", exclude_defaults=True) for key, table in tables.items()},
    }
