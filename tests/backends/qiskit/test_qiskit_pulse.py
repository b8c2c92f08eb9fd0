"""The Qiskit pulse backend, read by Qiskit's own scheduler and solved in the laboratory frame."""

import numpy as np
import pytest
from reference import X, Y, Z, integrate
from support import device, make_spec

from nudd_hw import InputError, NuddError, compile_spec, export, extras, load_schedules, to_qiskit_pulse


def timed(block):
    from qiskit.pulse.transforms import block_to_schedule

    return block_to_schedule(block)


def two_qubits(**tables):
    spec = make_spec(["XZ", "YI"], [1, 2], "8 us", backend="qiskit-pulse", experiment={"states": ["+x,-z"]}, **tables)
    return compile_spec(spec)[0]


@pytest.mark.pulse
def test_qiskit_puts_each_pulse_on_our_tick_and_the_users_channel():
    from qiskit import pulse

    calibration = device(32, 64, shape="gaussian")
    calibration["qubits"]["q0"]["qiskit"] = {"qubit": 5}
    calibration["qubits"]["q1"]["qiskit"] = {"drive": 2, "acquire": 7}
    schedule = two_qubits(calibration=calibration)
    instructions = timed(to_qiskit_pulse(schedule)).instructions
    plays = [(start, item) for start, item in instructions if isinstance(item, pulse.Play)]
    channels = {"q0": "d5", "q1": "d2"}
    assert sorted((start, play.channel.name, play.duration) for start, play in plays) == sorted(
        (ours.start, channels[ours.qubit], ours.length) for ours in schedule.pulses
    )
    assert {play.pulse.pulse_type for _, play in plays} == {"Gaussian"}
    acquires = [(t, a.channel.name, a.mem_slot.name) for t, a in instructions if isinstance(a, pulse.Acquire)]
    assert sorted(acquires) == [(schedule.length, "a5", "m0"), (schedule.length, "a7", "m1")]


@pytest.mark.pulse
def test_two_qubits_cannot_share_a_channel():
    with pytest.raises(InputError, match="both have the drive index 3"):
        to_qiskit_pulse(two_qubits(calibration=device(32, 32, qiskit={"qubit": 3})))


@pytest.mark.pulse
@pytest.mark.parametrize("state", ["+x", "+y"])
def test_phase_signs_hold_in_qiskit_dynamics_own_model(state):
    """H = w n + r s(t) X, with a carrier, as Qiskit's manual writes it; the frame then turns with the qubit."""
    from qiskit_dynamics import Solver

    pi = {"shape": "drag", "duration": "16 ns", "amplitude": 0.5, "beta": "1.5 ns"}
    spec = make_spec(orders=[1, 2], duration="500 ns", calibration=device(16, pi=pi), experiment={"states": [state]})
    (schedule,) = compile_spec(spec)
    static = 2 * np.pi * 5.0 * (np.eye(2) - Z) / 2
    solver = Solver(
        static_hamiltonian=static + np.pi * 0.003 * Z,
        hamiltonian_operators=[np.pi / schedule.waveforms[0].area * X],
        hamiltonian_channels=["d0"],
        channel_carrier_freqs={"d0": 5.0},
        dt=1.0,
        rotating_frame=static,
        rwa_cutoff_freq=7.5,
        rwa_carrier_freqs=[5.0],
    )
    times = [0, schedule.window[0], schedule.length]
    signals = timed(to_qiskit_pulse(schedule, measure=False))
    result = solver.solve(times[::2], np.array([1, 0j]), signals, t_eval=times, method="scipy_expm", max_dt=1 + 1e-9)
    prepared, final = result.y[1:]
    assert (prepared.conj() @ {"+x": X, "+y": Y}[state] @ prepared).real > 0.97
    assert np.abs(np.outer(final, final.conj()) - integrate(schedule, detuning=[3e6])).max() < 1e-6


@pytest.mark.pulse
def test_qpy_holds_the_same_blocks(tmp_path):
    from qiskit import qpy

    schedule = two_qubits(calibration="two-transmons")
    export(schedule, tmp_path)
    with (tmp_path / "schedules.qpy").open("rb") as stream:
        assert qpy.load(stream) == [to_qiskit_pulse(schedule)]
    export(load_schedules(tmp_path / "schedules.json"), tmp_path / "again")
    assert (tmp_path / "again/schedules.qpy").read_bytes() == (tmp_path / "schedules.qpy").read_bytes()


@pytest.mark.parametrize(("version", "advice"), [((), "Run"), ((2, 3, 0), "new virtual environment")])
def test_a_missing_or_wrong_extra_gets_the_install_command(monkeypatch, version, advice):
    monkeypatch.setattr(extras, "installed_version", lambda package: version)
    with pytest.raises(NuddError, match=rf"{advice}.*pip install .*\[pulse\]"):
        to_qiskit_pulse(two_qubits())
