"""A controller's table of several qubits is named and fitted as the emulator's is. The shots are simulated."""

import numpy as np
import pytest
from controller_bench import DRAG

from nudd_hw import Spec, compile_spec, emulate, fit
from nudd_hw.backends.controllers.results import survival_table
from nudd_hw.backends.controllers.running import Acquired

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
T2 = {"q0": 20e-6, "q1": 50e-6}
SHOTS = 4000


def two_qubits(**sequence):
    qubits = {name: {"pi": DRAG, "t2": t2, "readout": {"amplitude": 0.1}} for name, t2 in T2.items()}
    return Spec(
        backend="qblox-qcm",
        calibration={"qubits": qubits, "controller": {"readout": {name: {"threshold": 0.5} for name in T2}}},
        sequence={"family": "cpmg", "qubits": list(T2), **sequence},
        experiment={"states": ["+x"], "alternating": True, "shots": SHOTS},
        emulate={"engine": "numpy", "local_series": True},
    )


def acquired_table(spec):
    schedules, random = compile_spec(spec), np.random.default_rng(1)
    times = np.array([schedule.duration for schedule in schedules])
    signs = np.array([-1 if schedule.negated else 1 for schedule in schedules])
    excited = {}
    for name, t2 in T2.items():
        excited[name] = random.random((SHOTS, len(times))) < (1 - signs * np.exp(-times / t2)) / 2
    return survival_table(Acquired(excited, excited), schedules, SHOTS, "raw.npz")


@pytest.mark.parametrize(
    ("sequence", "ending"),
    [
        ({"order": [2, 4], "duration": {"start": "4 us", "stop": "88 us", "points": 8}}, "+x N=4"),
        ({"order": [2, 4, 8, 12, 16, 24, 32, 44], "spacing": "2 us"}, "+x"),
    ],
)
def test_each_qubits_halves_are_paired_and_its_pulse_counts_grouped(sequence, ending):
    spec = two_qubits(**sequence)
    acquired, emulated = acquired_table(spec), emulate(spec)
    assert {row.series for row in acquired.rows} == {row.series for row in emulated.rows}
    fits = fit(acquired)
    assert {each.series: each.pulses for each in fits.fits} == {each.series: each.pulses for each in fit(emulated).fits}
    assert not any("negated" in each.series for each in fits.fits)
    for name, t2 in T2.items():
        assert fits[f"{name} {ending}"].t2.value == pytest.approx(t2, rel=0.2)
