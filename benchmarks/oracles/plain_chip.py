"""Two-level qubits with ZZ, by the exponential of their whole Hamiltonian in each tick. It imports no nudd_hw.

From a schedule it takes the compiler's output alone: each pulse's start, phase, angle and samples.
"""

from functools import reduce
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
LOWERING = np.array([[0, 1], [0, 0]])


def on(qubit, operator, count):
    return reduce(sparse.kron, [sparse.identity(2**qubit), operator, sparse.identity(2 ** (count - qubit - 1))]).tocsr()


def hamiltonians(schedule, zz, detuning, flip_error):
    """(H in rad/s, seconds) for each run of constant drive. `zz` is by pair of indices, and `detuning` by index."""
    count = len(schedule.qubits)
    paulis = [[on(qubit, operator, count) for operator in (X, Y, Z)] for qubit in range(count)]
    static = sum(np.pi * detuning[qubit] * paulis[qubit][2] for qubit in range(count))
    static += sum(2 * np.pi * value / 4 * paulis[a][2] @ paulis[b][2] for (a, b), value in zz.items())
    rabi = np.zeros((schedule.length, count), dtype=complex)
    for row in schedule.table:
        samples = schedule.waveforms[row["waveform"]].envelope()
        angles = (1 + flip_error) * row["angle"] * samples / samples.real.sum() * np.exp(1j * row["phase"])
        rabi[row["start"] : row["start"] + row["length"], row["qubit"]] = angles / schedule.dt
    changes = [0, *np.flatnonzero((rabi[1:] != rabi[:-1]).any(axis=1)) + 1, schedule.length]
    for start, end in pairwise(changes):
        driven = [(rabi[start, k], *paulis[k][:2]) for k in np.flatnonzero(rabi[start])]
        yield static + sum(rate.real / 2 * x + rate.imag / 2 * y for rate, x, y in driven), (end - start) * schedule.dt


def first_state(schedule):
    state = np.zeros(2 ** len(schedule.qubits), dtype=complex)
    state[[0, -1] if schedule.state in ("bell", "ghz") else 0] = 1
    return state / np.linalg.norm(state)


def final_vector(schedule, zz, detuning, flip_error):
    state = first_state(schedule)
    for hamiltonian, seconds in hamiltonians(schedule, zz, detuning, flip_error):
        state = expm_multiply(-1j * seconds * hamiltonian, state)
    return state


def final_density_matrix(schedule, zz, detuning, flip_error, t1, t2):
    count, state = len(schedule.qubits), first_state(schedule)
    one = sparse.identity(2**count)
    jumps = [
        on(k, jump, count) for k in range(count) for jump in (LOWERING / t1**0.5, Z * (0.5 / t2 - 0.25 / t1) ** 0.5)
    ]
    lost = sum(jump.T @ jump for jump in jumps) / 2
    dissipator = sum(sparse.kron(jump, jump) for jump in jumps) - sparse.kron(lost, one) - sparse.kron(one, lost)
    rho = np.kron(state, state.conj())
    for hamiltonian, seconds in hamiltonians(schedule, zz, detuning, flip_error):
        commutator = sparse.kron(hamiltonian, one) - sparse.kron(one, hamiltonian.T)
        rho = expm_multiply(seconds * (dissipator - 1j * commutator).tocsr(), rho)
    return rho.reshape(2**count, -1)


def survivals(schedule, rho, edges):
    """By the name of each series: of the state, and for a product state also of each qubit and each edge."""
    if schedule.state in ("bell", "ghz"):
        return {schedule.state: (first_state(schedule) @ rho @ first_state(schedule)).real}
    count = len(schedule.qubits)
    chances = rho.diagonal().real.reshape((2,) * count)
    found = {schedule.state: chances.flat[0]}
    for part in [*((qubit,) for qubit in range(count)), *edges]:
        name = "-".join(schedule.qubits[qubit] for qubit in sorted(part))
        found[f"{name} {schedule.state}"] = chances[tuple(0 if k in part else slice(None) for k in range(count))].sum()
    return found
