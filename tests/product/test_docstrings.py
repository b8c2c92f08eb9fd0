"""Every public function and class describes itself, and its example runs."""

import doctest
import inspect

import pytest

import nudd_hw

NAMES = [name for name in nudd_hw.__all__ if name != "__version__"]
# The mark of each name whose example needs an extra.
NEEDS = {
    "PadNudd": "qiskit",
    "collect_experiment": "qiskit",
    "dry_run_controller": "pulse_streamer",
    "import_device": "qiskit",
    "run_controller": "qblox",
    "run_experiment": "qiskit",
    "submit_experiment": "qiskit",
    "to_circuit": "qiskit",
    "to_laboneq": "zurich",
    "to_pulse_streamer": "pulse_streamer",
    "to_qiskit_pulse": "pulse",
}


def case(name):
    return pytest.param(name, marks=[getattr(pytest.mark, NEEDS[name])] if name in NEEDS else [])


def argument_names(value):
    if hasattr(value, "model_fields"):
        return list(value.model_fields)
    if inspect.isclass(value) and issubclass(value, Exception):
        return []
    signature = inspect.signature(value.__init__ if inspect.isclass(value) else value)
    return [name for name in signature.parameters if name != "self"]


@pytest.mark.parametrize("name", [case(name) for name in NAMES])
def test_docstring_describes_arguments_and_result(name):
    value = getattr(nudd_hw, name)
    text = inspect.getdoc(value)
    assert [argument for argument in argument_names(value) if f"{argument}:" not in text] == []
    assert inspect.isclass(value) or "Returns:" in text or "Yields:" in text


@pytest.mark.parametrize("name", [case(name) for name in NAMES])
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(getattr(nudd_hw, name)), {}, name, None, 0)
    assert example.examples, f"{name} has no example"
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append).failed, "".join(report)
