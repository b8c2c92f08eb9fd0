"""A spec, read once into what the search needs, and the sequences that it tries."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.response.bath_error import TypicalBath
from nudd_hw.response.draws import AxisNoise
from nudd_hw.response.losses import typical_bath
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.waveform import rotation_waveform
from nudd_hw.search.sample import FEW_QUBITS, QubitGroup, QubitSample, sample_of
from nudd_hw.search.threats import (
    Z_AXIS,
    FaultCases,
    FaultRange,
    SpectralNoise,
    fault_cases,
    fault_range,
    mean_noise,
    possible_spectra,
    unseen_noise,
)
from nudd_hw.spec.options import CompileOptions
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import ENTANGLED_STATES, Experiment, Spec


@dataclass(frozen=True)
class Contender:
    """A sequence on all qubits with its passes. `title` replaces the label of one that is written as `custom`."""

    sequence: Sequence
    options: CompileOptions
    title: str = ""


@dataclass(frozen=True, eq=False)
class GroupThreats:
    """For the qubits of one group. `noise` is the mean over the model's versions.

    The rates 1 / T1 and 1 / T2 are by the tick. `lead` is the ticks for which a pi/2 pulse exposes the qubit.
    """

    group: QubitGroup
    name: str
    noise: SpectralNoise
    unseen: AxisNoise | None
    cases: FaultCases
    decay_rate: float
    dephasing_rate: float
    lead: float


@dataclass(frozen=True, eq=False)
class SearchProblem:
    """`spec` has one duration, named qubits, and its calibration and profile in place of their names."""

    spec: Spec
    max_pulses: int
    sample: QubitSample
    faults: FaultRange
    threats: tuple[GroupThreats, ...]

    @property
    def duration(self) -> float:
        return self.spec.sequence.durations()[0]

    @property
    def dt(self) -> float:
        return self.spec.load_profile().tick

    @property
    def ticks(self) -> float:
        return self.duration / self.dt

    @property
    def states(self) -> tuple[str, ...]:
        return (self.spec.experiment or Experiment()).states

    @property
    def _reports_one_qubit(self) -> bool:
        """On a chip, the emulator gives the mean loss of a qubit."""
        return len(self.sample.names) > FEW_QUBITS and not set(self.states) <= set(ENTANGLED_STATES)

    @property
    def reported_share(self) -> float:
        """The emulator's loss over the search's, which is a sum over the qubits."""
        return 1 / len(self.sample.names) if self._reports_one_qubit else 1.0

    @property
    def mixed_loss(self) -> float:
        """The emulator's loss when nothing of the state is left."""
        return 1 - 0.5 ** (1 if self._reports_one_qubit else len(self.sample.names))

    @property
    def has_transverse_noise(self) -> bool:
        return any(noise.axis != Z_AXIS for own in self.threats for noise in own.noise.axes)

    @property
    def tells_x_from_y(self) -> bool:
        """Whether pulses about Y can do better than the same about X."""
        return self.has_transverse_noise or any(group.harm[0] != group.harm[1] for group in self.sample.groups)

    @cached_property
    def bath(self) -> TypicalBath | None:
        return typical_bath(self.spec.noise, len(self.sample.names)) if self.sample.is_whole else None

    @cached_property
    def plain_options(self) -> CompileOptions:
        """The spec's, with the signs that each sequence has by its definition."""
        return self.spec.compile.replace(signs="plus")

    def sequence(self, **keys: object) -> Sequence:
        """A sequence with these keys, on the spec's qubits and in its window."""
        own = self.spec.sequence
        return Sequence.parse({"qubits": own.qubits, "duration": own.duration, **keys}, "sequence").in_full()

    def on_sample(self, contender: Contender, experiment: Experiment | None = None) -> Spec:
        sequence = self.sample.restricted(contender.sequence)
        return self.spec.replace(sequence=sequence, compile=contender.options, experiment=experiment)

    def compiled(self, contender: Contender) -> Schedule:
        """The bare sequence on the sample's qubits. Raises InputError if it does not fit."""
        return compile_spec(self.on_sample(contender))[0]


def problem_of(spec: Spec, max_pulses: int) -> SearchProblem:
    """For a spec with one series and one duration."""
    spec = spec.resolved().replace(calibration=spec.load_calibration(), backend=spec.load_profile())
    sample = sample_of(spec)
    spec = spec.replace(sequence=spec.sequence.replace(qubits=sample.names))
    faults = fault_range(spec.compile, spec.sequence.durations()[0], max_pulses)
    threats = tuple(_threats(spec, group, sample.names[group.first], faults, max_pulses) for group in sample.groups)
    return SearchProblem(spec, max_pulses, sample, faults, threats)


def _threats(spec: Spec, group: QubitGroup, name: str, faults: FaultRange, pulses: int) -> GroupThreats:
    noise, duration, dt = spec.noise, spec.sequence.durations()[0], spec.load_profile().tick
    spectral = mean_noise(possible_spectra(noise), name, duration, dt, pulses)
    rates = []
    for qubit in (spec.load_calibration().qubits[member] for member in group.members):
        t1 = noise.t1 or (noise.from_calibration and qubit.t1) or math.inf
        t2 = noise.t2 or (noise.from_calibration and qubit.t2) or 2 * t1
        rates.append((dt / t1, dt / t2))
    decay_rate, dephasing_rate = np.mean(rates, axis=0).tolist()
    cases = fault_cases(noise, name, faults, spectral, dt, duration / dt / pulses)
    unseen = unseen_noise(noise, name, duration, dt, pulses)
    return GroupThreats(group, name, spectral, unseen, cases, decay_rate, dephasing_rate, _lead(spec, name))


def _lead(spec: Spec, name: str) -> float:
    """While a pi/2 pulse has turned the qubit by an angle, noise on z dephases it by the sine of that angle."""
    if spec.experiment is None or set(spec.experiment.states) <= set(ENTANGLED_STATES):
        return 0.0
    drive = rotation_waveform(spec.load_calibration().qubits[name], math.pi / 2, spec.load_profile()).envelope().real
    return float(np.sin((np.cumsum(drive) - drive / 2) * (math.pi / 2) / drive.sum()).sum())
