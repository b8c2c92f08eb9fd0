"""An upload to a stand-in instrument, through pyvisa, proved by what the stand-in then plays."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from nudd_hw.backends.awg.drivers.base import DEFAULT_NAME
from nudd_hw.backends.awg.packing import as_playlist
from nudd_hw.backends.awg.playback import demodulate, largest_error
from nudd_hw.backends.awg.playlist import Playlist, html_summary
from nudd_hw.backends.awg.session import DEFAULT_TIMEOUT, Awg
from nudd_hw.backends.awg.stand_in.instrument import Shot
from nudd_hw.backends.awg.stand_in.server import StandIn
from nudd_hw.emulators.pulse.run import emulate_schedules
from nudd_hw.errors import InputError, NuddError
from nudd_hw.frames import data_frame
from nudd_hw.kinds import checked
from nudd_hw.progress import Progress, silent
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.spec.noise_from import NoiseFrom, load_noise_from
from nudd_hw.table import Table


@dataclass(frozen=True, eq=False, repr=False)
class DryRun:
    """`error` is the playback's largest distance from the schedules, in DAC steps. It is at most 1."""

    playlist: Playlist
    error: float
    shots: tuple[Shot, ...]

    @checked
    def emulate(self, noise_from: NoiseFrom | None = None, *, progress: Progress = silent) -> Table:
        """Run the playback on the emulator, under a noise file, or a spec's [noise], [emulate] and shots."""
        spec = None if noise_from is None else load_noise_from(noise_from)
        if spec and spec.emulate.model != "pulse":
            raise InputError(f'{spec.place}: emulate.model = "ideal" plays no waveforms. Use "pulse".')
        programs = self.playlist.programs
        table = emulate_schedules(
            [program.schedule for program in programs],
            spec.noise if spec else None,
            options=spec.emulate if spec else None,
            shots=spec.experiment.shots if spec and spec.experiment else None,
            plays=[demodulate(program, shot) for program, shot in zip(programs, self.shots, strict=True)],
            progress=progress,
        )
        return replace(table, origin={**table.origin, "playback": f"stand-in {self.playlist.routing.limits.model}"})

    def to_dict(self) -> dict[str, Any]:
        """The playlist's summary and warnings, and the playback's error in DAC steps."""
        return {**self.playlist.summary(), "warnings": list(self.playlist.warnings), "playback_error": self.error}

    def to_pandas(self) -> Any:
        """A pandas.DataFrame with a row for each program and channel: its lowest, highest and resting volts."""
        records = []
        for number, (program, shot) in enumerate(zip(self.playlist.programs, self.shots, strict=True)):
            for channel, played in shot.items():
                full_scale = played.amplitude / 2
                levels = {
                    "low": full_scale * min(run.samples.min() for run in played.runs),
                    "high": full_scale * max(run.samples.max() for run in played.runs),
                    "rest": full_scale * played.held.samples[0],
                }
                records.append({"program": number, **program.point, "channel": channel, **levels})
        return data_frame(records)

    @property
    def headline(self) -> str:
        model, programs = self.playlist.routing.limits.model, self.playlist.count_of_programs
        return f"The dry run passed: a stand-in {model} played {programs} as scheduled."

    def describe(self) -> list[tuple[str, str]]:
        verdict = f"the stand-in's playback matches the schedules within {self.error:.2g} DAC steps"
        return [*self.playlist.describe(), ("dry run", verdict)]

    def __repr__(self) -> str:
        return f"<DryRun of {self.playlist!r}, within {self.error:.2g} DAC steps>"

    def _repr_html_(self) -> str:
        return html_summary("AWG dry run", self.headline, self.describe(), self.playlist.warnings)


@checked
def dry_run(
    schedules: Playlist | Schedule | Iterable[Schedule],
    *,
    name: str = DEFAULT_NAME,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress = silent,
) -> DryRun:
    """Upload to a stand-in, arm it, trigger each program, and compare what it plays with the schedules.

    Raises NuddError if a sample is off by more than one DAC step, or a marker by one sample.

    Args:
        schedules: One schedule, several, or the playlist that `pack` made of them.
        name: The upload's name on the instrument.
        timeout: The longest wait for one exchange with the stand-in, in seconds.
        progress: Called with the groups of waveforms that are sent, and their number in all.

    Returns:
        The playlist, what each trigger played, and the largest error in DAC steps. Its `emulate` runs the playback.

    Example:
        >>> from nudd_hw import Spec, compile_spec, dry_run
        >>> sequence = {"moos": ["X"], "orders": [2], "duration": "4 us"}
        >>> run = dry_run(compile_spec(Spec(calibration="transmon", backend="keysight-m8190a", sequence=sequence)))
        >>> len(run.shots), run.error <= 1
        (1, True)
    """
    playlist = as_playlist(schedules)
    error, shots = 0.0, []
    profile = playlist.programs[0].schedule.profile
    with StandIn(profile) as stand_in, Awg(stand_in.resource, timeout=timeout) as awg:
        stand_in.instrument.reference_input = playlist.routing.settings.reference_frequency
        awg.upload(playlist, name=name, progress=progress)
        awg.arm()
        for number, program in enumerate(playlist.programs):
            stand_in.trigger()
            shots.append(stand_in.shots.pop() if stand_in.shots else {})
            try:
                error = max(error, largest_error(program, shots[-1]))
            except NuddError as difference:
                raise NuddError(
                    f"dry run: program {number} differs from its schedule: {difference}. Do not use this upload. "
                    "Check any change that you made to the profile; otherwise please report it."
                ) from None
    return DryRun(playlist, error, tuple(shots))
