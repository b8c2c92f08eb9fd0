"""Chips, entangled states and the labs' sweeps, from the spec to the counts of an ideal sampler."""

import re

import pytest
from circuit_support import fake, line_target, physical_pulses

import nudd_hw
from nudd_hw import InputError, Spec

pytestmark = pytest.mark.qiskit
qiskit = pytest.importorskip("qiskit")

STAGGERED = {"moos": ["XI", "IX"], "orders": [2, 2], "qubits": "all", "stagger": True, "duration": "4 us"}
SWEEPS = [
    {"family": "xy8", "cycles": [1, 2], "spacing": "1 us"},
    {"family": "udd", "order": [2, 3], "duration": "8 us"},
    {"family": "kdd", "spacing": ["400 ns", "800 ns"]},
    {"family": "xy16", "duration": "8 us"},
    {"family": "custom", "times": [0.2, 0.7], "phases": ["0 deg", "180 deg"], "duration": "8 us"},
    {"family": "cpmg", "order": [1, 3], "closing_pulse": False, "duration": "8 us"},
]
ALTERNATING = {"states": ["+x", "+y", "-z"], "alternating": True, "shots": 20}


def run(spec, folder, target):
    from qiskit.primitives import StatevectorSampler

    return nudd_hw.run_experiment(spec, StatevectorSampler(), folder, device=target)


def target_with(gate, pairs):
    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.transpiler import InstructionProperties, Target

    source, target = line_target(5), Target(num_qubits=5, dt=4e-9)
    for name in ("x", "sx", "rz", "measure", "delay"):
        target.add_instruction(source.operation_from_name(name), dict(source[name]))
    target.add_instruction(get_standard_gate_name_mapping()[gate], dict.fromkeys(pairs, InstructionProperties(4e-7)))
    return target


def compiled(sequence, experiment, target):
    device = nudd_hw.import_device(target)
    spec = Spec(sequence=sequence, experiment=experiment, calibration=device.calibration, backend=device.profile)
    return nudd_hw.compile_spec(spec)


@pytest.mark.parametrize("sequence", SWEEPS, ids=lambda keys: keys["family"])
def test_each_series_of_a_sweep_reads_what_it_should(sequence, tmp_path):
    table = run(Spec(sequence=sequence, experiment=ALTERNATING), tmp_path, line_target())
    schedules = nudd_hw.load_schedules(tmp_path / "schedules.json")
    assert [(row.series, row.value) for row in table.rows] == [(one.series, 1.0 - one.negated) for one in schedules]
    assert all(table.sequences[one.series]["pulses"] == one.pulse_count for one in schedules)
    assert nudd_hw.collect_experiment(tmp_path) == table
    assert run(schedules, tmp_path / "again", line_target()).sequences == table.sequences


@pytest.mark.pulse
@pytest.mark.parametrize("sequence", SWEEPS, ids=lambda keys: keys["family"])
def test_pulse_programs_play_the_sweeps_with_their_phases(sequence):
    import numpy as np
    from qiskit import pulse
    from qiskit.pulse.transforms import block_to_schedule

    spec = Spec(sequence=sequence, experiment={"states": ["+y"], "alternating": True}, calibration="transmon")
    for schedule in nudd_hw.compile_spec(spec, backend="qiskit-pulse"):
        block, frame, played = nudd_hw.to_qiskit_pulse(schedule), 0.0, []
        for start, step in block_to_schedule(block).filter(channels=[pulse.DriveChannel(0)]).instructions:
            frame += step.phase if isinstance(step, pulse.ShiftPhase) else 0.0
            played += [(start, np.exp(-1j * frame))] * isinstance(step, pulse.Play)
        np.testing.assert_allclose(played, [(one.start, np.exp(1j * one.phase)) for one in schedule.pulses], atol=1e-9)
        assert block.metadata["series"] == schedule.series
    schedules = nudd_hw.compile_spec(spec, backend="openpulse")
    programs = [nudd_hw.to_openpulse(schedule) for schedule in schedules]
    assert [text.count("play(q0_drive") for text in programs] == [len(one.pulses) for one in schedules]
    assert len({re.sub(r"//.*", "", text) for text in programs}) == len(programs)


@pytest.mark.parametrize("gate", ["cz", "ecr", "cx"])
@pytest.mark.parametrize("given", [True, False])
def test_native_gates_prepare_ghz_and_undo_it(gate, given):
    from qiskit.quantum_info import Statevector

    target = target_with(gate, [(0, 1), (2, 1), (2, 3), (4, 1)])
    (schedule,) = compiled(STAGGERED, {"states": ["ghz"]}, target)
    circuit = nudd_hw.to_circuit(schedule, target if given else None, measure=False)
    prepared = circuit.copy_empty_like()
    for entry in circuit.data[: [entry.name for entry in circuit.data].index("barrier")]:
        assert target.instruction_supported(entry.name, tuple(circuit.find_bit(bit).index for bit in entry.qubits))
        prepared.append(entry)
    assert Statevector(prepared).equiv((Statevector.from_label("00000") + Statevector.from_label("11111")) / 2**0.5)
    assert Statevector(circuit).probabilities()[0] == pytest.approx(1)


def test_bell_runs_and_is_exported(tmp_path):
    target, sequence = target_with("ecr", [(1, 0), (2, 3)]), {**STAGGERED, "qubits": ["q0", "q1"]}
    table = run(Spec(sequence=sequence, experiment={"states": ["bell"]}), tmp_path / "run", target)
    assert [(row.series, row.value) for row in table.rows] == [("bell", 1.0)]
    with pytest.raises(InputError, match="join qubit 2 to qubit 0"):
        run(Spec(sequence={**sequence, "qubits": ["q0", "q2"]}, experiment={"states": ["bell"]}), tmp_path, target)
    nudd_hw.export(compiled(sequence, {"states": ["bell"]}, target), tmp_path / "out")
    parsed = pytest.importorskip("qiskit_qasm3_import").parse((tmp_path / "out/circuit-001.qasm").read_text())
    parsed.remove_final_measurements()
    assert parsed.count_ops()["ecr"] == 2
    assert qiskit.quantum_info.Statevector(parsed).probabilities()[0] == pytest.approx(1)


def test_a_chip_runs_without_its_broken_qubits(tmp_path):
    target = line_target(4)
    target.update_instruction_properties("x", (3,), qiskit.transpiler.InstructionProperties(32e-9, error=1.0))
    table = run(Spec(sequence=STAGGERED, experiment={"states": ["+x"]}), tmp_path, target)
    assert [(row.series, row.value) for row in table.rows] == [
        (name, 1.0) for name in ("+x", "q0 +x", "q1 +x", "q2 +x")
    ]
    assert "q3: left out" in table.warnings[0]
    (schedule,) = nudd_hw.load_schedules(tmp_path / "schedules.json")
    pulses = physical_pulses(nudd_hw.to_circuit(schedule, target), target)
    assert pulses[0] == pulses[2] != pulses[1]


@pytest.mark.ibm
def test_couplings_are_imported_with_the_zz_that_the_device_gives():
    sherbrooke = nudd_hw.import_device(fake("FakeSherbrooke"), typical_zz="1 kHz")
    zz = {frozenset(coupling.qubits): coupling.zz for coupling in sherbrooke.calibration.couplings}
    assert (len(zz), zz[frozenset(["q10", "q11"])]) == (144, pytest.approx(-53_050.28))
    assert list(zz.values()).count(1e3) == 4  # The snapshot has 0, which is "not measured", for four couplings.
    unknown, typical = (nudd_hw.import_device(fake("FakeFez"), [0, 1, 2], typical_zz=zz) for zz in (None, "5 kHz"))
    assert "2 of 2 couplings: the device gives no ZZ" in unknown.warnings[-1]
    assert [(coupling.zz, coupling.gate) for coupling in typical.calibration.couplings] == [(5e3, "cz")] * 2
    assert "2 couplings" in typical._repr_html_()


@pytest.mark.ibm
def test_a_whole_machine_is_planned_and_nothing_is_sent(nudd, tmp_path):
    Spec(sequence=STAGGERED, experiment={"states": ["+x"], "shots": 4000}).save(tmp_path / "chip.toml")
    command = ("experiment", tmp_path / "chip.toml", "--device", "fake_fez", "--out", tmp_path / "run")
    planned = nudd(*command, "--dry-run", "--json").json
    assert planned["quantum_seconds"] == pytest.approx(2 + 4000 * 257e-6, rel=0.01)
    assert not (tmp_path / "run").exists()
