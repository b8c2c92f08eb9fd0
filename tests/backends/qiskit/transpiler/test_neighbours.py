from itertools import combinations

import numpy as np
import pytest
from circuit_support import assert_in_paper_frame, length_of, line_target, physical_pulses
from support import device

import nudd_hw
from nudd_hw.emulators.pulse.states import final_states
from nudd_hw.schedule.plays import Play
from nudd_hw.spec.noise import Noise
from nudd_hw.spec.spec import EmulateOptions

pytestmark = pytest.mark.qiskit
qiskit = pytest.importorskip("qiskit")

JOINT = ["XI", "IX", "YY"]


def idle(*ticks):
    circuit = qiskit.QuantumCircuit(len(ticks))
    for qubit, length in enumerate(ticks):
        circuit.sx(qubit)
        circuit.delay(length, qubit)
        circuit.rz(np.pi, qubit)
        circuit.sx(qubit)
    return circuit


def emulated_loss(circuit, target, zz):
    """The chance of not ending in 00, with the circuit's physical pulses as square pulses of 8 ns."""
    duration = length_of(circuit, target) * 1e-9
    spec = nudd_hw.Spec(
        sequence={"family": "free", "qubits": ["q0", "q1"], "duration": duration}, calibration=device(8, 8)
    )
    plays = [
        Play(qubit, "xy", pulse.start, np.full(8, 0.5 * pulse.angle / np.pi * np.exp(1j * pulse.phase)))
        for qubit, pulses in physical_pulses(circuit, target).items()
        for pulse in pulses
    ]
    (state,) = final_states(
        nudd_hw.compile_spec(spec)[0],
        Noise(couplings=[{"qubits": ["q0", "q1"], "zz": zz}]),
        options=EmulateOptions(engine="numpy"),
        plays=sorted(plays, key=lambda play: play.start),
    )
    return float(np.diag(state).real[1:].sum())


def test_in_the_emulator_only_the_joint_sequence_removes_zz():
    target, circuit = line_target(2, dt=1e-9), idle(20_000, 20_000)
    same, joint = (nudd_hw.PadNudd(target, moos)(circuit) for moos in (["X", "Y"], JOINT))
    for zz in (2e3, 10e3):
        first_order = np.sin(2 * np.pi * zz * 20e-6 / 4) ** 2
        assert emulated_loss(circuit, target, zz) == pytest.approx(first_order, rel=0.01)
        assert emulated_loss(same, target, zz) == pytest.approx(first_order, rel=0.01)
        assert emulated_loss(joint, target, zz) < 1e-4 * first_order


def zz_share(pulses, first, second, window):
    """The mean over the window of the product of both qubits' signs of Z."""
    flips = sorted(p.centre for qubit in (first, second) for p in pulses[qubit] if p.angle > 2)
    lengths = np.diff([window[0], *np.clip(flips, *window), window[1]])
    return abs(lengths[::2].sum() - lengths[1::2].sum()) / (window[1] - window[0])


@pytest.mark.parametrize("orders", [(2, 2, 2), (1, 2, 3)])
def test_a_chain_plays_one_moos(orders):
    target, padding = line_target(5, [8, 8, 12, 8, 6]), nudd_hw.PadNudd(line_target(5, [8, 8, 12, 8, 6]), JOINT, orders)
    pulses = physical_pulses(padding(idle(10_000, 10_000, 9_992, 10_000, 10_004)), target)
    shared = [window for window in padding.report.inserted if window.partners]
    assert [len(window.partners) for window in shared] == [4] * 5
    window = shared[0].start, shared[0].end - (24 if orders[0] % 2 else 0)
    for qubit in range(5):
        assert_in_paper_frame(pulses[qubit][1:-1], [string[qubit % 2] for string in JOINT], orders, window)
    assert max(zz_share(pulses, qubit, qubit + 1, window) for qubit in range(4)) < 3e-3


def test_windows_that_overlap_in_part_are_cut():
    target = line_target(3)
    padding = nudd_hw.PadNudd(target, JOINT)
    padding(idle(9_000, 3_000, 100))
    found = {(w.qubit, w.start, w.end): (w.sequence, w.partners) for w in padding.report.inserted}
    assert found == {
        (0, 8, 6008): ("QDD(2,2) X in Y", ()),
        (0, 6008, 9008): ("NUDD(2,2,2) XI in IX in YY", (1,)),
        (1, 6008, 9008): ("NUDD(2,2,2) XI in IX in YY", (0,)),
        (2, 8908, 9008): ("QDD(2,1) X in Y", ()),
    }


def test_a_short_overlap_steps_down_but_keeps_zz_suppressed():
    target = line_target(2)
    for ticks in range(72, 520, 16):
        padding = nudd_hw.PadNudd(target, JOINT)
        pulses = physical_pulses(padding(idle(ticks, ticks)), target)
        assert all(window.partners for window in padding.report.inserted)
        # Closing pulses follow the protected time, and take up to 16 ticks.
        assert zz_share(pulses, 0, 1, (8, 8 + ticks)) <= 20 / ticks


def test_a_long_window_is_not_cut_up_for_a_busy_neighbour():
    circuit = idle(2_000, 0)
    for _ in range(20):
        circuit.delay(90, 1)
        circuit.sx(1)
    padding = nudd_hw.PadNudd(line_target(2), JOINT)
    padding(circuit)
    assert [window.pulses for window in padding.report.inserted if window.qubit == 0] == [8]


def test_a_triangle_needs_three_letters():
    pairs = list(combinations(range(3), 2))
    target = line_target(3, pairs=pairs)
    pulses = physical_pulses(nudd_hw.PadNudd(target, ["XII", "IXI", "IIX"])(idle(*[10_000] * 3)), target)
    assert max(zz_share(pulses, *pair, (8, 10_008)) for pair in pairs) < 3e-3
    padding = nudd_hw.PadNudd(target, JOINT)
    padding(idle(*[10_000] * 3))
    assert sorted(len(window.partners) for window in padding.report.inserted) == [0, 1, 1]
