"""A spec, read once into the values that the passes need."""

from dataclasses import dataclass

from nudd_hw.compiler.composite import composite_turns
from nudd_hw.compiler.device_checks import chosen_qubits
from nudd_hw.errors import InputError, located
from nudd_hw.spec.device.calibration import Calibration
from nudd_hw.spec.device.profile import Profile
from nudd_hw.spec.document import fingerprint
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import ENTANGLED_STATES, Experiment, Spec

MAX_PULSES = 4_000_000
MAX_SCHEDULES = 50_000


@dataclass(frozen=True)
class CompileJob:
    """What to compile, and for what. `place` is what errors call the spec."""

    place: str
    sequence: Sequence
    qubits: tuple[str, ...]
    device: Calibration
    profile: Profile
    options: CompileOptions
    experiment: Experiment | None

    @property
    def states(self) -> tuple[str | None, ...]:
        """None stands for the bare sequence."""
        return self.experiment.states if self.experiment else (None,)

    @property
    def negations(self) -> tuple[bool, ...]:
        """For each schedule of one state and duration, whether its last pulse is negated."""
        return (False, True) if self.experiment and self.experiment.alternating else (False,)

    def inputs(self, options: CompileOptions) -> str:
        """The hash of all that is compiled, with the `options` that were applied."""
        experiment = [self.experiment] if self.experiment else []
        return fingerprint(self.sequence, options, *experiment, self.device, self.profile)


def read_job(spec: Spec) -> CompileJob:
    device, profile = spec.load_calibration().snapshot(), spec.load_profile()
    spec = spec.resolved()
    with located(spec.place):
        qubits = chosen_qubits(spec.sequence, device)
    return CompileJob(spec.place, spec.sequence, qubits, device, profile, spec.compile, spec.experiment)


def check_size(job: CompileJob) -> None:
    """Refuse a job that is too large, before any of its pulses is listed."""
    parts = len(composite_turns(job.options.pulse))
    schedules_a_point = len(job.states) * len(job.negations)
    pulses = schedules = 0
    for sequence in job.sequence.series():
        # A cycle with no pulse takes work too, so it counts as one.
        pulse_times = max(sequence.pulse_times, sequence.cycle_count)
        pulses_a_point = pulse_times * len(job.qubits) * parts * schedules_a_point
        # Finding the durations can itself list the pulses.
        points = len(sequence.durations()) if pulses + pulses_a_point <= MAX_PULSES else 1
        pulses += pulses_a_point * points
        schedules += schedules_a_point * points
    if pulses > MAX_PULSES:
        count = f"{pulses:,}" if pulses < 10**18 else "more than 10^18"
        raise InputError(
            f"sequence: {count} pulses over all qubits, cycles, durations and states are above the limit of "
            f"{MAX_PULSES:,}. Lower the orders or the cycles, or split the sweep."
        )
    if schedules > MAX_SCHEDULES:
        raise InputError(f"{schedules:,} schedules are above the limit of {MAX_SCHEDULES:,}. Split the sweep.")


def check_entangled_states(job: CompileJob) -> None:
    for state in ENTANGLED_STATES:
        if state not in job.states:
            continue
        count = len(job.qubits)
        if count < 2 or (state == "bell" and count > 2):
            needed = "two qubits" if state == "bell" else "two or more qubits"
            remedy = "Name them in sequence.qubits." if count < 2 else 'Name two in sequence.qubits, or use "ghz".'
            raise InputError(f"experiment.states: {state} needs {needed}, and the sequence has {count}. {remedy}")
        if len(job.negations) > 1:
            raise InputError(f"experiment.alternating negates a last pulse, which {state} does not have. Remove it.")
        if not job.sequence.closing_pulse:
            raise InputError(f"experiment.states: {state} needs the closing pulses. Remove sequence.closing_pulse.")
