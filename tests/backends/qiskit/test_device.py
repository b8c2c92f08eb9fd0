import numpy as np
import pytest
from circuit_support import fake, line_target
from support import make_spec

import nudd_hw
from nudd_hw import InputError

pytestmark = pytest.mark.qiskit


@pytest.mark.ibm
@pytest.mark.parametrize("machine", ["FakeSherbrooke", "FakeTorino", "FakeFez"])
def test_a_whole_machine_is_imported_and_saved(machine, tmp_path):
    backend, measured = fake(machine), fake(machine).properties()
    device = nudd_hw.import_device(backend)
    calibration, profile = device.save(tmp_path)
    assert nudd_hw.load_calibration(calibration) == device.calibration
    assert nudd_hw.load_profile(profile) == device.profile
    assert len(device.calibration.qubits) == backend.num_qubits
    for k, qubit in enumerate(device.calibration.qubits.values()):
        own = backend.qubit_properties(k)
        assert (qubit.t1, qubit.t2) == (own.t1, min(own.t2, 2 * own.t1))
        assert qubit.pi.duration == pytest.approx(backend.target["x"][k,].duration, rel=1e-9, abs=0)
        assert qubit.readout.error_0 == min(measured.qubit_property(k)["prob_meas1_prep0"][0], 0.499)
    assert any("nominal" in warning for warning in device.warnings)


@pytest.mark.ibm
def test_impossible_values_are_named():
    warnings = "\n".join(nudd_hw.import_device(fake("FakeTorino")).warnings)
    assert "q23, q44, q61, q65, q86: t2" in warnings
    assert "q86: a readout error" in warnings


def test_an_imported_device_emulates():
    from qiskit.providers.fake_provider import GenericBackendV2

    device = nudd_hw.import_device(GenericBackendV2(2, seed=1))
    spec = make_spec(calibration=device.calibration, backend=device.profile, experiment={"states": ["+x"]})
    (row,) = nudd_hw.emulate(spec.replace(emulate={"engine": "numpy"})).rows
    assert 0.85 < row.value < 1


@pytest.mark.pulse
def test_pulse_defaults_come_back_sample_for_sample():
    from qiskit.providers.fake_provider import Fake7QPulseV1

    backend = Fake7QPulseV1()
    device = nudd_hw.import_device(backend, [3])
    assert not device.warnings
    spec = make_spec(
        ("X",), (2,), calibration=device.calibration, backend=device.profile, experiment={"states": ["-y"]}
    )
    block = nudd_hw.to_qiskit_pulse(nudd_hw.compile_spec(spec)[0], measure=False)
    plays = [instruction for instruction in block.blocks if hasattr(instruction, "pulse")]
    for gate, play in (("sx", plays[0]), ("x", plays[1])):
        ((_, calibrated),) = backend.defaults().instruction_schedule_map.get(gate, 3).instructions
        ours = play.pulse if hasattr(play.pulse, "samples") else play.pulse.get_waveform()
        assert play.channel == calibrated.channel
        np.testing.assert_allclose(ours.samples, calibrated.pulse.get_waveform().samples, atol=1e-12)


def test_a_target_with_other_gates():
    from qiskit.circuit import Parameter
    from qiskit.circuit.library import RXGate
    from qiskit.transpiler import InstructionProperties, Target

    target = Target(num_qubits=2, dt=1e-9, granularity=16, min_length=64)
    target.add_instruction(RXGate(Parameter("a")), {(0,): InstructionProperties(20e-9), (1,): None})
    device = nudd_hw.import_device(target)
    assert list(device.calibration.qubits) == ["q0"]
    assert any(warning.startswith("q1: left out") for warning in device.warnings)
    (schedule,) = nudd_hw.compile_spec(make_spec(calibration=device.calibration, backend=device.profile))
    assert {pulse.length for pulse in schedule.pulses} == {20}
    with pytest.raises(InputError, match="no x on this qubit"):
        nudd_hw.to_circuit(schedule, target)
    with pytest.raises(InputError, match="no duration for a pi pulse on 1"):
        nudd_hw.import_device(target, [0, 1])


def test_a_target_without_a_clock_serves_dry_runs():
    target = line_target()
    target.dt = None
    device = nudd_hw.import_device(target)
    assert (device.profile.kind, device.calibration.qubits["q1"].pi.duration, target.dt) == ("emulator", 32e-9, None)
    assert "no dt" in device.warnings[0]


def test_sx_of_its_own_length():
    from qiskit.transpiler import InstructionProperties

    target = line_target(1)
    target.update_instruction_properties("sx", (0,), InstructionProperties(16e-9))
    device = nudd_hw.import_device(target)
    spec = make_spec(calibration=device.calibration, backend=device.profile, experiment={"states": ["+x"]})
    (schedule,) = nudd_hw.compile_spec(spec)
    assert schedule.window[0] == 4
    assert nudd_hw.to_circuit(schedule, target).count_ops()["sx"] == 2


def test_bad_arguments():
    from qiskit.transpiler import Target

    for device, qubits, message in [
        ("ibm_fez", None, "neither a Qiskit backend nor a Target"),
        (Target(num_qubits=1), None, "no duration for a pi pulse on 0"),
        (line_target(), [2], "2 is no qubit"),
        (line_target(), 1, "qubits = 1 is of the wrong kind"),
        (line_target(), [], "any qubit"),
    ]:
        with pytest.raises(InputError, match=message):
            nudd_hw.import_device(device, qubits)


def test_a_hand_written_calibration_is_not_replaced(tmp_path):
    device = nudd_hw.import_device(line_target())
    assert device.save(tmp_path) == device.save(tmp_path)
    (tmp_path / "calibration.toml").write_text("format = 1")
    with pytest.raises(InputError, match="would be lost"):
        device.save(tmp_path)


@pytest.mark.parametrize(
    "name", [pytest.param("FakeManilaV2", marks=pytest.mark.ibm), pytest.param("fake_7qpulse", marks=pytest.mark.pulse)]
)
def test_the_command(name, nudd, tmp_path):
    printed = nudd("device", name, "--qubits", "q3, 1", "--out", tmp_path, "--json").json
    assert list(printed["calibration"]["qubits"]) == ["q3", "q1"]
    make_spec(calibration="calibration.toml", backend="backend.toml").save(tmp_path / "spec.toml")
    outcome = nudd("compile", tmp_path / "spec.toml", "--out", tmp_path)
    assert "warning" not in outcome.err
    assert "x $3;" in (tmp_path / "circuit-001.qasm").read_text()
    assert "q1" in nudd("device", name).out
    assert nudd("device", name, "--qubits", "0-3").code == 2
    assert nudd("device", name, "--qubits", "99").code == 2
    assert nudd("device", "my machine").code == 2
