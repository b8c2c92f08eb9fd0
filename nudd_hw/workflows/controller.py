"""A sweep on the user's own real-time controller, from the spec to the table of results."""

import math
import os
import secrets
import tempfile
import time
import warnings
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from nudd_hw.backends.controllers.playback import ControllerDryRun
from nudd_hw.backends.controllers.results import raw_file, survival_table
from nudd_hw.backends.export import controller_module
from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.errors import InputError, NuddError, brief, listing, warn_caller
from nudd_hw.files import PathLike, write_file
from nudd_hw.kinds import checked
from nudd_hw.schedule.schedule import Schedule, as_list
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.spec import Spec, load_spec
from nudd_hw.table import Table
from nudd_hw.workflows.sources import is_saved_schedules, schedules_from

SweepSource = PathLike | Spec | Schedule | Iterable[Schedule]


def sweep_from(
    source: SweepSource, *, calibration: PathLike | Calibration | None = None, backend: PathLike | Profile | None = None
) -> tuple[list[Schedule], int | None]:
    """The schedules, and the shots that their spec asks for. Schedules themselves hold no shots."""
    if isinstance(source, str | os.PathLike) and is_saved_schedules(source):
        return schedules_from(source, calibration=calibration, backend=backend), None
    if isinstance(source, Spec | str | os.PathLike):
        spec = load_spec(source, calibration=calibration, backend=backend)
        return compile_spec(spec), spec.experiment.shots if spec.experiment else None
    return as_list(source), None


def schedule_warnings(schedules: Iterable[Schedule]) -> list[str]:
    """Each once, though most come with every schedule of a sweep."""
    return list(dict.fromkeys(chain.from_iterable(schedule.warnings for schedule in schedules)))


@checked
def dry_run_controller(source: SweepSource, *, shots: int | None = None) -> ControllerDryRun:
    """Play a controller's program in its maker's offline checker, and compare that with the schedules.

    Raises NuddError if a pulse, a marker's edge or an acquisition differs. It needs the controller's extra.

    Args:
        source: A spec or its file, schedules, or a saved schedules.json, for Qblox, Zurich or a Pulse Streamer.
        shots: How many times the whole sweep is played. By default the spec's `experiment.shots`, or else once.

    Returns:
        The `checker` that played it, the largest `error` in DAC steps, and the `warnings`. It displays the wiring.

    Example:
        >>> from nudd_hw import Spec, dry_run_controller
        >>> sequence = {"family": "xy8", "duration": "8 us"}
        >>> dry_run_controller(Spec(calibration="nv-centre", backend="pulse-streamer", sequence=sequence)).error <= 1
        True
    """
    schedules, spec_shots = sweep_from(source)
    run: ControllerDryRun = controller_module(schedules).play_back(schedules, spec_shots if shots is None else shots)
    return replace(run, warnings=(*schedule_warnings(schedules), *run.warnings))


@checked
def run_controller(
    source: SweepSource,
    controller: Any,
    *,
    shots: int | None = None,
    raw: PathLike | None = None,
    timeout: float = 60.0,
) -> Table | None:
    """Load a sweep into your Qblox Cluster, Zurich instrument or Pulse Streamer, and run it to its end.

    Every limit is checked before the controller is changed. After a fault or Ctrl-C its outputs are stopped.

    Args:
        source: A spec or its file, schedules, or a saved schedules.json. Its backend must be this controller's.
        controller: Your connected `qblox_instruments.Cluster`, LabOne Q `Session` or `pulsestreamer.PulseStreamer`.
        shots: How many times the whole sweep is played. By default the spec's `experiment.shots`, or else once.
        raw: A new .npz file for the raw results, which is written before they are evaluated. By default
            raw-DATE-TIME-ID.npz in the working directory.
        timeout: How many seconds beyond the sweep's own length to wait for its end. It includes the wait for a
            trigger. LabOne Q uses its own.

    Returns:
        A Table of survival probabilities for `fit`, if the controller acquires: a QRM or an SHFQC does where the spec
        has states and the qubits a `readout.amplitude`. Otherwise None.

    Example:
        >>> from nudd_hw import Spec, run_controller
        >>> from qblox_instruments import Cluster, ClusterType
        >>> cluster = Cluster("dummy", dummy_cfg={2: ClusterType.CLUSTER_QCM, 4: ClusterType.CLUSTER_QRM})
        >>> sequence = {"moos": ["X", "Y"], "orders": [2, 2], "duration": ["10 us", "20 us"]}
        >>> spec = Spec(calibration="transmon", backend="qblox-qcm", sequence=sequence, experiment={"shots": 100})
        >>> table = run_controller(spec, cluster, raw="raw.npz")
        >>> len(table.rows), table.origin["placeholder"]
        (6, 'a dummy Qblox Cluster')
        >>> cluster.close()
    """
    if math.isnan(timeout) or timeout < 0:
        raise InputError(f"timeout = {brief(timeout)} is no time. Give a number of seconds.")
    schedules, spec_shots = sweep_from(source)
    shots = spec_shots if shots is None else shots
    module, raw_path = controller_module(schedules), _new_raw_path(raw)
    notes = [*schedule_warnings(schedules), *module.check_playable(schedules, shots)]
    warn_caller(notes)
    acquired = module.run(schedules, shots, controller, float(timeout))
    if acquired is None:
        return None
    count = int(shots or 1)
    raw_path = _save(raw_path, raw_file(acquired, schedules, count))
    if acquired.faults:
        raise NuddError(
            f"the run failed: {listing(acquired.faults, 3)}. The outputs are stopped. "
            f"What was acquired is in {raw_path}."
        )
    table = survival_table(acquired, schedules, count, str(raw_path))
    return replace(table, warnings=(*table.warnings, *notes))


def _new_raw_path(raw: PathLike | None) -> Path:
    if raw is None:
        return Path(f"raw-{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(2)}.npz")
    if os.path.lexists(raw):
        raise InputError(f"{raw}: this exists, and raw results are never replaced. Choose another name.")
    return Path(raw)


def _save(path: Path, content: bytes) -> Path:
    """A measurement must not be lost to a full disk or a wrong folder, so the system's temporary folder stands in."""
    try:
        write_file(path, content)
    except NuddError as error:
        path = Path(tempfile.mkdtemp(prefix="nudd-")) / "raw.npz"
        write_file(path, content)
        warnings.warn(f"{error} The raw results are in {path} instead.", stacklevel=4)
    return path
