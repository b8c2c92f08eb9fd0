"""Each use of a private name of Qiskit still has its effect, as seen through the public ones."""

import re

import pytest
from support import ROOT

from nudd_hw.backends.qiskit import private_names

pytestmark = pytest.mark.qiskit
qiskit = pytest.importorskip("qiskit")


def test_the_fast_path_appends():
    circuit, expected = qiskit.QuantumCircuit(1), qiskit.QuantumCircuit(1)
    expected.x(0)
    private_names.unchecked_appender(circuit)(expected.data[0])
    assert circuit == expected


def test_a_dag_hands_its_length_to_the_circuit():
    dag = qiskit.converters.circuit_to_dag(qiskit.QuantumCircuit(1))
    private_names.mark_as_scheduled(dag, 48)
    circuit = qiskit.converters.dag_to_circuit(dag)
    assert (circuit.duration, circuit.unit) == (48, "dt")


@pytest.mark.pulse
def test_conditions_and_durations_of_qiskit_1():
    from qiskit.circuit.library import XGate

    assert not private_names.has_condition(XGate())
    assert private_names.has_condition(XGate().c_if(qiskit.circuit.Clbit(), 1))
    assert private_names.with_duration(XGate(), 160).duration == 160
    assert XGate().duration is None


def test_no_other_module_uses_a_private_name():
    # Python's named tuples have the public methods _replace and _asdict.
    private = re.compile(r"""(?<!self)\._(?!replace\(|asdict\()[a-z]\w*|attr\(\w+, "_[a-z]""")
    modules = set((ROOT / "nudd_hw/backends/qiskit").rglob("*.py"))
    assert [path.name for path in modules if private.search(path.read_text("utf-8"))] == ["private_names.py"]
