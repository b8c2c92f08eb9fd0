import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nudd_hw.cli.options import Backend, CalibrationName, Force, Json, SpecOrSchedules
from nudd_hw.cli.output import note, print_table, say, warn
from nudd_hw.errors import listing

if TYPE_CHECKING:
    from nudd_hw.schedule.schedule import Schedule

_MOST_TYPES = 16


def command(
    spec: SpecOrSchedules,
    backend: Backend = None,
    calibration: CalibrationName = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", file_okay=False, help="Write the backend's files here.")
    ] = None,
    budget: Annotated[
        bool | None, typer.Option(help="Estimate the error from each cause. Default: on, but off with --json.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Compile a spec to schedules, and to the backend's own files."""
    from nudd_hw.backends.export import leftovers
    from nudd_hw.budget.budget import error_budget
    from nudd_hw.budget.signs import sign_warnings
    from nudd_hw.cli.budget_output import print_budget
    from nudd_hw.compiler.pipeline import compile_spec
    from nudd_hw.schedule.storage import schedules_json
    from nudd_hw.spec.hints import nesting_hint
    from nudd_hw.spec.spec import load_spec
    from nudd_hw.spec.untouched import untouched_noise
    from nudd_hw.workflows.sources import is_saved_schedules, schedules_from

    source = None if is_saved_schedules(spec) else load_spec(spec, calibration=calibration, backend=backend)
    schedules = compile_spec(source) if source else schedules_from(spec, calibration=calibration, backend=backend)
    shots = source.experiment.shots if source and source.experiment else None
    written = _check_and_write(schedules, shots, out, force)
    warn(warning for schedule in schedules for warning in schedule.warnings)
    warn(untouched_noise(source) if source else ())
    if not as_json:
        _print_summary(schedules)
    estimate = error_budget(source, schedules) if budget or (budget is None and not as_json) else None
    if estimate:
        warn(estimate.warnings)
    elif source:
        warn(sign_warnings(schedules, source.noise, source.compile))
    if as_json:
        sys.stdout.writelines(schedules_json(schedules, budget=estimate.to_dict() if estimate else None))
        print()
    elif estimate:
        print_budget(estimate)
    if hint := nesting_hint(schedules[0].sequence):
        note(f"hint: {hint}")
    if written:
        note(f"wrote {listing((path.relative_to(written[0].parent) for path in written), 6)} in {out}")
    if stale := leftovers(written):
        warn([f"{listing((path.name for path in stale), 4)} in {out}: not from this spec. Remove what is outdated."])


def _check_and_write(schedules: "list[Schedule]", shots: int | None, out: Path | None, force: bool) -> list[Path]:
    from nudd_hw.backends.export import backend_files, check_backend
    from nudd_hw.outputs import write_folder

    # A controller's files come with its checks and warnings, and its compiler takes too long to run twice.
    if out is None or not schedules[0].profile.backend_kind.is_controller:
        warn(check_backend(schedules, shots))
    if out is None:
        return []
    files = backend_files(schedules, shots)
    warn(files.warnings)
    return write_folder(out, files.contents, force=force)


def _print_summary(schedules: "list[Schedule]") -> None:
    from nudd_hw.schedule.schedule_list import ScheduleList

    overview = ScheduleList(schedules).overview()
    say(overview.paragraphs[0])
    if overview.rows:
        print_table(overview.header, overview.rows)
    for paragraph in overview.paragraphs[1:]:
        say(paragraph)
    _print_orders(schedules)


def _print_orders(schedules: "list[Schedule]") -> None:
    from nudd_hw.spec.hints import orders_on_chip, sequence_orders

    first = schedules[0]
    orders = sequence_orders(first.sequence)
    if orders is None:
        return
    say()
    overall = {min(each.sequence.orders, default=0) for each in schedules}
    if len(overall) > 1:
        say(f"The decoupling orders of these sequences go from {min(overall)} to {max(overall)}.")
    elif first.sequence.colours and (chip := orders_on_chip(orders, first.chip)):
        say(f"{chip.title}. `nudd orders` lists them by colour.")
    elif len(orders.types) > _MOST_TYPES or {row.best_known for row in orders.types[1:]} == {orders.overall}:
        say(f"{orders.headline} `nudd orders` lists each error type.")
    else:
        say(orders.headline)
        print_table(*orders.columns())
