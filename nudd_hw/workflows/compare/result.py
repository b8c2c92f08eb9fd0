"""The result of a comparison of sequences: rankings, the verdict on NUDD, and their display."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nudd_hw.analysis.estimates import Estimate
from nudd_hw.files import PathLike
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.outputs import write_folder
from nudd_hw.plotting import duration_axis, new_axes, new_figure, side_legend
from nudd_hw.report import Section, figure_bytes, report_html, section_html
from nudd_hw.units import format_quantity, seconds
from nudd_hw.workflows.compare.verdict import (
    Duel,
    WinCauses,
    causes_sentences,
    closing_sentence,
    duel_sentence,
    sweep_sentence,
)
from nudd_hw.workflows.paired import RESOLUTION, Contest, loss_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FILES = ("comparison.html", "comparison.png", "comparison.json")
# Ends the name of a baseline that is played with the passes that NUDD gets.
WITH_PASSES = " with the same passes"
# A sequence that loses more than this no longer protects a qubit.
_USABLE_LOSS = 0.1


@dataclass(frozen=True)
class MeanLoss:
    """`loss` is the mean over the states, `sigma` its standard error, and `worst` the loss of the worst state."""

    duration: float
    loss: float
    sigma: float
    worst: float


@dataclass(frozen=True)
class ComparedSequence:
    """One sequence. `pulses` counts the rotations of its busiest qubit. `t2` is that of its worst state."""

    name: str
    family: str
    pulses: int
    points: tuple[MeanLoss, ...]
    t2: Estimate | None = None


@dataclass(frozen=True, repr=False)
class Comparison:
    """Simulated losses of several sequences. The first entry is the spec's own.

    Where NUDD wins, the baselines meet it again with its passes in a `rematch`, which gives the `causes` of the win.
    """

    entries: tuple[ComparedSequence, ...]
    states: tuple[str, ...]
    tuned_baselines: bool
    notes: tuple[str, ...]
    origin: Mapping[str, str | float | bool]
    contests: Mapping[float, Contest]
    rematch: Contest | None = None
    causes: WinCauses | None = None

    @property
    def durations(self) -> list[float]:
        return [point.duration for point in self.entries[0].points]

    @property
    def main_duration(self) -> float:
        """The longest at which some sequence still protects the qubits, or else the shortest."""
        usable = [p.duration for entry in self.entries for p in entry.points if p.loss < _USABLE_LOSS]
        return max(usable, default=self.durations[0])

    def ranking(self, duration: float | None = None) -> list[tuple[ComparedSequence, MeanLoss]]:
        """Best first, at the duration nearest to this one. Of equal losses, the one with fewer pulses leads."""
        wanted = self.main_duration if duration is None else duration
        chosen = min(self.durations, key=lambda played: abs(played - wanted))
        found = [(entry, point) for entry in self.entries for point in entry.points if point.duration == chosen]
        return sorted(found, key=lambda pair: (float(f"{max(pair[1].loss, RESOLUTION):.4g}"), pair[0].pulses))

    def duels(self) -> list[Duel]:
        """NUDD wins or loses only by more than 2%, and by more than three standard errors of the paired difference."""
        is_nudd = {entry.name: entry.family == "nudd" for entry in self.entries}
        duels = []
        for duration, contest in self.contests.items():
            ranked = [entry.name for entry, _ in self.ranking(duration)]
            ours, theirs = [name for name in ranked if is_nudd[name]], [name for name in ranked if not is_nudd[name]]
            if ours and theirs:
                outcome, settled, ratio, error = contest.between(ours, theirs)
                duels.append(Duel(duration, outcome, ours[0], theirs[0], ratio, error, settled))
        return duels

    @property
    def main_duel(self) -> Duel | None:
        """The one nearest to the main duration."""
        return min(self.duels(), key=lambda duel: abs(duel.duration - self.main_duration), default=None)

    @property
    def recommended(self) -> str:
        """The sequence to run at the main duration. Of those that lose least, the one with the fewest pulses."""
        entries = {entry.name: entry for entry in self.entries}

        def effort(name: str) -> tuple[int, bool, bool]:
            entry = entries[name.removesuffix(WITH_PASSES)]
            return entry.pulses, entry.family == "nudd", name not in entries

        return min(self._deciding_contest.as_good_as_best(), key=effort)

    @property
    def _deciding_contest(self) -> Contest:
        """The rematch, if the passes let a baseline draw level there."""
        main = self.main_duel
        level = self.causes and self.causes.outcome != "wins" and main and main.duration == self.main_duration
        return self.rematch if self.rematch and level else self.contests[self.main_duration]

    @property
    def verdict(self) -> str:
        """Whether NUDD wins, and why. The last sentence says which sequence to run."""
        duels, main = self.duels(), self.main_duel
        sentences = [duel_sentence(main) if main else "No verdict: that takes both a NUDD sequence and a baseline."]
        if main and self.causes:
            sentences += causes_sentences(self.causes, main)
        elif main and main.outcome == "wins" and self.tuned_baselines:
            sentences.append("The baselines had the same passes, so the whole win comes from the timing.")
        if main and (own := self.entries[0]).name not in (main.nudd, main.baseline):
            ranked = [entry for entry, _ in self.ranking(main.duration)]
            sentences.append(f"The spec's own {own.name} ranks {ranked.index(own) + 1} of {len(ranked)}.")
        if len(duels) > 1:
            sentences.append(sweep_sentence(duels))
        return " ".join([*sentences, closing_sentence(self.recommended, self._deciding_contest, self.main_duration)])

    def to_pandas(self) -> Any:
        """A pandas.DataFrame with a row for each sequence and duration, in seconds."""
        return data_frame(
            [
                {"sequence": entry.name, "family": entry.family, "pulses": entry.pulses, **asdict(point)}
                for entry in self.entries
                for point in entry.points
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """What `nudd compare --json` prints."""
        return {
            "format": 1,
            **self.origin,
            "states": list(self.states),
            "tuned_baselines": self.tuned_baselines,
            "verdict": self.verdict,
            "recommended": self.recommended,
            "causes": self.causes and self.causes._asdict(),
            "duration": self.main_duration,
            "ranking": [entry.name for entry, _ in self.ranking()],
            "duels": [duel._asdict() for duel in self.duels()],
            "sequences": [asdict(entry) for entry in self.entries],
            "warnings": list(self.notes),
        }

    def tables(self) -> list[Section]:
        fitted = any(entry.t2 for entry in self.entries)
        rows = [_row(rank, entry, point, with_t2=fitted) for rank, (entry, point) in enumerate(self.ranking(), 1)]
        header = ["rank", "sequence", "pulses", "mean loss", "standard error", "worst state"]
        if fitted:
            header.append("T2")
        baselines = "with the spec's passes" if self.tuned_baselines else "as defined, with no pass"
        text = (
            f"Simulated loss of survival at {seconds(self.main_duration)}, states {' '.join(self.states)}. "
            f"Baselines are played {baselines}."
        )
        tables = [Section("Ranking", [text], header, rows)]
        if len(duels := self.duels()) > 1:
            header = ["duration", "NUDD", "best NUDD", "best baseline", "baseline's loss / NUDD's"]
            rows = [
                [seconds(d.duration), d.outcome if d.settled else "not settled", d.nudd, d.baseline, f"{d.ratio:.3g}"]
                for d in duels
            ]
            tables.append(Section("Over the sweep", ["The best of each kind."], header, rows))
        return tables

    def sections(self) -> list[Section]:
        figure, ax = new_figure()
        self.plot(ax)
        ranking, *others = self.tables()
        figures = [("Simulated loss, as a mean over the states.", figure)]
        return [replace(ranking, paragraphs=[self.verdict, *ranking.paragraphs], figures=figures), *others]

    @checked
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Lines over a sweep, solid for NUDD, and bars for one duration."""
        ax = new_axes(ax)
        if len(self.durations) == 1:
            entries, points = zip(*self.ranking(), strict=True)
            colours = ["#0072b2" if entry.family == "nudd" else "#999999" for entry in entries]
            losses = [max(point.loss, RESOLUTION) for point in points]
            ax.barh(range(len(entries)), losses, xerr=[point.sigma for point in points], color=colours, log=True)
            ax.set_yticks(range(len(entries)), [entry.name for entry in entries], parse_math=False)
            ax.set_xlabel(f"simulated loss at {seconds(self.durations[0])} (NUDD in blue)")
            ax.invert_yaxis()
            return ax
        for number, entry in enumerate(sorted(self.entries, key=lambda entry: entry.family != "nudd")):
            times, losses = [p.duration for p in entry.points], [max(p.loss, RESOLUTION) for p in entry.points]
            style, width = ("o-", 2.0) if entry.family == "nudd" else (".--", 1.1)
            ax.loglog(times, losses, style, linewidth=width, markersize=4, label=entry.name, color=f"C{number}")
        ax.set_ylabel("simulated loss")
        duration_axis(ax)
        side_legend(ax)
        return ax

    @checked
    def save(self, folder: PathLike, *, force: bool = False) -> list[Path]:
        """Writes a report, its plot and the numbers into the folder. `force` replaces files that nudd did not write."""
        sections = self.sections()
        contents: list[bytes | str] = [
            report_html("Comparison of sequences", sections, self.notes),
            figure_bytes(sections[0].figures[0][1], "png"),
            json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n",
        ]
        return write_folder(folder, dict(zip(FILES, contents, strict=True)), force=force)

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.entries)} sequences. {self.verdict}>"

    def _repr_html_(self) -> str:
        warnings = [Section("Warnings", self.notes)] if self.notes else []
        return "".join(map(section_html, [*self.sections(), *warnings]))


def _row(rank: int, entry: ComparedSequence, point: MeanLoss, *, with_t2: bool) -> list[object]:
    sigma = f"{point.sigma:.0e}" if point.sigma > 0 else None
    row: list[object] = [rank, entry.name, entry.pulses, loss_text(point.loss), sigma, loss_text(point.worst)]
    if with_t2:
        row.append(entry.t2.text(lambda time: format_quantity(time, "s", 3)) if entry.t2 else None)
    return row
