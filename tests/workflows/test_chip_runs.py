"""Chips and entangled states, from the spec to what is printed."""

import sys

import pytest

import nudd_hw
from benchmarks.chips import chain, pair_spec, ring, spec_on
from nudd_hw.cli.app import main
from nudd_hw.workflows.compare.candidates import candidates

INSTANT = {"shape": "square", "duration": 1e-9, "amplitude": 1.0}


def printed_by_run(spec, tmp_path, monkeypatch, capsys):
    """The lines of the output, and all that was said, on one line."""
    spec.save(tmp_path / "spec.toml")
    monkeypatch.setattr(sys, "argv", ["nudd", "run", str(tmp_path / "spec.toml"), "--workers", "1"])
    with pytest.raises(SystemExit) as stop:
        main()
    out, err = capsys.readouterr()
    assert not stop.value.code, err
    return out.splitlines(), " ".join((out + err).split())


def table_row(lines, series):
    """A wide table is printed in parts, each with the series' name."""
    return " ".join(cell for line in lines if line.startswith(f"{series}  ") for cell in line.split()[1:])


def test_a_bell_pair_shows_its_predicted_order(tmp_path, monkeypatch, capsys):
    lines, said = printed_by_run(pair_spec(["XI", "IX"], 2, "bell"), tmp_path, monkeypatch, capsys)
    assert " 2 2 consistent" in table_row(lines, "bell")  # predicted, bound and verdict
    assert "prepared and measured ideally" in said


def test_a_moos_that_leaves_zz_shows_no_order(tmp_path, monkeypatch, capsys):
    lines, said = printed_by_run(pair_spec(["XX"], 2, "+x"), tmp_path, monkeypatch, capsys)
    assert " 0 0 consistent" in table_row(lines, "+x")
    assert "Order 0 means that the error is not decoupled" in said
    assert "cannot touch ZZ" in said


def test_zz_does_not_harm_a_bell_pair_and_the_run_says_so():
    result = nudd_hw.run(pair_spec(["XX"], 1, "bell"))
    assert (result.fits["bell"].predicted, result.fits["bell"].verdict) == (1, "consistent")
    assert any("ZZ alone leaves it as it is" in warning for warning in result.table.warnings)


def slow_chip(sequence):
    """Only q0 and q1 have ZZ."""
    sweep = {"start": 1e-4, "stop": 1e-3, "points": 8}
    noise = {"spectra": [{"cutoff": 200.0, "rms": 300.0}], "couplings": [{"qubits": ["q0", "q1"], "zz": 50.0}]}
    options = {"realizations": 8}
    return spec_on(chain(4), sequence | {"duration": sweep}, pi=INSTANT, emulate=options).replace(noise=noise)


@pytest.mark.parametrize(
    ("sequence", "orders"),
    [
        ({"moos": ["XI", "IX"], "orders": [2, 2], "stagger": True}, {"+x": 2, "q0 +x": 2, "q3 +x": 2, "q0-q1 +x": 2}),
        ({"moos": ["X"], "orders": [2]}, {"+x": 0, "q0 +x": 0, "q3 +x": 2, "q0-q1 +x": 0}),
    ],
)
def test_each_qubit_and_edge_has_its_own_predicted_order(sequence, orders):
    spec = slow_chip(sequence)
    fits = nudd_hw.fit(nudd_hw.emulate(spec), spec=spec)
    for series, order in orders.items():
        assert (fits[series].predicted, fits[series].verdict) == (order, "consistent")
        assert fits[series].order.value == pytest.approx(order, abs=0.3)


def test_udd_and_qdd_are_compared_on_the_specs_colours():
    own = spec_on(ring(5), {"moos": ["XI", "IX", "YY"], "orders": [2, 2, 2], "stagger": True}).resolved().sequence
    nested = [each for each in candidates(own, own.qubits, None) if each.family == "nudd"]
    assert [each.label for each in nested[1:]] == ["QDD(4,4) XIX in IXX staggered"]
    _, named = candidates(own, own.qubits, ["qdd-2,4"])
    assert (named.moos, named.orders, named.colours) == (("XIX", "IXX", "YYY"), (2, 2, 4), own.colours)


def test_a_run_on_a_chip_sums_up_its_qubits_and_fits_the_worst(tmp_path, monkeypatch, capsys):
    sequence = {"family": "xy4", "stagger": True, "duration": {"start": 4e-6, "stop": 120e-6, "points": 8}}
    spec = spec_on(chain(14), sequence, pi=INSTANT, couplings=[{"qubits": ["q4", "q5"], "zz": 1e3}])
    qubits = {f"q{k}": {"pi": INSTANT, "t2": 30e-6 if k == 5 else 60e-6} for k in range(14)}
    spec = spec.replace(calibration=spec.calibration.replace(qubits=qubits))
    lines, _ = printed_by_run(spec, tmp_path, monkeypatch, capsys)
    assert "14 qubits 4.3e-01 4.3e-01 4.9e-01 q5" in table_row(lines, "+x")
    assert len(lines) < 30
    result = nudd_hw.run(spec)
    assert [fit.series for fit in result.fits.fits] == ["+x", "q5 +x", "q4-q5 +x"]
    assert result.fits["q5 +x"].t2.value == pytest.approx(30e-6, rel=0.01)
    assert "Qubits and edges" in result.report()
