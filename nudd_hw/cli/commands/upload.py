import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from warnings import catch_warnings, filterwarnings

import typer

from nudd_hw.cli.options import Backend, CalibrationName, Force, Json
from nudd_hw.cli.output import note, print_json, progress_bar, say, warn
from nudd_hw.errors import InputError, NuddError

if TYPE_CHECKING:
    from nudd_hw.backends.awg.playlist import Playlist
    from nudd_hw.schedule.schedule import Schedule
    from nudd_hw.spec.device.profile import Profile

_RUNS_FROM_PYTHON = (
    "a real-time controller runs from Python, with your own connection: nudd_hw.run_controller(SPEC, controller). "
    "Here, use --dry-run alone."
)


def command(
    spec: Annotated[Path | None, typer.Argument(metavar="SPEC", help="A spec, or a saved schedules.json.")] = None,
    backend: Backend = None,
    calibration: CalibrationName = None,
    resource: Annotated[str | None, typer.Option(metavar="VISA", help="The instrument's VISA address.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the playback of a stand-in or simulator.")] = False,
    arm: Annotated[bool, typer.Option("--arm", help="Once verified, turn the outputs on and leave them on.")] = False,
    trigger: Annotated[int, typer.Option(min=0, metavar="N", help="After --arm, send N software triggers.")] = 0,
    stop: Annotated[bool, typer.Option("--stop", help="Upload nothing: turn the outputs off and stop.")] = False,
    name: Annotated[str, typer.Option(help="The upload's name. It replaces an earlier one of this name.")] = "nudd",
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Erase others' waveforms where memory can only be cleared whole.")
    ] = False,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="The longest wait for one exchange.")] = 30.0,
    visa_library: Annotated[str, typer.Option(help='"@py", or the path of a vendor\'s VISA library.')] = "",
    emulate: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", dir_okay=False, help="After --dry-run, emulate the playback.")
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Load an AWG and verify it, or check a controller's program. Outputs stay off without --arm."""
    from nudd_hw.backends.awg.drivers.base import driver_of
    from nudd_hw.backends.awg.packing import pack
    from nudd_hw.backends.awg.session import Awg
    from nudd_hw.outputs import check_outputs
    from nudd_hw.workflows.controller import schedule_warnings, sweep_from
    from nudd_hw.workflows.sources import is_saved_schedules

    _refuse_if(not resource and not dry_run, "give the instrument's address with --resource, or use --dry-run.")
    _refuse_if(stop and (dry_run or arm), "--stop goes with neither --dry-run nor --arm.")
    _refuse_if(trigger and not arm, "--trigger needs --arm.")
    _refuse_if(emulate and not dry_run, "--emulate needs --dry-run, as it runs the stand-in's playback.")
    check_outputs([emulate], force=force, kind="table", inputs=(spec, calibration, backend))
    if stop and resource:
        profile = backend or _profile_of(spec)
        with _interruptible(), Awg(resource, profile, timeout=timeout, visa_library=visa_library) as awg:
            awg.stop()
        stopped: dict[str, object] = {"resource": resource, "identity": awg.identity, "armed": False}
        _report(stopped, "The outputs are off.", [("instrument", str(awg.identity))], as_json)
        return
    if spec is None:
        raise InputError("give a SPEC to upload, or --stop.")
    schedules, shots = sweep_from(spec, calibration=calibration, backend=backend)
    if schedules[0].profile.backend_kind.is_controller:
        _refuse_if(not dry_run or arm, _RUNS_FROM_PYTHON)
        _refuse_if(emulate, "--emulate runs an AWG's playback. For a controller, use `nudd emulate` on the spec.")
        _controller_dry_run(schedules, shots, as_json)
        return
    playlist = pack(schedules)
    warnings = [*schedule_warnings(schedules), *playlist.warnings]
    trigger_warning = driver_of(playlist.routing.limits).trigger_warning
    if trigger and trigger_warning:
        warnings.append(trigger_warning)
    warn(warnings)
    result = {**playlist.summary(), "warnings": warnings, "dry_run": dry_run, "verified": True}
    if dry_run or not resource:
        _dry_run(playlist, result, name, timeout, None if is_saved_schedules(spec) else spec, emulate, as_json)
        return
    with _interruptible(), Awg(resource, timeout=timeout, leave_armed=arm, visa_library=visa_library) as awg:
        with progress_bar("uploading") as progress:
            awg.upload(playlist, name=name, overwrite=overwrite, progress=progress)
        if arm:
            awg.arm()
        with catch_warnings():
            if trigger_warning:
                filterwarnings("ignore", re.escape(trigger_warning))  # It was printed above.
            for _ in range(trigger):
                awg.trigger()
    state = "ON, waiting for a trigger; --stop turns them off" if arm else "off; --arm turns them on"
    headline = f"Uploaded and verified {playlist.count_of_programs}. The outputs are {state}."
    lines = [*playlist.describe(), ("uploaded", f"to {awg.identity} as {name!r}")]
    _report({**result, "resource": resource, "identity": awg.identity, "armed": arm}, headline, lines, as_json)


def _refuse_if(condition: object, message: str) -> None:
    if condition:
        raise InputError(message)


def _controller_dry_run(schedules: "list[Schedule]", shots: int | None, as_json: bool) -> None:
    from nudd_hw.backends.export import controller_module
    from nudd_hw.workflows.controller import schedule_warnings

    run = controller_module(schedules).play_back(schedules, shots)
    warnings = [*schedule_warnings(schedules), *run.warnings]
    warn(warnings)
    result = {**run.to_dict(), "warnings": warnings, "dry_run": True, "verified": True, "armed": False}
    _report(result, "The dry run passed.", run.describe(), as_json)


def _profile_of(spec: Path | None) -> "Profile":
    from nudd_hw.schedule.storage import load_schedules
    from nudd_hw.spec.spec import load_spec
    from nudd_hw.workflows.sources import is_saved_schedules

    if spec is None:
        raise InputError("--stop needs --backend, or a SPEC that names one.")
    return load_schedules(spec)[0].profile if is_saved_schedules(spec) else load_spec(spec).load_profile()


def _dry_run(
    playlist: "Playlist",
    result: dict[str, object],
    name: str,
    timeout: float,
    noise_from: Path | None,
    out: Path | None,
    as_json: bool,
) -> None:
    from nudd_hw.workflows.dry_run import dry_run

    with progress_bar("uploading") as progress:
        run = dry_run(playlist, name=name, timeout=timeout, progress=progress)
    if out:
        with progress_bar("emulating") as progress:
            run.emulate(noise_from, progress=progress).save(out)
        note(f"wrote {out}")
    _report({**result, "armed": False, "playback_error": run.error}, run.headline, run.describe(), as_json)


def _report(result: dict[str, object], headline: str, lines: list[tuple[str, str]], as_json: bool) -> None:
    if as_json:
        print_json({"format": 1, **result})
    else:
        say(headline)
        for label, text in lines:
            say(f"{label:12} {text}")


@contextmanager
def _interruptible() -> Iterator[None]:
    """Ctrl-C and a request to terminate both end with the outputs off, and a message that says so."""
    from nudd_hw.backends.controllers.running import interrupted_by_termination

    try:
        with interrupted_by_termination():
            yield
    except KeyboardInterrupt as interrupt:
        raise NuddError(" ".join(getattr(interrupt, "__notes__", ["interrupted; nothing was armed."]))) from None
