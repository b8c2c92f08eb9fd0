"""The sweeps and families that labs run, as the makers' software plays them."""

import math

import numpy as np
import pytest
from controller_bench import BACKENDS, DRAG, SQUARE, assert_plays, bench, record, sweep

from nudd_hw import Spec, compile_spec
from nudd_hw.backends.export import check_backend

pytestmark = pytest.mark.filterwarnings("ignore:the analog outputs change")
each_backend = pytest.mark.parametrize("backend", BACKENDS)

SWEEPS = {
    "cycles": {"family": "xy8", "cycles": [1, 2, 5], "spacing": "440 ns"},
    "order and spacing": {"family": "cpmg", "order": [2, 6], "spacing": ["240 ns", "333 ns"]},
    "kdd": {"family": "kdd", "cycles": 2, "spacing": "200 ns"},
    "custom": {"family": "custom", "times": [0.2, 0.5, 0.9], "phases": [0.3, 1.1, -2.0], "duration": "3 us"},
    "no closing pulse": {"family": "hahn", "cycles": 3, "spacing": "1 us", "closing_pulse": False},
}


def played_rotations(recording, schedules):
    """For each point, the 2 x 2 rotation of the samples themselves, with 0.5 for 40 ns as a turn by pi."""
    samples, rotations = recording.analog["q0", "xy"], []
    for origin, schedule in zip(recording.origins, schedules, strict=True):
        levels = samples[origin : origin + schedule.length]
        total = np.eye(2)
        for level in levels[np.abs(levels) > 0.01]:
            half, axis = math.pi * abs(level) * schedule.dt / 40e-9, level / abs(level)
            off = -1j * math.sin(half)
            total = np.array([[math.cos(half), off * axis.conjugate()], [off * axis, math.cos(half)]]) @ total
        rotations.append(total)
    return rotations


@each_backend
@pytest.mark.parametrize("name", SWEEPS)
def test_each_point_plays_as_scheduled_and_its_negated_twin_ends_in_the_other_state(backend, name, tmp_path):
    calibration = sweep(backend, bench(SQUARE))[0].calibration
    experiment = {"states": ["+y"], "alternating": True}
    schedules = compile_spec(
        Spec(backend=backend, calibration=calibration, sequence=SWEEPS[name], experiment=experiment)
    )
    recording = record(schedules, tmp_path)
    assert_plays(recording, schedules)
    read_as_0 = [abs(rotation[0, 0]) ** 2 for rotation in played_rotations(recording, schedules)]
    assert read_as_0 == pytest.approx([1, 0] * (len(schedules) // 2), abs=1e-4)


@each_backend
def test_a_staggered_chain_plays_each_qubits_own_times(backend, tmp_path):
    # A Pulse Streamer has two analog outputs, and an HDAWG needs one of its eight for the marker.
    if backend == "pulse-streamer":
        qubits = {f"q{k}": {"pi": DRAG, "channels": [k + 1], "intermediate_frequency": "20 MHz"} for k in range(2)}
    else:
        pairs = {"zurich-hdawg": [[1, 2], [3, 4], [7, 8]]}.get(backend, [None] * 3)
        qubits = {f"q{k}": {"pi": DRAG, "channels": pair} for k, pair in enumerate(pairs)}
    couplings = [{"qubits": [f"q{k}", f"q{k + 1}"], "zz": "50 kHz"} for k in range(len(qubits) - 1)]
    sequence = {"family": "xy4", "qubits": "all", "stagger": True, "cycles": [1, 2], "duration": "8 us"}
    schedules = sweep(backend, {**bench(qubits=qubits), "couplings": couplings}, sequence, states=["+x"])
    recording = record(schedules, tmp_path)
    assert_plays(recording, schedules)
    first, second = (np.abs(recording.analog[name, "xy"]) > 0.2 for name in ("q0", "q1"))
    assert (first & ~second).any() and (second & ~first).any()


@each_backend
@pytest.mark.parametrize(
    "sequence",
    [
        {"moos": ["X", "Y"], "orders": [4, 4], "duration": {"start": "0.2 ms", "stop": "10 ms", "points": 50}},
        {"family": "xy8", "cycles": 1000, "spacing": "1 us"},
    ],
    ids=["qdd", "xy8"],
)
def test_long_sweeps_fit_the_memory(backend, sequence):
    """The check raises for what does not fit. On Zurich Instruments it is the SeqC compiler's."""
    schedules = sweep(backend, bench(SQUARE if backend == "pulse-streamer" else DRAG), sequence, states=["+x"])
    assert check_backend(schedules, 1000) == ()
