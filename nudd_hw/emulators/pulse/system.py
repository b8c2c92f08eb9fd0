"""The device as operators: groups of qubits that interact, each in its own rotating frame."""

import math
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

from nudd_hw.arrays import Array
from nudd_hw.compiler.expand import expand
from nudd_hw.emulators.pulse.relaxation import Relaxation, Times
from nudd_hw.errors import InputError, brief, located, nearest
from nudd_hw.response.spin_bath import spin_bath_hamiltonian
from nudd_hw.schedule.schedule import Schedule
from nudd_hw.schedule.waveform import rabi_rate
from nudd_hw.spec.device.calibration import check_coherence
from nudd_hw.spec.noise import Noise, for_qubit, zz_among

# Up to here qubits keep their third level and can have a bath. The folder chip/ takes more.
MOST_IN_FULL = 3
MAX_DIMENSION = 432  # three transmons and four spins


@dataclass(frozen=True, eq=False)
class System:
    """Qubits that interact, and after them the bath. Hamiltonians are in rad/s.

    Between pulses H = static + anharmonic. The second is fast, but commutes with all noise.
    `paulis[k]` and `drives[3 k : 3 k + 3]` are X, Y, Z of the k-th of `qubits`.
    """

    qubits: tuple[int, ...]
    levels: tuple[int, ...]
    bath_size: int
    static: Array
    anharmonic: Array
    drives: Array
    paulis: Array
    relaxation: Relaxation | None


def is_chip(schedule: Schedule) -> bool:
    return len(schedule.qubits) > MOST_IN_FULL


def check_names(schedule: Schedule, noise: Noise) -> None:
    if not schedule.table["angle"].all():
        _check_defined_operators(schedule)
    if noise.hamiltonian:
        raise InputError('noise.hamiltonian: the pulse model has no such term. Use emulate.model = "ideal".')
    named = {
        "detuning": noise.detuning if isinstance(noise.detuning, dict) else (),
        "flip_error": noise.flip_error if isinstance(noise.flip_error, dict) else (),
        "spectra": [name for spectrum in noise.spectra for name in spectrum.qubits or ()],
        "couplings": [name for coupling in noise.couplings or () for name in coupling.qubits],
    }
    for key, names in named.items():
        for name in names:
            if name not in schedule.qubits:
                remedy = nearest(name, schedule.qubits)
                raise InputError(f"noise.{key}: {brief(name)} is not a qubit of the sequence. {remedy}")
    if any(coupling.qubits[0] == coupling.qubits[1] for coupling in noise.couplings or ()):
        raise InputError("noise.couplings: a qubit is coupled to itself. Name two qubits.")


def _check_defined_operators(schedule: Schedule) -> None:
    for numbers in expand(schedule.sequence, schedule.calibration, schedule.qubits).defined:
        for definition in (schedule.calibration.operators[number] for number in numbers):
            if len(definition.qubits) > 1:
                raise InputError(
                    f"the pulse model has no exchange coupling, so it cannot play {brief(str(definition.operator))} "
                    'on several qubits. Use emulate.model = "ideal".'
                )


def zz_by_edge(schedule: Schedule, noise: Noise) -> dict[tuple[int, int], float]:
    return zz_among(schedule.qubits, noise, schedule.calibration)


def coherence_times(schedule: Schedule, noise: Noise, name: str) -> Times:
    times = noise.given_times(schedule.calibration.qubits[name])
    with located(f"noise, qubit {name}"):
        check_coherence(*times)
    return times


def interacting_groups(schedule: Schedule, noise: Noise) -> list[tuple[int, ...]]:
    """Qubits in different groups evolve apart, which keeps the matrices small."""
    if noise.bath or schedule.entangled:
        return [tuple(range(len(schedule.qubits)))]
    groups = [{index} for index in range(len(schedule.qubits))]
    for linked in map(set, zz_by_edge(schedule, noise)):
        joined = set().union(*(group for group in groups if group & linked))
        groups = [group for group in groups if not group & linked] + [joined]
    return sorted(tuple(sorted(group)) for group in groups)


def level_counts(schedule: Schedule) -> list[int]:
    return [2 if schedule.calibration.qubits[name].anharmonicity is None else 3 for name in schedule.qubits]


def _paulis(levels: int) -> Array:
    """I, X, Y, Z. X and Y leave a third level alone: noise on that transition is far off resonance."""
    x, y = np.zeros((2, levels, levels), dtype=complex)
    x[0, 1], x[1, 0], y[0, 1], y[1, 0] = 1, 1, -1j, 1j
    return np.array([np.eye(levels), x, y, np.diag(1 - 2 * np.arange(levels))])


def build_system(schedule: Schedule, noise: Noise, group: tuple[int, ...], seed: int, realization: int) -> System:
    names = [schedule.qubits[index] for index in group]
    levels = tuple(level_counts(schedule)[index] for index in group)
    bath_size = 2**noise.bath.spins if noise.bath else 1
    size = math.prod(levels) * bath_size
    if size > MAX_DIMENSION:
        raise InputError(f"noise.bath: qubits and bath have {size} levels, above {MAX_DIMENSION}. Use fewer spins.")

    def on(k: int, operator: Array) -> Array:
        before = math.prod(levels[:k])
        return np.kron(np.kron(np.eye(before), operator), np.eye(size // before // levels[k]))

    paulis = np.array([[on(k, operator) for operator in _paulis(count)[1:]] for k, count in enumerate(levels)])
    static, anharmonic = np.zeros((2, size, size), dtype=complex)
    drives, times = [], []
    for k, name in enumerate(names):
        qubit = schedule.calibration.qubits[name]
        lowering = on(k, np.diag(np.sqrt(np.arange(1, levels[k])), 1))
        static += math.pi * for_qubit(noise.detuning, name) * paulis[k, 2]
        anharmonic += math.tau * (qubit.anharmonicity or 0) * on(k, np.diag(np.arange(levels[k]) == 2))
        gain = (1 + for_qubit(noise.flip_error, name)) / 2
        xy, z = (gain * rabi_rate(qubit, schedule.profile, axis) for axis in ("xy", "z"))
        drives += [xy * (lowering + lowering.T), xy * 1j * (lowering.T - lowering), z * paulis[k, 2]]
        times.append(coherence_times(schedule, noise, name))
    for (first, second), zz in zz_among(names, noise, schedule.calibration).items():
        static += math.tau * zz / 4 * paulis[first, 2] @ paulis[second, 2]
    if noise.bath:
        basis = [reduce(np.kron, factors) for factors in product(*map(_paulis, levels))]
        static += spin_bath_hamiltonian(noise.bath, basis, seed, realization)
    relaxation = Relaxation(levels, tuple(times)) if any(t1 or t2 for t1, t2 in times) else None
    return System(group, levels, bath_size, static, anharmonic, np.array(drives), paulis, relaxation)
