"""The main job: compile, emulate, fit, report."""

from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

from nudd_hw.analysis.fitting import fit
from nudd_hw.analysis.results import FitResults
from nudd_hw.backends.export import BackendFiles, backend_files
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
from nudd_hw.spec.hints import nesting_hint, sequence_orders
from nudd_hw.spec.spec import Spec, load_spec
from nudd_hw.table import Table
from nudd_hw.workflows.emulate import emulate_compiled, schedules_to_emulate


@dataclass(frozen=True, repr=False)
class Run:
    """What a dry run gave. The ideal model has no schedules. `file_warnings` are about the backend's files."""

    spec: Spec
    schedules: tuple[Schedule, ...]
    table: Table
    fits: FitResults
    file_warnings: tuple[str, ...] = ()

    def report(self) -> str:
        """The report, as one HTML page that needs no network."""
        hint = nesting_hint(self.spec.sequence)
        warnings = [*self.table.warnings, *self.fits.warnings, *self.file_warnings, *filter(None, [hint])]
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
        A Run, with the `spec`, its `schedules`, the `table` of points, their `fits`, and `report()`.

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
        result = Run(spec, tuple(schedules), table, fit(table, spec=spec), file_warnings)
        if out is not None:
            files |= {"fits.json": result.fits.content("fits.json"), "report.html": result.report()}
    finally:
        # The points are kept even if the analysis fails.
        if out is not None:
            write_files({Path(out) / name: content for name, content in files.items()})
    return result
