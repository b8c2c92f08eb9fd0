from pathlib import Path
from typing import Annotated

from nudd_hw.cli.options import Backend, CalibrationName, Force, Json, Scheduler, SpecPath, Workers
from nudd_hw.cli.output import note, print_json, progress_bar, say, warn
from nudd_hw.cli.reading_flags import flag


def command(
    spec: SpecPath,
    max_pulses: Annotated[int, flag("N", "The most pi pulses of one qubit in the window.")],
    noise_from: Annotated[Path | None, flag("FILE", "A noise file or a spec, in place of the spec's noise.")] = None,
    duration: Annotated[str | None, flag("TIME", "The window. Default: the spec's, or its longest.")] = None,
    effort: Annotated[float, flag("X", "Multiplies the starts of the search for free times.")] = 1.0,
    out: Annotated[Path | None, flag("FILE", "Write the best spec, .toml, or the results, .json.")] = None,
    plot: Annotated[Path | None, flag("FILE", "Write the plot: .png, .svg or .pdf.")] = None,
    report: Annotated[Path | None, flag("FILE", "Write the report: .html.")] = None,
    backend: Backend = None,
    calibration: CalibrationName = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the best sequence for a device, its noise and a budget of pulses."""
    from nudd_hw.analysis.results import PLOT_SUFFIXES
    from nudd_hw.cli.budget_output import print_section
    from nudd_hw.files import write_files
    from nudd_hw.outputs import check_outputs
    from nudd_hw.parallel.tasks import open_executor
    from nudd_hw.workflows.recommend.job import recommend
    from nudd_hw.workflows.recommend.result import kind_of_output

    wanted = ((out, (".toml", ".json")), (plot, PLOT_SUFFIXES), (report, (".html",)))
    kinds = {path: kind_of_output(path, known) for path, known in wanted if path}

    def check() -> None:
        for path, kind in kinds.items():
            check_outputs([path], force=force, kind=kind, inputs=(spec, noise_from, calibration, backend))

    check()
    with open_executor(workers, scheduler) as executor, progress_bar("searching") as progress:
        found = recommend(
            spec,
            max_pulses,
            noise_from=noise_from,
            duration=duration,
            effort=effort,
            calibration=calibration,
            backend=backend,
            executor=executor,
            progress=progress,
        )
    check()  # The files that the spec names are known only now.
    write_files({path: found.content(path) for path in kinds})
    if as_json:
        print_json(found.to_dict())
    else:
        say(found.verdict)
        say()
        print_section(found.table())
    warn(found.warnings)
    for path in kinds:
        note(f"wrote {path}")
