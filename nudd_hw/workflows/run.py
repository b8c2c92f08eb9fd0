"""The main job: compile, emulate, fit, report."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from nudd_hw.analysis.chip_summary import ChipSummary
from nudd_hw.analysis.display import warning_lines
from nudd_hw.analysis.fitting import fit
from nudd_hw.analysis.results import FitResults
from nudd_hw.backends.export import BackendFiles, backend_files
from nudd_hw.budget.budget import error_budget
from nudd_hw.budget.result import Budget
from nudd_hw.budget.sections import budget_sections
from nudd_hw.files import PathLike, write_files
from nudd_hw.kinds import checked
from nudd_hw.outputs import check_folder
from nudd_hw.progress import Progress, silent
from nudd_hw.report import Section, report_html, section_html
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.section import schedule_section
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.hints import nesting_hint, orders_on_chip, sequence_orders
from nudd_hw.spec.spec import Spec, load_spec
from nudd_hw.table import Table
from nudd_hw.workflows.emulate import emulate_compiled, schedules_to_emulate
from nudd_hw.workflows.run_summary import RunSummary, summarise


@dataclass(frozen=True, repr=False)
class Run:
    """What a dry run gave. The ideal model has no schedules. `file_warnings` are about the backend's files."""

    spec: Spec
    schedules: tuple[Schedule, ...]
    table: Table
    fits: FitResults
    file_warnings: tuple[str, ...] = ()

    @cached_property
    def _budget(self) -> Budget | None:
        return error_budget(self.spec, self.schedules) if self.schedules else None

    @cached_property
    def summary(self) -> RunSummary:
        """The result in words: its `answer`, and further `remarks`."""
        return summarise(self.spec, self.schedules, self.fits, self._budget)

    @cached_property
    def chip_section(self) -> Section | None:
        """The least, median and largest loss of the qubits and of the edges, if the table has their series."""
        summary = ChipSummary(self.table, self.schedules)
        return summary.section() if summary else None

    @property
    def schedule_warnings(self) -> list[str]:
        """About the backend's files, and about signs that do not suit the noise."""
        return [*self.file_warnings, *(self._budget.warnings if self._budget else ())]

    @property
    def warnings(self) -> list[str]:
        """All that a reader of the result should know, each once."""
        of_fits = warning_lines(self.summary.fits)
        return list(dict.fromkeys([*self.table.warnings, *of_fits, *self.schedule_warnings]))

    def report(self) -> str:
        """The report, as one HTML page that needs no network."""
        title, hint = f"{self.spec.sequence.label}: simulated dry run", nesting_hint(self.spec.sequence)
        return report_html(title, self._sections(), [*self.warnings, *filter(None, [hint])], self.summary.answer)

    def to_pandas(self) -> Any:
        """A pandas.DataFrame of the fits, with one row for each series. `table.to_pandas()` has the points."""
        return self.fits.to_pandas()

    def _sections(self) -> list[Section]:
        """They repeat neither the answer nor the warnings, which stand above them."""
        schedules = list(self.schedules)
        fits = self.summary.fits.sections()[0]
        # The first paragraph is the fits' own answer, which the summary holds.
        sections = [replace(fits, paragraphs=[*self.summary.remarks, *fits.paragraphs[1:]])]
        sections += [self.chip_section] if self.chip_section else []
        sequence = self.spec.resolved().sequence
        if orders := sequence_orders(sequence):
            sections.append(orders.section())
            # The schedules' section has the chip's picture.
            if schedules and sequence.colours and (on_chip := orders_on_chip(orders, schedules[0].chip)):
                sections.append(Section(on_chip.title, (), *on_chip.columns()))
        if self._budget:
            budget = replace(self._budget, warnings=())
            sections += [schedule_section(schedules), *budget_sections(self.spec, schedules, budget)]
        return [*sections, Section("Origin", [self.table.describe(), " ".join(self.fits.reading)])]

    def __repr__(self) -> str:
        return f"{self.spec.sequence.label}, {self.table.describe()}\n{self.fits!r}"

    def _repr_html_(self) -> str:
        top = Section("Dry run", [self.summary.answer, *(f"Warning: {warning}" for warning in self.warnings)])
        return "".join(map(section_html, [top, *self._sections()]))


@checked
def run(
    spec: PathLike | Spec,
    out: PathLike | None = None,
    *,
    calibration: PathLike | Calibration | None = None,
    backend: PathLike | Profile | None = None,
    force: bool = False,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
) -> Run:
    """A dry run: compile a spec, emulate it, and fit T2 and the decoupling order.

    Args:
        spec: A spec or its file.
        out: A folder for report.html, data.csv, fits.json and the backend's files. Without it nothing is written.
        calibration: Replaces the spec's own: a shipped name, a path or a Calibration.
        backend: Replaces the spec's own: a shipped name, a path or a Profile.
        force: Also replace files in `out` that nudd did not write, and a table of measured data.
        executor: Any concurrent.futures.Executor. Without one, all runs in this process.
        checkpoint: A file that keeps finished work until the run ends, so that a stopped run resumes.
        progress: Called with the number of tasks that are done, and their total.

    Returns:
        A Run, with the `spec`, its `schedules`, the `table` of points, their `fits`, all `warnings`, and `report()`.
        Of a chip's series for single qubits and edges, only the worst are fitted.

    Example:
        >>> from nudd_hw import Spec, run
        >>> spec = Spec(
        ...     calibration="trapped-ion",
        ...     sequence={"family": "hahn", "duration": {"start": "1 ms", "stop": "40 ms", "points": 10}},
        ...     experiment={"states": ["+x"]},
        ...     emulate={"engine": "numpy"},
        ...     noise={"t2": "10 ms"},
        ... )
        >>> print(f"{run(spec).fits['+x'].t2.value:.3f} s")
        0.010 s
    """
    spec = load_spec(spec, calibration=calibration, backend=backend)
    schedules = schedules_to_emulate(spec)
    # Before the long part, so that a backend refuses at once.
    shots = spec.experiment.shots if spec.experiment else None
    files, file_warnings = backend_files(schedules, shots) if schedules and out is not None else BackendFiles({})
    if out is not None:
        check_folder(out, [*files, "data.csv", "fits.json", "report.html"], force=force, inputs=[spec.place])
    table = emulate_compiled(spec, schedules, executor, checkpoint, progress)
    files["data.csv"] = table.to_csv()
    try:
        fits = fit(ChipSummary(table, schedules).to_fit(), spec=spec)
        result = Run(spec, tuple(schedules), table, fits, file_warnings)
        if out is not None:
            files |= {"fits.json": result.fits.content("fits.json"), "report.html": result.report()}
    finally:
        # The points are kept even if the analysis fails.
        if out is not None:
            write_files({Path(out) / name: content for name, content in files.items()})
    return result
