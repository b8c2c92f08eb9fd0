"""The loss that a sequence is expected to have, as a mean over the states and a sum over the qubits.

Noise counts to first order, and faulty pulses exactly. Nothing levels off at a mixed state, so that even sequences
which lose everything have an order.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.pipeline import compile_spec
from nudd_hw.response import su2
from nudd_hw.response.amplitudes import amplitudes
from nudd_hw.response.draws import AxisNoise
from nudd_hw.response.losses import Exposure
from nudd_hw.response.toggling import zz_amplitudes
from nudd_hw.response.trains import RotationSteps, RotationTrain, instant_train, played_train
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.search.problem import Contender, GroupThreats, SearchProblem
from nudd_hw.search.threats import Z_AXIS, FaultCases, FaultRange, SpectralNoise, fault_cases, mean_noise
from nudd_hw.spec.families.pattern import repeat
from nudd_hw.spec.noise import Spectrum
from nudd_hw.spec.sequence import Sequence
from nudd_hw.spec.spec import ENTANGLED_STATES, Experiment

# A shaped pulse is cut into this many steps, which is good to a few percent of the error that its width causes.
_PULSE_STEPS = 16
# Perfect pi pulses: in the xy plane, and about z.
_INSTANT_PULSES = tuple(RotationSteps(np.zeros(1), math.pi * np.eye(3)[[axis]]) for axis in (0, Z_AXIS))


class ExpectedLoss(NamedTuple):
    """`noise` is from spectra, ZZ and a bath; `faults` from wrong angles and detuning; `floor` from T1, T2 and white
    noise, which no timing suppresses. `unseen` is from noise that the data leave room for, and is not in `total`."""

    noise: float
    faults: float
    floor: float
    unseen: float

    @property
    def total(self) -> float:
        return self.noise + self.faults + self.floor

    @property
    def faultless(self) -> float:
        return self.noise + self.floor


def ideal_trains(problem: SearchProblem, sequence: Sequence) -> list[RotationTrain]:
    """Perfect pulses at the exact times for each group, found without compiling."""
    sequence = problem.sample.restricted(sequence)
    pattern, trains = repeat(sequence.cycle(), sequence.cycle_count), []
    for qubit in range(len(problem.threats)):
        gates = [operator[qubit] for operator in pattern.operators]
        plays = np.array([bool(gate) for gate in gates], dtype=bool)[pattern.which]
        which = pattern.which[plays]
        phases = np.array([gate[0].phase if gate else 0.0 for gate in gates])[which]
        kinds = np.array([bool(gate) and gate[0].axis == "z" for gate in gates], dtype=np.int64)[which]
        starts = pattern.times[plays] * problem.ticks
        trains.append(RotationTrain(starts, phases, kinds, _INSTANT_PULSES, (0, problem.ticks)))
    return trains


def real_trains(problem: SearchProblem, schedule: Schedule) -> list[RotationTrain]:
    """The pulses as played for each group. The time of the pulses that prepare and measure counts as waiting."""
    trains = [played_train(schedule, qubit, _PULSE_STEPS) for qubit in range(len(problem.threats))]
    lead = max(own.lead for own in problem.threats)
    return [replace(train, span=(-lead, schedule.length + lead)) for train in trains]


def ideal_loss(problem: SearchProblem, trains: list[RotationTrain]) -> ExpectedLoss:
    """With perfect pulses. Of the faults, only the detuning acts on those."""
    faults = sum(
        len(own.group.members) * filtered_loss(train, [static_detuning(own, problem.ticks)], own.group.harm)
        for own, train in zip(problem.threats, trains, strict=True)
    )
    return _loss(problem, trains, trains, faults)


def played_loss(problem: SearchProblem, schedule: Schedule) -> ExpectedLoss:
    """For a bare schedule on the sample's qubits."""
    trains, ideals = real_trains(problem, schedule), _rounded_trains(schedule)
    faults = sum(
        len(own.group.members) * _fault_loss(train, ideal, own.cases, own.group.harm)
        for own, train, ideal in zip(problem.threats, trains, ideals, strict=True)
    )
    return _loss(problem, trains, ideals, faults)


def nominal_loss(problem: SearchProblem, contender: Contender) -> float:
    """Under the spec's noise exactly as it stands, which is what the emulator plays."""
    return _first_order_nominal_loss(problem, contender) + loss_beyond_first_order(problem, contender)


def _first_order_nominal_loss(problem: SearchProblem, contender: Contender) -> float:
    noise, threats = problem.spec.noise, []
    for own in problem.threats:
        spectral = mean_noise([noise.spectra], own.name, problem.duration, problem.dt, problem.max_pulses)
        cases = fault_cases(noise, own.name, FaultRange(0, 0), spectral, problem.dt, problem.ticks / problem.max_pulses)
        threats.append(replace(own, noise=spectral, cases=cases, unseen=None))
    return played_loss(replace(problem, threats=tuple(threats)), problem.compiled(contender)).total


def loss_beyond_first_order(problem: SearchProblem, contender: Contender) -> float:
    """What the error budget finds beyond `played_loss`: noise on several axes has products that no filter shows."""
    states = [each for each in problem.states if each not in ENTANGLED_STATES]
    if not (problem.has_transverse_noise and problem.sample.is_whole and states):
        return 0.0
    schedules = compile_spec(problem.on_sample(contender, Experiment(states=tuple(states))))
    budget = np.mean([Exposure(schedule, problem.spec.noise, problem.bath).total() for schedule in schedules])
    return max(float(budget) - _first_order_nominal_loss(problem, contender), 0.0)


def losses_by_version(
    problem: SearchProblem, schedules: list[Schedule], versions: Iterable[Iterable[Spectrum]]
) -> Array:
    """[version, schedule]: the loss from the spectra alone, under each version of the model."""
    trains, losses = [real_trains(problem, schedule) for schedule in schedules], []
    for version in map(list, versions):
        row = np.zeros(len(schedules))
        for qubit, own in enumerate(problem.threats):
            noise = mean_noise([version], own.name, problem.duration, problem.dt, problem.max_pulses)
            filtered = np.array([filtered_loss(each[qubit], noise.axes, own.group.harm) for each in trains])
            row += len(own.group.members) * (filtered + _white_loss(noise, own, problem.ticks))
        losses.append(row)
    return np.array(losses)


def loss_with_shifted_spectra(problem: SearchProblem, schedule: Schedule, factor: float) -> float:
    """`played_loss` without the faults, if all frequencies of the noise are multiplied by the factor."""
    threats = []
    for own in problem.threats:
        axes = tuple(noise._replace(omegas=factor * noise.omegas) for noise in own.noise.axes)
        threats.append(replace(own, noise=own.noise._replace(axes=axes)))
    return played_loss(replace(problem, threats=tuple(threats)), schedule).faultless


def static_detuning(own: GroupThreats, ticks: float) -> AxisNoise:
    """The cases' detunings as one mode, slow enough to be static and fast enough to divide by."""
    return AxisNoise(Z_AXIS, np.array([1e-5 / ticks]), np.array([np.mean(own.cases.detunings**2)]))


def filtered_loss(train: RotationTrain, noises: Iterable[AxisNoise], harm: Array) -> float:
    """sum over modes k and axes Q of variances[k] harm[Q] |A_Q(omegas[k])|^2 / 4."""
    loss = 0.0
    for noise in noises:
        values = amplitudes([train], np.array([[noise.axis]]), noise.omegas)[:, 0]
        loss += float(noise.variances @ np.abs(values) ** 2 @ harm) / 4
    return loss


def _rounded_trains(schedule: Schedule) -> list[RotationTrain]:
    return [instant_train(schedule, qubit, rounded=True) for qubit in range(len(schedule.qubits))]


def _loss(
    problem: SearchProblem, trains: list[RotationTrain], ideals: list[RotationTrain], faults: float
) -> ExpectedLoss:
    noise = floor = unseen = 0.0
    for own, train, ideal in zip(problem.threats, trains, ideals, strict=True):
        qubits, harm = len(own.group.members), own.group.harm
        noise += qubits * filtered_loss(train, own.noise.axes, harm)
        unseen += qubits * filtered_loss(train, [own.unseen] if own.unseen else [], harm)
        floor += qubits * (_relaxation_loss(ideal, own) + _white_loss(own.noise, own, problem.ticks))
    for coupling in problem.sample.couplings:
        turned = zz_amplitudes(*(trains[group] for group in coupling.groups)) * problem.dt
        noise += float(coupling.weights @ turned**2)
    if problem.bath:
        noise += problem.bath.loss(ideals, problem.dt, prepared=False)
    return ExpectedLoss(noise, faults, floor, unseen)


def _white_loss(noise: SpectralNoise, own: GroupThreats, ticks: float) -> float:
    return float(noise.white @ own.group.harm) * ticks


def _relaxation_loss(ideal: RotationTrain, own: GroupThreats) -> float:
    """A state on the equator loses T / 2 T2, and one along z the time that it is excited over T1."""
    delays = np.diff(ideal.starts, prepend=ideal.span[0], append=ideal.span[1])
    upright = su2.bloch_rotations(ideal.frames)[:, Z_AXIS, Z_AXIS]
    on_equator = float(own.group.harm[Z_AXIS])
    excited = float(delays @ (1 - on_equator - own.group.height * upright)) / 2
    return on_equator * float(delays.sum()) * own.dephasing_rate / 2 + excited * own.decay_rate


def _fault_loss(train: RotationTrain, ideal: RotationTrain, cases: FaultCases, harm: Array) -> float:
    """From the difference between faulty and perfect pulses, with the same draw of the noise between them."""
    begins, ends = np.append(train.span[0], train.ends), np.append(train.starts, train.span[1])
    noise_phases = np.exp(1j * np.outer(ends, cases.omegas)) - np.exp(1j * np.outer(begins, cases.omegas))
    noise_phases = (noise_phases @ cases.phasors.T).real
    faulty = _whole(train, cases.gains, cases.detunings, noise_phases + np.outer(ends - begins, cases.detunings))
    perfect = _whole(ideal, np.ones(len(cases.gains)), np.zeros(len(cases.gains)), noise_phases)
    errors = su2.error_vectors(su2.multiply(su2.inverse(perfect), faulty))
    return float(np.mean(errors**2 @ harm))


def _whole(train: RotationTrain, gains: Array, detunings: Array, phases_in_delays: Array) -> Array:
    """As `RotationTrain.propagators`, with any turn about z in each delay."""
    identity = [np.ones(len(gains)), np.zeros(len(gains))]
    unitaries = np.array([*(shape.disturbed(gains, detunings) for shape in train.shapes), identity], dtype=complex)
    pulses = unitaries.swapaxes(0, 1)[:, np.append(train.kinds, len(train.shapes))]
    pulses[1, :-1] *= np.exp(1j * train.phases)[:, None]
    return su2.product(pulses * np.exp(-0.5j * phases_in_delays))
