"""The two solvers of pulses, behind one interface."""

from typing import Protocol

import numpy as np

from nudd_hw.arrays import Array, dagger
from nudd_hw.extras import has_extra, require
from nudd_hw.schedule.plays import Play, schedule_plays
from nudd_hw.schedule.schedule import Schedule


class Engine(Protocol):
    name: str

    def plays(self, schedule: Schedule) -> list[Play]:
        """What the schedule sends to the qubits."""

    def solve(self, static: Array, operators: Array, amplitudes: Array, seconds: Array) -> Array:
        """U from time 0 to the end of each step k, in which H = static + amplitudes[k] . operators."""


class NumpyEngine:
    name = "numpy"

    def plays(self, schedule: Schedule) -> list[Play]:
        return schedule_plays(schedule)

    def solve(self, static: Array, operators: Array, amplitudes: Array, seconds: Array) -> Array:
        distinct, which = np.unique(amplitudes, axis=0, return_inverse=True)
        energies, bases = np.linalg.eigh(static + np.tensordot(distinct, operators, axes=1))
        energies, bases = energies[which.ravel()], bases[which.ravel()]
        steps = (bases * np.exp(-1j * energies * seconds[:, None])[:, None, :]) @ dagger(bases)
        for k in range(1, len(steps)):
            steps[k] = steps[k] @ steps[k - 1]
        return np.asarray(steps)


def engine_name(wanted: str) -> str:
    if wanted == "qiskit-dynamics":
        require("pulse", 'emulate.engine = "qiskit-dynamics"')
    elif wanted == "auto":
        return "qiskit-dynamics" if has_extra("pulse") else "numpy"
    return wanted


def make_engine(name: str) -> Engine:
    if name == "numpy":
        return NumpyEngine()
    from nudd_hw.emulators.pulse.dynamics import DynamicsEngine

    return DynamicsEngine()
