import io
import math

import pytest
from circuit_support import assert_in_paper_frame, fake, line_target, physical_pulses, same_phase, start_times
from support import device, make_spec

import nudd_hw
from nudd_hw import InputError
from nudd_hw.backends.qiskit.circuit import check_playable

pytestmark = pytest.mark.qiskit

MACHINES = ["FakeSherbrooke", "FakeTorino", "FakeFez"]
SEQUENCES = [(("X",), (3,)), (("X", "Y"), (2, 2)), (("X", "Y"), (3, 3)), (("IZ", "IX", "ZI", "XI"), (2, 1, 1, 2))]


def compiled(target, moos=("X", "Y"), orders=(1, 2), qubits=None, states=("+x",), duration="60 us", **options):
    imported = nudd_hw.import_device(target, qubits)
    spec = nudd_hw.Spec(
        sequence={"moos": moos, "orders": orders, "duration": duration},
        compile=options,
        experiment={"states": states} if states else None,
        calibration=imported.calibration,
        backend=imported.profile,
    )
    return nudd_hw.compile_spec(spec)


def assert_plays(circuit, schedule, target, method="asap"):
    played = physical_pulses(circuit, target, method)
    for name in schedule.qubits:
        wanted = [pulse for pulse in schedule.pulses if pulse.qubit == name]
        found = played[schedule.calibration.qiskit_index(name)]
        assert [(p.start, p.length, p.angle) for p in found] == [(p.start, p.length, p.angle) for p in wanted]
        assert all(same_phase(a.phase, b.phase) for a, b in zip(found, wanted, strict=True))


@pytest.mark.ibm
@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize(("moos", "orders"), SEQUENCES)
def test_ibm_machines_play_the_paper(machine, moos, orders):
    from qiskit.transpiler import PassManager
    from qiskit.transpiler.passes import InstructionDurationCheck
    from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

    target, qubits = fake(machine).target, [7, 3][: len(moos[0])]
    (schedule,) = compiled(fake(machine), moos, orders, qubits, ["+y"])
    circuit = nudd_hw.to_circuit(schedule, fake(machine))
    validate_isa_circuits([circuit], target)
    check = PassManager([InstructionDurationCheck(target=target)])
    check.run(circuit)
    assert check.property_set["reschedule_required"] is False
    assert set(circuit.count_ops()) <= {"delay", "x", "sx", "rz", "measure", "barrier"}
    for method in ("asap", "alap"):
        assert_plays(circuit, schedule, target, method)
    played = physical_pulses(circuit, target)
    for place, qubit in enumerate(qubits):
        assert_in_paper_frame(played[qubit][1:-1], [string[place] for string in moos], orders, schedule.window)


@pytest.mark.ibm
@pytest.mark.parametrize(("machine", "profile"), zip(MACHINES, ["ibm-eagle", "ibm-heron", "ibm-heron"], strict=True))
def test_shipped_profiles_are_those_of_the_machines(machine, profile):
    imported, shipped = nudd_hw.import_device(fake(machine)).profile, nudd_hw.load_profile(profile)
    assert imported.tick == pytest.approx(shipped.tick, rel=1e-12, abs=0)
    for key in ("kind", "alignment", "granularity", "min_length", "acquire_alignment"):
        assert getattr(imported, key) == getattr(shipped, key)


@pytest.mark.parametrize("level", [1, 2, 3])
@pytest.mark.parametrize("scheduling", [None, "alap"])
def test_transpiling_again_changes_no_physical_pulse(level, scheduling):
    from qiskit import transpile

    target = line_target(2, x=64, grid=16, dt=1e-9)
    for schedule in compiled(target, ("XY", "YI"), (1, 3), states=["+x,-z", "-y"]):
        circuit = nudd_hw.to_circuit(schedule, target)
        for _ in range(2):
            circuit = transpile(
                circuit, target=target, optimization_level=level, initial_layout=[0, 1], scheduling_method=scheduling
            )
            assert_plays(circuit, schedule, target)


@pytest.mark.parametrize(
    "options",
    [{}, {"signs": "alternate"}, {"placement": "joint"}, {"z": "virtual"}, {"pulse": "bb1"}, {"pulse": "knill"}],
)
def test_options_give_the_identity_on_their_ticks(options):
    from qiskit.quantum_info import Operator

    target = line_target(2, x=[8, 12])
    (schedule,) = compiled(target, ("XZ", "YI"), (1, 2), states=["+x,-y"], **options)
    circuit = nudd_hw.to_circuit(schedule, target, measure=False)
    assert Operator(circuit) == Operator.from_label("II")
    played = physical_pulses(circuit, target)
    for qubit, name in enumerate(schedule.qubits):
        # A turn by 2 pi is two x gates.
        wanted = [
            (pulse.start + k * pulse.length // count, pulse.phase)
            for pulse in schedule.pulses
            for count in [math.ceil(pulse.angle / math.pi - 1e-9)]
            for k in range(count)
            if pulse.qubit == name
        ]
        assert [pulse.start for pulse in played[qubit]] == [start for start, _ in wanted]
        assert all(same_phase(pulse.phase, phase) for pulse, (_, phase) in zip(played[qubit], wanted, strict=True))


@pytest.mark.parametrize(("state", "axis", "sign"), [("+x", "X", 1), ("-x", "X", -1), ("+y", "Y", 1), ("-z", "Z", -1)])
def test_the_prepared_state_is_the_named_one(state, axis, sign):
    from qiskit.quantum_info import Pauli, Statevector

    circuit = nudd_hw.to_circuit(compiled(line_target(1), states=[state])[0], measure=False)
    del circuit.data[[entry.name for entry in circuit.data].index("delay") :]
    assert Statevector(circuit).expectation_value(Pauli(axis)) == pytest.approx(sign)


def test_all_qubits_are_measured_together_on_the_acquire_grid():
    target = line_target(3, x=[7, 9, 11], acquire=16)
    (schedule,) = compiled(target, ("XX",), (1,), [2, 0])
    timed = start_times(nudd_hw.to_circuit(schedule, target), target)
    (start,) = {start for operation, _, start, _ in timed if operation.name == "measure"}
    assert start % 16 == 0
    assert 0 <= start - schedule.length < 16


def test_what_gates_cannot_play_is_refused():
    with pytest.raises(InputError, match="60 degrees"):
        check_playable(compiled(line_target(1), pulse="scorpse"))
    with_z = device(32, z={"shape": "square", "duration": "32 ns", "amplitude": 0.5})
    (schedule,) = nudd_hw.compile_spec(
        make_spec(("Z", "X"), calibration=with_z, backend="ibm-heron", compile={"z": "calibrated"})
    )
    with pytest.raises(InputError, match="physical Z pulse"):
        nudd_hw.to_circuit(schedule)
    with pytest.raises(InputError, match="does not count in a device's dt"):
        nudd_hw.to_circuit(nudd_hw.compile_spec(make_spec())[0])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"x": 9}, "lasts 8 dt in the schedule, but the device takes 9"),
        ({"dt": 2e-9}, "the device's dt is 2 ns"),
        ({"grid": 16}, "off the device's grid"),
        ({"qubits": 1}, "no qubit 1"),
    ],
)
def test_another_device_is_refused(other, message):
    (schedule,) = compiled(line_target(2), qubits=[1])
    with pytest.raises(InputError, match=message):
        nudd_hw.to_circuit(schedule, line_target(**other))


def test_two_names_for_one_qubit_are_refused():
    spec = make_spec(("XI", "IX"), calibration=device(32, 32, qiskit={"qubit": 4}), backend="ibm-heron")
    with pytest.raises(InputError, match="both have the qubit index 4"):
        nudd_hw.to_circuit(nudd_hw.compile_spec(spec)[0])


@pytest.mark.parametrize("profile", ["ibm-eagle", "ibm-heron"])
def test_an_example_calibration_compiles_with_a_warning(profile, tmp_path, nudd):
    make_spec(calibration="transmon").save(tmp_path / "spec.toml")
    outcome = nudd("compile", tmp_path / "spec.toml", "--backend", profile, "--out", tmp_path / "out")
    assert outcome.code == 0
    assert "nudd device" in outcome.err
    assert {path.name for path in (tmp_path / "out").iterdir()} == {
        "schedules.json",
        "circuits.qpy",
        "circuit-001.qasm",
    }


def test_exports_read_back_and_are_reproducible(tmp_path):
    from qiskit import QuantumCircuit, qpy

    importer = pytest.importorskip("qiskit_qasm3_import")
    target = line_target(3)
    schedules = compiled(target, ("XZ", "YI"), (1, 2), [2, 0], ["+x", "-z"])
    first, second = ([path.read_bytes() for path in nudd_hw.export(schedules, tmp_path / name)] for name in "ab")
    assert first == second
    circuits = qpy.load(io.BytesIO((tmp_path / "a" / "circuits.qpy").read_bytes()))
    for number, (schedule, circuit) in enumerate(zip(schedules, circuits, strict=True), 1):
        assert circuit == nudd_hw.to_circuit(schedule)
        assert (circuit.metadata["duration"], circuit.metadata["state"]) == (schedule.duration, schedule.state)
        parsed = importer.parse((tmp_path / "a" / f"circuit-00{number}.qasm").read_text())
        assert parsed.count_ops() == circuit.count_ops()
        assert_plays(QuantumCircuit(3, 2).compose(parsed), schedule, target)
