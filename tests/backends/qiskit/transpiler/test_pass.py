import json
import math

import numpy as np
import pytest
from circuit_support import (
    assert_in_paper_frame,
    fake,
    length_of,
    line_target,
    paper_intervals,
    physical_pulses,
    ramsey,
    random_circuits,
    start_times,
)
from hypothesis import given
from hypothesis import strategies as st

import nudd_hw
from nudd_hw import InputError

pytestmark = pytest.mark.qiskit
qiskit = pytest.importorskip("qiskit")


def fill(circuit, target, moos=("X", "Y"), orders=None, **options):
    padding = nudd_hw.PadNudd(target, moos, orders, **options)
    return padding(circuit), padding.report


@pytest.mark.parametrize(("x", "grid"), [(256, 16), (7, 1), (24, 16)])
@pytest.mark.parametrize(
    ("moos", "orders"),
    [("X", (8,)), ("Y", (3,)), ("XY", (2, 2)), ("XY", (3, 3)), ("XY", (2, 1)), ("ZX", (2, 2)), ("X", (14,))],
)
def test_pulses_are_centred_and_in_the_paper_frame(x, grid, moos, orders):
    target = line_target(1, x, grid)
    output, report = fill(ramsey(45_008), target, list(moos), orders)
    pulses = physical_pulses(output, target)[0][1:-1]
    assert report.inserted[0].pulses == len(pulses)
    assert all(pulse.start % grid == 0 for pulse in pulses)
    assert length_of(output, target) == 45_008 + 2 * x
    net = {letter for letter, order in zip(moos, orders, strict=True) if order % 2}
    closing = {frozenset(): 0, frozenset("XY"): 2}.get(frozenset(net), 1)
    window = x, pulses[-closing].start if closing else x + 45_008
    assert_in_paper_frame(pulses, moos, orders, window)
    inside = pulses[: len(pulses) - closing]
    for _, edge, _ in list(paper_intervals(orders))[:-1]:
        ideal = window[0] + edge * (window[1] - window[0])
        slot = [pulse for pulse in inside if abs(pulse.centre - ideal) < x + grid]
        assert abs((slot[0].start + slot[-1].start + x) / 2 - ideal) <= grid / 2 + 1e-6


SEQUENCES = st.sampled_from([["X"], ["Y"], ["Z", "X"], ["X", "Y"], ["XI", "IX"], ["XI", "IX", "YY"], ["XX", "YZ"]])


@given(random_circuits(), SEQUENCES, st.lists(st.integers(1, 4), min_size=3, max_size=3), st.data())
def test_unitary_and_length_are_kept(circuit, moos, orders, data):
    from qiskit.quantum_info import Operator

    target = line_target(3, [8, 12, 5], data.draw(st.sampled_from([1, 4])))
    options = {"cycles": data.draw(st.integers(1, 2)), "signs": data.draw(st.sampled_from(["plus", "alternate"]))}
    output, report = fill(circuit, target, moos, orders[: len(moos)], **options)
    assert Operator(output) == Operator(circuit)
    assert length_of(output, target) == length_of(circuit, target)
    assert output.count_ops().get("x", 0) - circuit.count_ops().get("x", 0) == report.summary()["pulses"]


@given(random_circuits(unitary=False), SEQUENCES, st.sampled_from(["asap", "alap"]))
def test_the_circuits_own_instructions_keep_their_times(circuit, moos, method):
    from qiskit.transpiler import PassManager, passes

    target = line_target(3)
    scheduler = {"asap": passes.ASAPScheduleAnalysis, "alap": passes.ALAPScheduleAnalysis}[method]
    output = PassManager([scheduler(target=target), nudd_hw.PadNudd(target, moos)]).run(circuit)
    after = start_times(output, target)

    def marks(timed):
        return {(operation.name, qubits, start) for operation, qubits, start, _ in timed if operation.name != "delay"}

    assert marks(start_times(circuit, target, method)) <= marks(after)
    if len(output):
        assert output.op_start_times == [start for _, _, start, _ in after]


def test_one_pass_serves_many_circuits():
    from qiskit.transpiler import PassManager, passes

    target = line_target(1)
    padding = nudd_hw.PadNudd(target)
    PassManager([passes.ASAPScheduleAnalysis(target=target), padding]).run(ramsey(90_000))
    for ticks in (200, 3000):
        assert length_of(padding(ramsey(ticks)), target) == ticks + 16


def test_short_windows_step_down():
    target, chosen = line_target(1), []
    for ticks in range(1, 140):
        (window,) = fill(ramsey(ticks), target)[1].windows
        assert bool(window.reason) == (window.sequence != "QDD(2,2) X in Y")
        chosen.append(window.sequence)
    # Pulses of 8 dt. Two at a quarter and three quarters need 16 dt; QDD(2,2) has two that are T/16 apart.
    assert set(chosen[:13]) == {None}
    assert chosen[16 - 1] == chosen[40] == "UDD(2) X"
    assert chosen[100] == "QDD(2,1) X in Y"
    assert set(chosen[128 - 1 :]) == {"QDD(2,2) X in Y"}
    assert None not in chosen[16:]


def test_stepping_down_keeps_protection_from_dephasing_and_drops_cycles_first():
    target = line_target(1)
    assert fill(ramsey(40), target, ["Z", "X"])[1].inserted[0].sequence == "UDD(2) X"
    assert fill(ramsey(300), target, cycles=5)[1].inserted[0].sequence == "QDD(2,2) X in Y x 2"
    assert fill(ramsey(200), target, max_duty=0.1)[1].inserted[0].pulses == 2


def test_qubits_without_coherence_are_left_alone():
    circuit = qiskit.QuantumCircuit(2, 1)
    steps = [("rz", 1, 0), ("barrier",), ("sx", 0), ("measure", 0, 0), ("reset", 0), ("sx", 0), ("measure", 0, 0)]
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
        circuit.delay(1000, 0)
    output, report = fill(circuit, line_target(2))
    ground, measured = "the qubit is in its initial state", "the qubit has just been measured"
    assert [w.reason for w in report.windows if w.qubit == 0] == [ground, ground, "", measured, ground, "", measured]
    assert {w.reason for w in report.windows if w.qubit == 1} == {ground}
    assert output.count_ops()["x"] == 16
    assert "16 pulses in 2 of 9 idle windows" in repr(report)
    assert "has just been measured" in report._repr_html_()


def test_qubits_that_cannot_or_should_not_pulse():
    from qiskit.transpiler import InstructionProperties

    target = line_target(3)
    target.update_instruction_properties("x", (1,), InstructionProperties(32e-9, error=1.0))
    report = fill(ramsey(1000, 3), target, qubits=[0, 1])[1]
    assert [window.qubit for window in report.inserted] == [0]
    assert [("out of order" in w.reason, "`qubits`" in w.reason) for w in report.skipped] == [(1, 0), (0, 1)]


def test_parameters_metadata_and_units_survive():
    from qiskit.circuit import Parameter
    from qiskit.quantum_info import Operator

    circuit = qiskit.QuantumCircuit(1, name="mine", global_phase=Parameter("g"), metadata={"mine": 1})
    circuit.sx(0)
    circuit.delay(2, 0, "us")
    circuit.rz(Parameter("a"), 0)
    output, report = fill(circuit, line_target(1), ["X", "Y"], [1, 3])
    assert (report.inserted[0].start, report.inserted[0].end) == (8, 508)
    assert Operator(output.assign_parameters([0.4, 1.1])) == Operator(circuit.assign_parameters([0.4, 1.1]))
    assert (output.name, output.metadata["mine"], circuit.metadata) == ("mine", 1, {"mine": 1})


def dynamic_circuit():
    circuit = qiskit.QuantumCircuit(3, 2)
    circuit.sx([0, 1, 2])
    circuit.delay(1000, 2)
    circuit.cz(1, 2)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.delay(2000, 1)
        circuit.x(1)
    circuit.delay(3000, 1)
    circuit.cz(1, 2)
    circuit.delay(4000, 1)
    circuit.cz(1, 2)
    circuit.measure(1, 1)
    return circuit


def test_a_qubit_that_waits_for_a_branch_is_filled_and_the_branch_is_kept():
    circuit = dynamic_circuit()
    output, report = fill(circuit, line_target(3))
    filled = sorted((window.qubit, window.end - window.start) for window in report.inserted)
    # Qubit 2 waits for the longest branch, 2008 dt, with the delay after it, and for the last measurement.
    assert filled == [(1, 3000), (1, 4000), (2, 160), (2, 1000), (2, 4000), (2, 5008)]
    assert (1, "inside control flow") in [(window.qubit, window.reason) for window in report.skipped]
    assert output.get_instructions("if_else") == circuit.get_instructions("if_else")


@pytest.mark.ibm
def test_a_dynamic_circuit_keeps_its_meaning():
    from qiskit_aer import AerSimulator

    circuit = qiskit.QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.delay(777)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.z(1)
    circuit.delay(999, 1)
    circuit.h(1)
    circuit.measure(1, 1)
    output = qiskit.transpile(circuit, target=line_target(2), scheduling_method="nudd", seed_transpiler=1)
    assert output.metadata["nudd"]["pulses"] >= 3
    assert set(AerSimulator().run(output, shots=200, seed_simulator=1).result().get_counts()) == {"00", "01"}


def test_a_delay_of_unknown_length_stays():
    from qiskit.circuit import Parameter

    circuit = ramsey(Parameter("t"))
    circuit.delay(500)
    output = qiskit.transpile(circuit, target=line_target(1), scheduling_method="nudd", optimization_level=0)
    assert output.metadata["nudd"]["skipped"] == {"an instruction of unknown length (delay)": 1}
    assert length_of(output.assign_parameters([100]), line_target(1)) == 616


@pytest.mark.ibm
def test_stretches_variables_boxes_and_loops_stay():
    circuit = qiskit.QuantumCircuit(2, 1)
    stretch, flag = circuit.add_stretch("s"), circuit.add_var("flag", True)
    circuit.sx([0, 1])
    circuit.delay(stretch, 0)
    with circuit.box():
        circuit.x(1)
    with circuit.while_loop(flag):
        circuit.measure(1, 0)
        circuit.store(flag, circuit.clbits[0])
    circuit.cz(0, 1)
    assert fill(circuit, line_target(2))[0] == circuit
    circuit.delay(1000, 0)
    assert fill(circuit, line_target(2))[1].summary()["pulses"] == 8


@pytest.mark.pulse
def test_qiskit_1_conditions_and_pulse_gates():
    from qiskit import pulse

    circuit = ramsey(1000)
    circuit.add_calibration("x", [0], pulse.Schedule(pulse.Play(pulse.Constant(20, 0.1), pulse.DriveChannel(0))))
    output, _ = fill(circuit, line_target(1), ["X"])
    assert [entry.operation.duration for entry in output.get_instructions("delay")] == [240, 480, 240]
    assert output.calibrations == circuit.calibrations
    circuit = qiskit.QuantumCircuit(1, 1)
    circuit.sx(0)
    circuit.x(0).c_if(0, 1)
    output, report = fill(circuit, line_target(1))
    assert output == circuit
    assert [window.reason for window in report.skipped] == ["inside control flow"]


@pytest.mark.parametrize("level", [0, 1, 2, 3])
def test_the_plugin(level):
    from qiskit.quantum_info import Operator

    circuit, target = qiskit.QuantumCircuit(3), line_target(3, 64, 16)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.delay(5001, 1)
    circuit.cx(0, 2)
    circuit.cx(1, 2)
    plain, output = (
        qiskit.transpile(circuit, target=target, scheduling_method=name, optimization_level=level, seed_transpiler=1)
        for name in ("alap", "nudd")
    )
    assert Operator.from_circuit(output) == Operator.from_circuit(plain)
    assert output.duration == plain.duration == length_of(output, target)
    assert json.loads(json.dumps(output.metadata))["nudd"]["pulses"] >= 1


@pytest.mark.ibm
@pytest.mark.parametrize("machine", ["FakeSherbrooke", "FakeTorino", "FakeFez"])
def test_the_plugin_on_ibm_machines(machine):
    from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

    circuit, target = qiskit.QuantumCircuit(10), fake(machine).target
    circuit.h(0)
    for qubit in range(9):
        circuit.cx(qubit, qubit + 1)
    circuit.measure_all()
    plain, output = (
        qiskit.transpile(circuit, fake(machine), scheduling_method=name, seed_transpiler=1) for name in ("alap", "nudd")
    )
    validate_isa_circuits([output], target)
    timed = start_times(output, target)
    assert output.op_start_times == [start for _, _, start, _ in timed]
    assert all(start % target.pulse_alignment == 0 for start in output.op_start_times)
    assert length_of(output, target) == length_of(plain, target)
    assert output.metadata["nudd"]["pulses"] >= 9  # At least one echo for each qubit that waits.


@pytest.mark.filterwarnings("error::DeprecationWarning:nudd_hw")
def test_qiskit_draws_the_timeline():
    from matplotlib import pyplot
    from qiskit.visualization import timeline_drawer

    figure = timeline_drawer(fill(ramsey(1000), line_target(1))[0], target=line_target(1))
    assert [text.get_text() for text in figure.axes[0].texts if "X}" in text.get_text()]
    pyplot.close(figure)


def test_transpiling_again_keeps_y_and_z_pulses():
    target = line_target(1)
    output, _ = fill(ramsey(1000), target, ["X", "Y"], [1, 1])
    again = qiskit.transpile(output, target=target, optimization_level=3)
    before, after = (physical_pulses(circuit, target)[0][1:-1] for circuit in (output, again))
    np.testing.assert_allclose(after, before, atol=1e-9)
    assert [pulse.phase / (math.pi / 2) for pulse in before] == pytest.approx([0, 2, 1, 0, 2, 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"moos": "XY"}, "Give a list of texts"),
        ({"moos": ["X", "X"]}, "not independent"),
        ({"moos": ["SWAP"]}, "Pauli strings"),
        ({"moos": ["XX", "YY"]}, "commutes with ZZ"),
        ({"orders": [2]}, "1 orders for 2"),
        ({"orders": [2, 2.5]}, "whole number"),
        ({"orders": [10**9, 10**9]}, "limit"),
        ({"cycles": 0}, "cycles"),
        ({"cycles": [1, 2]}, "cycles = .* Give a whole number"),
        ({"signs": "robust"}, "alternate"),
        ({"qubits": [2]}, "no qubit"),
        ({"couplings": [(0, 0)]}, "pairs"),
        ({"moos": ["XI", "IX"], "couplings": []}, "couples no qubits"),
        ({"max_duty": 0}, "no share"),
        ({"zz": "50 kHz"}, "zz = .* Give a number"),
        ({"feed_forward": 600}, "number of seconds"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        nudd_hw.PadNudd(line_target(2), **arguments)


@pytest.mark.filterwarnings("ignore:When scheduling circuits without backend")
def test_a_circuit_for_another_device_is_refused():
    with pytest.raises(InputError, match="Transpile it"):
        fill(ramsey(100, 3), line_target(2))
    circuit = ramsey(1000, 2)
    circuit.h(0)
    with pytest.raises(InputError, match="has no h on qubit 0"):
        fill(circuit, line_target(2))
    with pytest.raises(InputError, match="Give a backend"):
        qiskit.transpile(ramsey(100), scheduling_method="nudd")
