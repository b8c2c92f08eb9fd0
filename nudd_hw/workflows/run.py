"""The main job: compile, emulate, fit, report."""

from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from nudd_hw.analysis.fitting import fit
from nudd_hw.analysis.results import FitResults
from nudd_hw.backends.export import backend_files
from nudd_hw.budget.sections import budget_sections
from nudd_hw.files import PathLike, write_files
from nudd_hw.progress import Progress, silent
from nudd_hw.report import Section, report_html, section_html
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.section import schedule_section
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.hints import nesting_hint, sequence_orders
from nudd_hw.spec.spec import Spec, load_spec
from nudd_hw.table import Table
from nudd_hw.workflows.emulate import emulate_compiled, schedules_to_emulate


@dataclass(frozen=True, repr=False)
class Run:
    """What a dry run gave. The ideal model has no schedules."""

    spec: Spec
    schedules: tuple[Schedule, ...]
    table: Table
    fits: FitResults

    def report(self) -> str:
        """The report, as one HTML page that needs no network."""
        hint = nesting_hint(self.spec.sequence)
        warnings = [*self.table.warnings, *self.fits.warnings, *filter(None, [hint])]
        return report_html(f"{self.spec.sequence.label}: simulated dry run", self._sections(), warnings)

    def _sections(self) -> list[Section]:
        sections, schedules = self.fits.sections(), list(self.schedules)
        if orders := sequence_orders(self.spec.sequence):
            sections.append(orders.section())
        if schedules:
            sections += [schedule_section(schedules), *budget_sections(self.spec, schedules)]
        return [*sections, Section("Origin", [self.table.describe()])]

    def __repr__(self) -> str:
        return f"{self.spec.sequence.label}, {self.table.describe()}\n{self.fits!r}"

    def _repr_html_(self) -> str:
        return "".join(map(section_html, self._sections()))


def run(
    spec: PathLike | Spec,
    out: PathLike | None = None,
    *,
    calibration: PathLike | Calibration | None = None,
    backend: PathLike | Profile | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
) -> Run:
    """Compile, emulate and fit. The folder `out` gets report.html, data.csv, fits.json and the backend's files."""
    spec = load_spec(spec, calibration=calibration, backend=backend)
    schedules = schedules_to_emulate(spec)
    # Before the long part, so that a backend refuses at once.
    files = backend_files(schedules) if schedules and out is not None else {}
    table = emulate_compiled(spec, schedules, executor, checkpoint, progress)
    files["data.csv"] = table.to_csv()
    try:
        result = Run(spec, tuple(schedules), table, fit(table, spec=spec))
        if out is not None:
            files |= {"fits.json": result.fits.content("fits.json"), "report.html": result.report()}
    finally:
        # The points are kept even if the analysis fails.
        if out is not None:
            write_files({Path(out) / name: content for name, content in files.items()})
    return result
