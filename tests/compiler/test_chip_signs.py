"""Qubits of one colour share their searches for signs."""

import numpy as np

from benchmarks.chips import STAGGERED, chain, spec_on
from nudd_hw import compile_spec
from nudd_hw.compiler import signs


def searches_and_phases(monkeypatch, spec):
    searches, best_signs = [], signs.best_signs
    with monkeypatch.context() as patch:
        patch.setattr(signs, "best_signs", lambda *arguments: searches.append(1) or best_signs(*arguments))
        [schedule] = compile_spec(spec)
    return len(searches), schedule.table["phase"]


def test_a_colour_is_searched_once_and_a_written_out_moos_for_each_qubit(monkeypatch):
    spec = spec_on(chain(10), STAGGERED)
    pi = {"shape": "gaussian", "duration": 32e-9}
    qubits = {f"q{k}": {"pi": {**pi, "amplitude": 0.3 + k / 100}} for k in range(10)}
    spec = spec.replace(calibration=spec.calibration.replace(qubits=qubits))
    written_out = spec.replace(sequence={"moos": ["XI" * 5, "IX" * 5], "orders": [2, 2], "duration": 8e-6})
    (shared, phases), (each, own_phases) = (searches_and_phases(monkeypatch, one) for one in (spec, written_out))
    assert (shared, each) == (2, 10)
    assert np.array_equal(phases, own_phases)
