"""From a spec to a fitted order, through the command line."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, SAMPLES, device, make_spec

import nudd_hw
from nudd_hw.extras import has_extra
from nudd_hw.table import Row

SLOW_Z = {"axis": "z", "shape": "flat", "cutoff": "0.5 Hz", "rms": "1 Hz"}
SWEEP = {"start": "20 ms", "stop": "1 s", "points": 14, "scale": "log"}


def ion(moos, orders, states=("+x",), spectra=(SLOW_Z,), **tables):
    sequence = {"moos": moos, "orders": orders, "duration": SWEEP}
    return nudd_hw.Spec(
        calibration="trapped-ion",
        sequence=sequence,
        experiment={"states": states},
        noise={"spectra": spectra},
        **tables,
    )


def test_the_example_fits_its_order(nudd, tmp_path):
    printed = nudd("run", ROOT / "examples/qdd.toml", "--out", tmp_path, "--json", "--workers", 1).json
    assert printed["origin"]["engine"] == ("qiskit-dynamics" if has_extra("pulse") else "numpy")
    assert [fit["order"]["value"] for fit in printed["fits"]] == pytest.approx([2, 2, 2], abs=0.3)
    assert json.loads((tmp_path / "fits.json").read_text()) == printed
    assert all(pulse.length >= 1000 for pulse in nudd_hw.load_schedules(tmp_path / "schedules.json")[0].pulses)
    assert (tmp_path / "schedules.qpy").exists() == has_extra("pulse")
    assert "simulated" in (tmp_path / "report.html").read_text("utf-8")
    # With no spec, the fit cannot know what to expect.
    alone = nudd("fit", tmp_path / "data.csv", "--json").json
    assert [fit["order"]["value"] for fit in alone["fits"]] == pytest.approx([2, 2, 2], abs=0.3)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_udd_shows_its_order(order):
    (fit,) = nudd_hw.fit(nudd_hw.emulate(ion(["X"], [order]))).fits
    assert fit.order.value == pytest.approx(order, abs=0.3)
    assert fit.order.low <= order <= fit.order.high


def test_t1_and_t2_alone_show_no_order():
    sweep = {"start": "2 us", "stop": "300 us", "points": 15, "scale": "log"}
    spec = make_spec(duration=sweep, calibration="transmon", experiment={"states": ["+x", "-z"]})
    for fit in nudd_hw.run(spec).fits.fits:
        assert fit.order is None
        assert "no order is visible" in " ".join(fit.warnings).lower()


def test_virtual_z_loses_the_order_that_its_warning_names():
    def slope(z):
        table = nudd_hw.emulate(ion(["Z", "X"], [2, 2], ["+z"], [SLOW_Z | {"axis": "x"}], compile={"z": z}))
        times, losses = np.array([(row.time, 1 - row.value) for row in table.rows[4:7]]).T
        return np.polyfit(np.log(times), np.log(losses), 1)[0], " ".join(table.warnings)

    assert slope("composite") == (pytest.approx(6, abs=0.4), "")
    lost, warning = slope("virtual")
    assert lost == pytest.approx(2, abs=0.4)
    assert "(X) from 2 to 0" in warning


def test_the_same_inputs_give_the_same_bytes(nudd, tmp_path):
    for folder in "ab":
        assert nudd("run", SAMPLES / "spec-1.toml", "--out", tmp_path / folder).code == 0
    first, second = ({path.name: path.read_bytes() for path in (tmp_path / folder).iterdir()} for folder in "ab")
    assert first == second
    assert {"report.html", "data.csv", "fits.json", "schedules.json"} <= set(first)


def test_saved_schedules_emulate_as_their_spec(nudd, tmp_path):
    spec = SAMPLES / "spec-1.toml"
    nudd("compile", spec, "--out", tmp_path)
    direct = nudd("emulate", spec, "--json").json
    assert nudd("emulate", tmp_path / "schedules.json", "--noise-from", spec, "--json").json == direct
    assert set(direct["rows"][0]) >= {"series", "time", "quantity", "value", "sigma"}


def test_shots_and_readout_error_are_binomial():
    spec = make_spec(
        duration=np.linspace(2e-6, 9e-6, 200),
        calibration=device(20, readout={"error_0": 0.1, "error_1": 0.3}),
        experiment={"states": ["+z"], "shots": 400},
        emulate={"engine": "numpy"},
    )
    values = np.array([row.value for row in nudd_hw.emulate(spec).rows])
    assert values.mean() == pytest.approx(0.9, abs=0.004)
    assert values.std() == pytest.approx(0.015, rel=0.15)


def test_a_bare_sequence_gets_default_states_and_a_note():
    table = nudd_hw.emulate(make_spec())
    assert [row.series for row in table.rows] == ["+x", "+y", "+z"]
    assert "no [experiment]" in table.warnings[0]


def test_emulate_does_not_write_over_its_spec(nudd, tmp_path):
    make_spec().save(path := tmp_path / "spec.toml")
    assert nudd("emulate", path, "--out", path).code == 2
    assert nudd_hw.load_spec(path) == make_spec()


def modules_after(code):
    listed = subprocess.run([sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"], capture_output=True)
    assert listed.returncode == 0, listed.stderr
    return set(listed.stdout.decode().split())


def test_heavy_imports_are_lazy():
    assert not {"numpy", "pydantic", "rich"} & modules_after("import nudd_hw.cli.app as app; app.build_app()")
    compiling = f"import nudd_hw; nudd_hw.compile_spec({str(ROOT / 'examples/qdd.toml')!r})"
    assert not {"qiskit", "matplotlib", "pyvisa"} & modules_after(compiling)


KILLED = """
import os, sys
from nudd_hw.cli.app import main
os.fsync = lambda descriptor: os._exit(9)
main(sys.argv[1:])
"""


def test_a_killed_run_leaves_the_old_files_whole(tmp_path):
    (tmp_path / "schedules.json").write_text("old")
    command = [sys.executable, "-c", KILLED, "compile", SAMPLES / "spec-1.toml", "--out", tmp_path, "--force"]
    assert subprocess.run(command, capture_output=True).returncode == 9
    assert {path.name: path.read_text() for path in tmp_path.glob("[!.]*")} == {"schedules.json": "old"}


def test_noise_that_the_moos_cannot_touch_is_named(nudd, tmp_path):
    make_spec(["XX"], [2], calibration="two-transmons", experiment={"states": ["+x"]}).save(tmp_path / "spec.toml")
    for command in ("compile", "emulate"):
        assert "cannot touch" in nudd(command, tmp_path / "spec.toml").err


def test_the_pulse_model_refuses_an_entangling_operator():
    flux = {"q0": {"line": "z", "shape": "square", "duration": "40 ns", "amplitude": 0.3}}
    calibration = device(20, 20) | {"operators": [{"operator": "CZ", "qubits": ["q0", "q1"], "steps": [flux]}]}
    with pytest.raises(nudd_hw.InputError, match="no exchange coupling"):
        nudd_hw.emulate(make_spec(["CZ"], [2], calibration=calibration))


def test_compile_refuses_what_the_backend_cannot_play_without_writing(nudd, tmp_path):
    make_spec(width=32, backend="ibm-heron", compile={"pulse": "scorpse"}).save(tmp_path / "spec.toml")
    outcome = nudd("compile", tmp_path / "spec.toml")
    assert outcome.code == 2
    assert "a circuit has only" in outcome.err


def test_files_of_an_earlier_sweep_are_named_and_kept(nudd, tmp_path):
    for durations in (["5 us", "6 us"], ["7 us"]):
        make_spec(duration=durations, backend="openpulse").save(tmp_path / "spec.toml")
        outcome = nudd("compile", tmp_path / "spec.toml", "--out", tmp_path / "out")
        assert ("warning: schedule-002.qasm" in outcome.err) == (len(durations) == 1)
    assert (tmp_path / "out/schedule-002.qasm").exists()


def test_the_pulse_model_refuses_a_hamiltonian_that_it_would_ignore():
    with pytest.raises(nudd_hw.InputError, match=r"noise\.hamiltonian"):
        nudd_hw.emulate(make_spec(noise={"hamiltonian": [{"operator": "Z", "strength": "1 kHz"}]}))


def test_a_floor_that_cancels_the_error_does_not_raise_the_order():
    times = np.geomspace(1.3e-3, 0.2, 20)
    amplitudes = times**3 - 1e-6 * times
    rows = (
        Row("+x", time, "survival", 1 - 1e3 * amplitude**2) for time, amplitude in zip(times, amplitudes, strict=True)
    )
    assert nudd_hw.fit(nudd_hw.Table(tuple(rows)))[0].order.value == pytest.approx(2, abs=0.05)
