"""The pass without `moos` or `orders`, scored by a simulation that shares no code with it."""

import pytest
from circuit_support import fake, length_of, line_target, physical_pulses, ramsey, random_circuits, start_times
from hypothesis import given
from hypothesis import strategies as st

import nudd_hw
from benchmarks.oracles.timed_state_vector import score

pytestmark = pytest.mark.qiskit
qiskit = pytest.importorskip("qiskit")


def delays(circuit):
    return [entry.operation.duration for entry in circuit.get_instructions("delay")]


def scheduled(circuit, target):
    layout = range(circuit.num_qubits)
    return qiskit.transpile(
        circuit, target=target, scheduling_method="alap", initial_layout=layout, optimization_level=0
    )


@given(random_circuits(), st.sampled_from([1, 4]))
def test_the_unitary_the_length_and_every_start_are_kept(circuit, grid):
    from qiskit.quantum_info import Operator

    target = line_target(3, [8, 12, 5], grid)
    output = nudd_hw.PadNudd(target, detuning=1e6, zz=1e6)(circuit)
    assert Operator(output) == Operator(circuit)
    assert length_of(output, target) == length_of(circuit, target)

    def starts(timed):
        return {(gate.name, qubits, start) for gate, qubits, start, _ in timed if gate.name != "delay"}

    assert starts(start_times(circuit, target, "alap")) <= starts(start_times(output, target))


@pytest.mark.parametrize("pairs", [[(0, 1), (1, 2), (2, 3), (3, 4)], [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 0)]])
def test_neighbours_whose_windows_overlap_in_part_keep_their_state(pairs):
    target, circuit = line_target(5, pairs=pairs), qiskit.QuantumCircuit(5)
    for qubit in range(5):
        circuit.delay(170 * qubit, qubit)
        circuit.sx(qubit)
        circuit.delay(1500, qubit)
        circuit.sx(qubit)
        circuit.delay(170 * (4 - qubit), qubit)
    output = nudd_hw.PadNudd(target)(circuit)
    assert score(circuit, circuit, target, "middle", "always").coherent < 0.5
    assert score(output, circuit, target, "middle", "always").coherent > 0.995


@pytest.mark.ibm
@pytest.mark.parametrize("model", ["echo", "start"])
def test_a_spectator_is_safe_beside_ecr_gates_with_or_without_their_echo(model):
    target = fake("FakeSherbrooke").target
    control, other = next(pair for pair in target["ecr"] if set(pair) == {1, 2})
    circuit = qiskit.QuantumCircuit(4)
    circuit.sx(range(4))
    circuit.barrier()
    for _ in range(6):
        circuit.ecr(control, other)
    circuit.barrier()
    plain = scheduled(circuit, target)
    # Qubit 3 has a poor x gate. Told of a strong ZZ, the pass does not spare its pulses.
    output = nudd_hw.PadNudd(target, zz=130e3)(plain)
    before, after = (score(one, plain, target, model, "idle") for one in (plain, output))
    assert 1 - after.coherent < (1 - before.coherent) / 20


def test_a_pulse_that_costs_more_than_it_saves_is_left_out():
    from qiskit.transpiler import InstructionProperties

    target, counts = line_target(1), []
    for error in (1e-4, 0.1):
        target.update_instruction_properties("x", (0,), InstructionProperties(32e-9, error))
        counts.append(nudd_hw.PadNudd(target)(ramsey(250)).metadata["nudd"]["pulses"])
    assert counts == [1, 0]


def feed_forward_circuit():
    circuit = qiskit.QuantumCircuit(4, 1)
    circuit.sx([0, 1, 2, 3])
    circuit.cz(1, 2)
    circuit.cz(0, 1)
    circuit.barrier(0, 1, 2)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.cz(1, 2)
    circuit.cz(2, 3)
    return circuit


def test_a_spectator_gets_pulses_during_a_measurement_and_its_feed_forward():
    padding = nudd_hw.PadNudd(line_target(4), feed_forward=600e-9)
    padding(feed_forward_circuit())
    measurement, decision, branch = 160, 150, 8
    assert [w.end - w.start for w in padding.report.inserted if w.qubit == 2] == [measurement + decision + branch]


def test_control_flow_leaves_a_qubit_in_its_ground_state_as_long_as_it_can():
    padding = nudd_hw.PadNudd(line_target(4))
    padding(feed_forward_circuit())
    (window,) = [window for window in padding.report.windows if window.qubit == 3]
    assert (window.start, window.reason) == (0, "the qubit is in its initial state")


def test_a_circuit_with_control_flow_is_aligned():
    circuit = qiskit.QuantumCircuit(2, 1)
    circuit.sx([0, 1])
    circuit.delay(1001, 0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.delay(33, 1)
        circuit.x(1)
    output = qiskit.transpile(circuit, target=line_target(2, 64, 16), scheduling_method="nudd", optimization_level=0)
    (branch,) = output.get_instructions("if_else")[0].operation.blocks
    assert delays(branch) == [48]
    assert {ticks % 16 for ticks in delays(output)} == {0}


def test_the_layout_is_kept_for_observables():
    from qiskit.quantum_info import SparsePauliOp

    target = line_target(4)
    placed = qiskit.transpile(ramsey(1000, 2), target=target, initial_layout=[3, 1])
    assert SparsePauliOp("XZ").apply_layout(nudd_hw.PadNudd(target)(placed).layout) == SparsePauliOp("ZIXI")


@pytest.mark.parametrize("moos", [None, ["X", "Y"]])
def test_a_second_run_adds_nothing(moos):
    target = line_target(2)
    once = nudd_hw.PadNudd(target, moos)(ramsey(50_000, 2))
    twice = nudd_hw.PadNudd(target, moos)(once)
    assert once.count_ops()["x"] > 0
    assert physical_pulses(twice, target) == physical_pulses(once, target)


@pytest.mark.parametrize("moos", [None, ["X", "Y"], ["XI", "IX", "YY"]])
def test_no_delay_is_shorter_than_the_targets_shortest(moos):
    target = line_target(2, 256, 16, dt=2e-9 / 9)
    target.min_length = 64
    for ticks in range(256, 6000, 208):
        assert min(delays(nudd_hw.PadNudd(target, moos, detuning=1e6)(ramsey(ticks, 2)))) >= 64


def test_it_schedules_where_no_pass_before_it_has():
    target = line_target(2)
    output = qiskit.transpiler.PassManager([nudd_hw.PadNudd(target)]).run(ramsey(3000, 2))
    assert output.count_ops()["x"] > 0
    assert output.op_start_times == [start for _, _, start, _ in start_times(output, target)]
