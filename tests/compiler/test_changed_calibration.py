"""A calibration's dictionaries can be changed in place. No result may then be stale."""

import pytest

from nudd_hw import InputError, Spec, compile_spec, emulate, load_calibration


@pytest.fixture
def spec():
    return Spec(
        calibration=load_calibration("two-transmons"),
        sequence={"family": "xy4", "duration": "20 us", "qubits": ["q0"]},
        experiment={"states": ["-z"]},
        emulate={"engine": "numpy"},
    )


def shorten_t1(spec):
    qubits = spec.calibration.qubits
    qubits["q0"] = qubits["q0"].replace(t1="5 us", t2="5 us")


def test_the_next_call_sees_the_change_and_earlier_schedules_do_not(spec):
    [before] = compile_spec(spec)
    shorten_t1(spec)
    [after] = compile_spec(spec)
    assert after.calibration.qubits["q0"].t1 == 5e-6
    assert before.calibration == load_calibration("two-transmons")
    assert before.inputs != after.inputs


def test_a_dry_run_follows_the_change(spec):
    before = emulate(spec)
    shorten_t1(spec)
    after = emulate(spec)
    assert before.rows[0].value > 0.8 > 0.55 > after.rows[0].value
    assert before.origin["inputs"] != after.origin["inputs"]


def test_a_change_is_checked(spec):
    del spec.calibration.qubits["q1"]
    with pytest.raises(InputError, match="there is no qubit 'q1'"):
        compile_spec(spec)


def test_earlier_schedules_keep_their_readout_threshold(spec):
    spec = spec.replace(calibration=spec.calibration.replace(controller={"readout": {"q0": {"threshold": 0.5}}}))
    [before] = compile_spec(spec)
    chains = spec.calibration.controller.readout
    chains["q0"] = chains["q0"].replace(threshold=0.1)
    assert before.calibration.controller.readout["q0"].threshold == 0.5
