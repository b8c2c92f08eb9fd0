"""Loading a program into the user's Cluster, running it, and fetching what it acquired."""

import io
import tempfile
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, nullcontext, redirect_stdout
from functools import partial
from typing import Any

import numpy as np

from nudd_hw.backends.controllers.qblox.assembly import TRIGGER_ADDRESS
from nudd_hw.backends.controllers.qblox.program import QBLOX, QbloxProgram, SequencerProgram
from nudd_hw.backends.controllers.qblox.sequences import ACQUISITION, marker_levels, quiet_sequence
from nudd_hw.backends.controllers.running import Acquired, require_methods, stopped_on_failure, wait_until
from nudd_hw.backends.controllers.wiring import AnalogLine, DigitalLine
from nudd_hw.errors import InputError, NuddError, listing

# What another script may have left in a sequencer, and what would change our pulses. Its mixer correction stays.
_NEUTRAL = {
    "marker_ovr_en": False,
    "nco_phase_offs": 0,
    "gain_awg_path0": 1.0,
    "gain_awg_path1": 1.0,
    "offset_awg_path0": 0.0,
    "offset_awg_path1": 0.0,
    "cont_mode_en_awg_path0": False,
    "cont_mode_en_awg_path1": False,
    "upsample_rate_awg_path0": 0,
    "upsample_rate_awg_path1": 0,
}
_STILL_WAITING = (
    "Check the trigger, and that no sequencer of another module has sync_en on. Or give a longer `timeout`."
)
NO_ASSEMBLER = (
    "Qblox's assembler does not start on this computer: on Linux, those after version 1.1.1 need glibc 2.38. A real "
    'cluster has its own. To get one that starts, run: pip install "qblox-instruments==1.1.1"'
)

# A module's type and its number among those of that type.
ModuleName = tuple[str, int]


@contextmanager
def in_scratch_folder() -> Iterator[None]:
    """A dummy cluster's assembler writes its files into the working directory."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield


def assembler_starts(dummy_sequencer: Any) -> bool:
    """The library says only "Assembly failed" when its assembler cannot start, so try a program that is right."""
    try:
        with in_scratch_folder(), redirect_stdout(io.StringIO()):
            dummy_sequencer.sequence(quiet_sequence(0))
    except RuntimeError:
        return False
    return True


def run_on_cluster(program: QbloxProgram, cluster: Any, timeout: float) -> Acquired | None:
    require_methods(cluster, ("get_connected_modules", "arm_sequencer"), "a qblox_instruments.Cluster")
    modules = _find_modules(program, cluster)
    players = [(part, modules[part.module_type, part.module].sequencers[part.sequencer]) for part in program.sequencers]
    stops: list[Callable[[], object]] = [module.stop_sequencer for module in modules.values()]
    stops += [module.disconnect_outputs for module in modules.values()]
    stops += [partial(_silence, part, sequencer) for part, sequencer in players]
    is_dummy = getattr(cluster, "is_dummy", False)
    if is_dummy and not assembler_starts(players[0][1]):
        raise NuddError(f"a dummy cluster cannot load a program. {NO_ASSEMBLER}")
    with in_scratch_folder() if is_dummy else nullcontext(), stopped_on_failure(QBLOX.name, stops):
        for module in modules.values():
            _release(module)
        for part, sequencer in players:
            # A stopped program leaves its offset on, which must not reach an output when that is connected.
            _silence(part, sequencer)
        if program.layout.calibration.controller.wait_for_trigger:
            cluster.ext_trigger_input_trigger_address(TRIGGER_ADDRESS)
            cluster.ext_trigger_input_trigger_en(True)
        faults = play(players, program.layout.run_seconds + timeout)
        acquired = _fetch(program, players, _placeholder(cluster), faults, timeout)
        if faults and acquired is None:
            raise RuntimeError(listing(faults))
        for part, sequencer in players:
            sequencer.sync_en(False)
            if faults:
                _silence(part, sequencer)
    return acquired


def _find_modules(program: QbloxProgram, cluster: Any) -> dict[ModuleName, Any]:
    """The modules that the program needs. They are guessed only where the cluster leaves no choice."""
    settings, present = program.layout.calibration.controller, cluster.get_connected_modules()
    baseband = {slot: module for slot, module in present.items() if not module.is_rf_type}
    by_type = {
        "QCM": sorted(slot for slot, module in baseband.items() if module.is_qcm_type),
        "QRM": sorted(slot for slot, module in baseband.items() if module.is_qrm_type),
    }
    given = {"QCM": list(settings.slots), "QRM": [settings.readout_slot] if settings.readout_slot else []}
    modules: dict[ModuleName, Any] = {}
    for module_type, key in (("QCM", "controller.slots"), ("QRM", "controller.readout_slot")):
        numbers = {part.module for part in program.sequencers if part.module_type == module_type}
        if not numbers:
            continue
        needed, fitted = max(numbers) + 1, by_type[module_type]
        slots = given[module_type] or (fitted if len(fitted) == needed else [])
        if len(set(slots)) < max(needed, len(slots)) or not set(slots) <= set(fitted):
            without = " To play with no readout, remove readout.amplitude." if module_type == "QRM" else ""
            raise InputError(
                f"{program.layout.calibration.place}: the sweep needs {needed} baseband {module_type}, and the cluster "
                f"has them in the slots [{listing(fitted)}]. Set {key} to those that are cabled.{without}"
            )
        modules |= {(module_type, number): baseband[slots[number]] for number in numbers}
    return modules


def _release(module: Any) -> None:
    """Nothing else of this module may play into our outputs, or keep our sequencers waiting for it."""
    module.stop_sequencer()
    module.disconnect_outputs()
    for sequencer in module.sequencers:
        sequencer.sync_en(False)


def _silence(part: SequencerProgram, sequencer: Any) -> None:
    """Stopping a sequencer leaves its offsets and markers as they are. Only a program clears them."""
    sequencer.sync_en(False)
    sequencer.sequence(quiet_sequence(marker_levels(part.line)[0] if isinstance(part.line, DigitalLine) else 0))
    sequencer.arm_sequencer()
    sequencer.start_sequencer()
    wait_until(partial(_has_stopped, sequencer), 5, "A sequencer does not stop.")


def _has_stopped(sequencer: Any) -> bool:
    return bool(sequencer.get_sequencer_status().state.name == "STOPPED")


def play(players: list[tuple[SequencerProgram, Any]], seconds: float) -> tuple[str, ...]:
    """Load each sequencer, run them together for at most this long, and return the errors that they report."""
    for part, sequencer in players:
        sequencer.sequence(part.sequence)
        for name, value in {**_NEUTRAL, **part.settings, "sync_en": True}.items():
            sequencer.parameters[name].set(value)
        if part.module_type == "QRM":
            sequencer.delete_acquisition_data(all=True)
    for _, sequencer in players:
        sequencer.arm_sequencer()
    for _, sequencer in players:
        sequencer.start_sequencer()
    wait_until(lambda: all(_has_stopped(sequencer) for _, sequencer in players), seconds, _STILL_WAITING)
    faults = []
    for part, sequencer in players:
        status = sequencer.get_sequencer_status()
        flags = [flag.name for flag in status.err_flags]
        if any(flag.name == "FORCED_STOP" for flag in (*status.info_flags, *status.warn_flags)):
            flags.append("FORCED_STOP")
        faults += [f"the sequencer of {part.line.name} reports {flag}" for flag in flags]
    return tuple(faults)


def _placeholder(cluster: Any) -> str:
    if getattr(cluster, "is_dummy", False):
        return "a dummy Qblox Cluster"
    return "q1simulator" if cluster.get_idn().get("vendor") == "Q1Simulator" else ""


def _fetch(
    program: QbloxProgram,
    players: list[tuple[SequencerProgram, Any]],
    placeholder: str,
    faults: tuple[str, ...],
    timeout: float,
) -> Acquired | None:
    results, excited = {}, {}
    for part, sequencer in players:
        if isinstance(part.line, AnalogLine) and part.line.axis == "readout":
            if not faults:
                wait_until(sequencer.get_acquisition_status, timeout, "The QRM does not finish its acquisitions.")
            bins = sequencer.get_acquisitions()[ACQUISITION]["acquisition"]["bins"]
            shape = (-1, len(program.layout.points))
            in_phase, quadrature = (np.array(bins["integration"][path], dtype=float) for path in ("path0", "path1"))
            results[part.line.qubit] = (in_phase + 1j * quadrature).reshape(shape)
            excited[part.line.qubit] = np.array(bins["threshold"], dtype=float).reshape(shape)
    return Acquired(results, excited, placeholder, faults) if results else None
