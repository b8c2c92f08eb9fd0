"""The compiler: the passes, in order."""

import numpy as np

from nudd_hw.compiler.composite import composite_turns
from nudd_hw.compiler.defined_pulses import add_defined_pulses, with_carrier_phases
from nudd_hw.compiler.device_checks import check_pulses, chosen_qubits
from nudd_hw.compiler.expand import expand
from nudd_hw.compiler.experiment import add_experiment, preparation_ticks, preparations
from nudd_hw.compiler.lower import Track, lower
from nudd_hw.compiler.place import nearest_window, place
from nudd_hw.compiler.robust.joint import place_jointly
from nudd_hw.compiler.signs import choose_flips, design_durations, with_flips
from nudd_hw.compiler.virtual_z import virtual_z_warnings
from nudd_hw.compiler.windows import check_windows
from nudd_hw.errors import InputError, located
from nudd_hw.files import PathLike
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.verify import verify
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile, round_up
from nudd_hw.spec.document import fingerprint
from nudd_hw.spec.spec import Spec, load_spec

MAX_PULSES = 4_000_000
MAX_SCHEDULES = 50_000


def compile_spec(
    spec: PathLike | Spec,
    *,
    calibration: PathLike | Calibration | None = None,
    backend: PathLike | Profile | None = None,
) -> list[Schedule]:
    """One checked schedule for each duration and, within it, each state."""
    spec = load_spec(spec, calibration=calibration, backend=backend)
    sequence, options = spec.sequence, spec.compile
    states: tuple[str | None, ...] = spec.experiment.states if spec.experiment else (None,)
    device, profile = spec.load_calibration(), spec.load_profile()
    with located(spec.place):
        _check_size(spec, len(states))
        qubits = chosen_qubits(sequence, device)
        pattern = expand(sequence, device, qubits)
    warnings = [warning for name in qubits for warning in check_pulses(device, name, profile)]
    if options.z == "virtual":
        warnings += virtual_z_warnings(sequence, pattern)
    tracks = []
    for index, name in enumerate(qubits):
        with located(f"{device.place}: qubits.{name}"):
            tracks.append(lower(pattern, index, name, device.qubits[name], profile, options))

    with located(spec.place):
        tracks, options, carriers, unchecked = add_defined_pulses(tracks, pattern, device, profile, options, MAX_PULSES)
        warnings += unchecked
        prepared = {state: preparations(state, [device.qubits[name] for name in qubits], profile) for state in states}
        check_windows(sequence, tracks, {preparation_ticks(parts) for parts in prepared.values()}, profile)
        inputs = fingerprint(sequence, options, *filter(None, [spec.experiment]), device, profile)

        def bare(duration: float, opens: int = 0, state: str | None = None) -> Schedule:
            point = sequence.replace(duration=duration, min_interval=None, qubits=qubits)
            window = nearest_window(opens, duration / profile.tick, profile.alignment)
            table, waveforms = _placed(tracks, window, profile.alignment)
            end = int((table["start"] + table["length"]).max(initial=window[1]))
            length, frames = round_up(end, profile.alignment), tuple(track.frame for track in tracks)
            return Schedule(
                qubits, window, length, table, waveforms, frames, state, point, device, profile, tuple(warnings), inputs
            )

        flips = []
        if options.signs_for(sequence.family) != "plus":
            flips = choose_flips([bare(duration) for duration in design_durations(sequence)], options)
        schedules = []
        for duration in sequence.durations():
            for state, parts in prepared.items():
                schedule = add_experiment(with_flips(bare(duration, preparation_ticks(parts), state), flips), parts)
                if options.placement == "joint":
                    schedule = place_jointly(schedule, options)
                schedules.append(verify(with_carrier_phases(schedule, carriers)))
    return schedules


def _placed(tracks: list[Track], window: tuple[int, int], alignment: int) -> tuple[np.ndarray, tuple[Waveform, ...]]:
    """All tracks in one table, with their slots, rotations and waveforms numbered across qubits."""
    waveforms: dict[Waveform, int] = {}
    tables, taken = [], 0
    for track in tracks:
        rows = place(track, window, alignment)
        numbers = [waveforms.setdefault(waveform, len(waveforms)) for waveform in track.waveforms]
        rows["waveform"] = np.array(numbers, dtype=np.int32)[rows["waveform"]]
        if taken:
            rows["slot"] += taken
            rows["rotation"] += taken
        taken += len(rows)
        tables.append(rows)
    return np.concatenate(tables) if len(tables) > 1 else tables[0], tuple(waveforms)


def _check_size(spec: Spec, states: int) -> None:
    sequence = spec.sequence
    pulses = sequence.pulse_times * sequence.qubit_count * states * len(composite_turns(spec.compile.pulse))
    schedules = states * (len(sequence.durations()) if pulses <= MAX_PULSES else 1)
    if (total := pulses * schedules // states) > MAX_PULSES:
        count = f"{total:,}" if total < 10**18 else "more than 10^18"
        raise InputError(
            f"sequence: {count} pulses over all qubits, cycles, durations and states are above the limit of "
            f"{MAX_PULSES:,}. Lower the orders or the cycles, or split the sweep."
        )
    if schedules > MAX_SCHEDULES:
        raise InputError(f"{schedules:,} schedules are above the limit of {MAX_SCHEDULES:,}. Split the sweep.")
