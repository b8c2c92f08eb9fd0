from pathlib import Path
from typing import Annotated

import typer

from nudd_hw.cli.options import Backend, CalibrationName, Json, SpecOrSchedules
from nudd_hw.cli.output import note, print_table, say, warn
from nudd_hw.units import seconds


def command(
    spec: SpecOrSchedules,
    backend: Backend = None,
    calibration: CalibrationName = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the backend's files here.")] = None,
    as_json: Json = False,
) -> None:
    """Compile a spec to schedules, and to the backend's own files."""
    from nudd_hw.backends.export import export
    from nudd_hw.compiler.storage import schedules_from, schedules_json
    from nudd_hw.compiler.summary import summarise

    schedules = schedules_from(spec, calibration=calibration, backend=backend)
    written = export(schedules, out) if out else []
    warn(warning for schedule in schedules for warning in schedule.warnings)
    if as_json:
        print(schedules_json(schedules))
    else:
        first = schedules[0]
        say(f"{first.sequence.label} on {', '.join(first.qubits)}, tick {seconds(first.dt)}")
        rows = [
            (
                seconds(s.duration),
                s.state,
                f.pulses,
                seconds(f.shortest_gap),
                f"{100 * f.duty_cycle:.3g}%",
                seconds(f.timing_error),
            )
            for s, f in zip(schedules, map(summarise, schedules), strict=True)
        ]
        print_table(["duration", "state", "pulses", "shortest gap", "duty cycle", "largest timing error"], rows)
    for path in written:
        note(f"wrote {path}")
