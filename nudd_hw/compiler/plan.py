"""The passes that do not depend on the duration: from a sequence to each qubit's pulses."""

from collections.abc import Mapping
from dataclasses import dataclass

from nudd_hw.compiler.defined_pulses import add_defined_pulses
from nudd_hw.compiler.device_checks import check_pulses
from nudd_hw.compiler.expand import expand
from nudd_hw.compiler.experiment import preparation_ticks, preparations
from nudd_hw.compiler.job import MAX_PULSES, CompileJob
from nudd_hw.compiler.lower import PhasedWaveform, QubitTrack, lower
from nudd_hw.compiler.place import nearest_window, place_tracks
from nudd_hw.compiler.virtual_z import virtual_z_warnings
from nudd_hw.errors import located
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.waveform import Waveform
from nudd_hw.spec.device.profile import round_up
from nudd_hw.spec.families.pattern import Pattern
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.sequence import Sequence


@dataclass(frozen=True, eq=False)
class PulsePlan:
    """All pulses of a sequence, not yet placed in a window.

    `options` are the job's, as far as they apply to these pulses. `prepared` has each state's preparing pulses.
    """

    job: CompileJob
    sequence: Sequence
    tracks: list[QubitTrack]
    prepared: Mapping[str | None, dict[int, PhasedWaveform]]
    options: CompileOptions
    carriers: Mapping[Waveform, float]
    warnings: tuple[str, ...]
    inputs: str

    @property
    def openings(self) -> set[int]:
        """The ticks at which the window opens, over all states."""
        return {preparation_ticks(pulses) for pulses in self.prepared.values()}


def plan_pulses(job: CompileJob, sequence: Sequence) -> PulsePlan:
    device, profile = job.device, job.profile
    with located(job.place):
        pattern = expand(sequence, device, job.qubits)
    warnings = [warning for name in job.qubits for warning in check_pulses(device, name, profile)]
    if job.options.z == "virtual":
        warnings += virtual_z_warnings(sequence, pattern)
    tracks = _lower_all(job, pattern)
    with located(job.place):
        defined = add_defined_pulses(tracks, pattern, device, profile, job.options, MAX_PULSES)
        qubits = [device.qubits[name] for name in job.qubits]
        prepared = {state: preparations(state, qubits, profile) for state in job.states}
    return PulsePlan(
        job=job,
        sequence=sequence,
        tracks=defined.tracks,
        prepared=prepared,
        options=defined.options,
        carriers=defined.carriers,
        warnings=(*warnings, *defined.warnings),
        inputs=job.inputs(defined.options),
    )


def _lower_all(job: CompileJob, pattern: Pattern) -> list[QubitTrack]:
    tracks = []
    for index, name in enumerate(job.qubits):
        with located(f"{job.device.place}: qubits.{name}"):
            tracks.append(lower(pattern, index, name, job.device.qubits[name], job.profile, job.options))
    return tracks


def place_in_window(plan: PulsePlan, duration: float, state: str | None = None) -> Schedule:
    """The decoupling pulses on their nearest ticks, with room before the window to prepare `state`."""
    job, alignment = plan.job, plan.job.profile.alignment
    opens = preparation_ticks(plan.prepared[state]) if state else 0
    window = nearest_window(opens, duration / job.profile.tick, alignment)
    table, waveforms = place_tracks(plan.tracks, window, alignment)
    end = int((table["start"] + table["length"]).max(initial=window[1]))
    return Schedule(
        qubits=job.qubits,
        window=window,
        length=round_up(end, alignment),
        table=table,
        waveforms=waveforms,
        frames=tuple(track.frame for track in plan.tracks),
        state=state,
        sequence=plan.sequence.replace(duration=duration, min_interval=None, spacing=None, qubits=job.qubits),
        calibration=job.device,
        profile=job.profile,
        warnings=plan.warnings,
        inputs=plan.inputs,
        swept=job.sequence.swept_key is not None,
    )
