"""The same table, saved in many ways, gives the same fit or a message that names the cause."""

import bz2
import gzip
import json
import lzma
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from fit_tables import SIGNAL, TIME_US, lines, said

from nudd_hw import InputError, fit

T2 = fit((TIME_US, SIGNAL), unit="us")[0].t2
HEAD = "time (us),signal\n"
PLAIN = HEAD + lines()
COMMAS = PLAIN.replace(",", ";").replace(".", ",")
T, Y = TIME_US.tolist(), SIGNAL.tolist()


def joined(values, separator=","):
    return separator.join(map(str, values))


def assert_same(results, series=1, scale=1):
    assert len(results) == series
    for each in results.fits:
        assert (each.t2.value, each.t2.low, each.t2.high) == pytest.approx(
            (T2.value * scale, T2.low * scale, T2.high * scale), rel=1e-3
        )


@pytest.fixture
def saved(tmp_path):
    def save(content, name="data.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


WITH_UNIT = {
    "plain": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "spaces": PLAIN.replace(",", "   "),
    "one space": PLAIN.replace(",", " "),
    "comma and tab": PLAIN.replace(",", ",\t"),
    "decimal comma": COMMAS,
    "decimal comma and tabs": COMMAS.replace(";", "\t"),
    "decimal comma and spaces": COMMAS.replace(";", " "),
    "quoted decimal comma": '"time (us)","signal"\n' + lines('"{t}";"{y}"').replace(".", ",").replace(";", ","),
    "thousands": "delay_ns,signal\n" + lines('"{ns:,}",{y}'),
    "german thousands": "delay_ns;signal\n" + lines("{ns:_};{y}").replace(".", ",").replace("_", "."),
    "percent": HEAD + lines("{t},{percent}%"),
    "fortran": HEAD + lines("{t:.6e},{y:.6e}").replace("e", "D"),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "empty rows": "\n\n" + PLAIN.replace("\n", "\n\n") + ",\n",
    "trailing separator": PLAIN.replace("\n", ",\n"),
    "empty first column": ",time (us),signal\n" + lines(",{t},{y}"),
    "title": "Hahn echo, 12 March 2024\nsep=,\n\n" + PLAIN,
    "settings": "[Settings]\naverages,1000\npower,-10\nrange,0,60\n1,2\n[Data]\n" + PLAIN + "\nmean,0.4\nEnd\n",
    "comments": "# echo\n# 1,2\n"
    + HEAD
    + lines()[:200].rpartition("\n")[0]
    + "\n# 3,4\n"
    + lines()[len(lines()[:200].rpartition("\n")[0]) + 1 :],
    "numpy header": "# time (us) signal\n" + lines("{t:.18e} {y:.18e}"),
    "matlab header": "% Tau (us)\tSignal (V)\n" + lines("{t}\t{y}"),
    "unit row": "Time,Signal\nus,V\n" + lines(),
    "unit and comment rows": "A,B\nTime,Intensity\nus,a.u.\nswept,measured\n" + lines(),
    "row of dashes": HEAD + "-,-\n" + lines(),
    "header with other separator": "# Columns: t (us), signal\n" + lines("{t}\t{y}"),
    "header with line break": '"time\n(us)",signal\n' + lines(),
    "bad first time": HEAD + ",0.9\n#DIV/0!,0.9\n" + lines(),
    "unit column": "time,unit,signal\n" + lines("{t},us,{y}"),
    "total row": "qubit,t_us,y\n" + lines("q0,{t},{y}") + "Total,1000,12\n",
    "json units": json.dumps({"x": T, "data": Y, "units": {"x": "us"}}),
    "unit setting": "# time unit: us\nt,y\n" + lines(),
    "units in cells": "delay,signal\n" + lines("{t} µs,{y}"),
    "units in cells and spaces": lines("{t} us {y}"),
    "mixed units in cells": lines("{t}us,{y}", TIME_US[:9], SIGNAL[:9]) + lines("{ns} ns,{y}", TIME_US[9:], SIGNAL[9:]),
    "pandas index": "," + HEAD + lines("{k},{t},{y}"),
    "r index": '"t_us" "signal"\n' + lines('"{k}" {t} {y}'),
    "signal first": "signal,time (us)\n" + lines("{y},{t}"),
    "reversed": HEAD + lines(time=TIME_US[::-1], signal=SIGNAL[::-1]),
    "extra columns": "Timestamp,T (K),time (us),signal,fit,note\n"
    + lines("2024-03-12 10:00:{k:02},0.0{k},{t},{y},0.{k},ok"),
    "missing values": HEAD + "0.1,n/a\n0.2,\n" + lines() + "61,NaN\n",
    "rows": f"time (us),{joined(T)}\nsignal,{joined(Y)}\n",
    "rows with title": f"Echo\n\ntime (us);{joined(T, ';')}\nsignal;{joined(Y, ';')}\n",
    "json arrays": json.dumps({"name": "echo", "t_us": T, "signal": Y, "range": [0, 60]}),
    "json nested": json.dumps({"meta": {"q": 1}, "data": {"time": T, "signal": Y}, "time_unit": "us"}),
    "json records": json.dumps([{"t_us": t, "y": y} for t, y in zip(T, Y, strict=True)]),
    "json lines": "\n".join(json.dumps({"t_us": t, "y": y}) for t, y in zip(T, Y, strict=True)),
    "json split": json.dumps(
        {"columns": ["t_us", "y"], "index": list(range(35)), "data": list(zip(T, Y, strict=True))}
    ),
    "json by index": json.dumps({"t_us": dict(enumerate(T)), "y": dict(enumerate(Y))}),
    "json with header row": json.dumps([["t_us", "y"], *zip(T, Y, strict=True)]),
    "json strings": json.dumps({"t": [f"{t} us" for t in T], "y": list(map(str, Y))}),
}
WITHOUT_UNIT = {
    "no header": lines(),
    "header": "time,signal\n" + lines(),
    "labview": "Channels\t1\nSamples\t35\nX_Value\tVoltage\tComment\n" + lines("{t}\t{y}"),
    "unknown names": "a,b\n" + lines(),
    "index": lines("{k}\t{t}\t{y}"),
    "time second": lines("{y} {t}"),
    "rows": f"{joined(T)}\n{joined(Y)}\n",
    "title": "Echo data\n" + lines("{t} {y}"),
    "json pairs": json.dumps(list(zip(T, Y, strict=True))),
    "json rows": json.dumps([T, Y]),
}


@pytest.mark.parametrize("name", WITH_UNIT)
def test_text_with_a_unit(saved, name):
    results = fit(saved(WITH_UNIT[name]))
    assert_same(results)
    assert results.time_unit == "s"


@pytest.mark.parametrize("name", WITHOUT_UNIT)
def test_a_unit_is_never_guessed(saved, name):
    path = saved(WITHOUT_UNIT[name])
    results = fit(path)
    assert_same(results, scale=1e6)
    assert results.time_unit is None
    assert "--unit" in results.to_dict()["fits"][0]["warnings"][-1]
    assert_same(fit(path, unit="µs"))


@pytest.mark.parametrize(
    "header",
    [
        "Tau (us)",
        "t [µs]",
        "t[μs]",
        "delay_us",
        "t/us",
        "Time in microseconds",
        "timeUs",
        r"$\tau$ ($\mu$s)",
        "us",
        "Zeit (usec)",
    ],
)
def test_units_in_headers(saved, header):
    assert_same(fit(saved(f"{header},C(t)\n" + lines())))


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac-roman", "cp437", "cp932", "gbk"],
)
def test_encodings(saved, encoding):
    micro = "μ" if encoding in ("cp932", "gbk") else "µ"
    assert_same(fit(saved(PLAIN.replace("us", f"{micro}s").replace("\n", "\r\n").encode(encoding))))


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_text(saved, compress):
    assert_same(fit(saved(compress(PLAIN.encode()))))


def test_zipped_text(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("data.csv", PLAIN)
    assert_same(fit(tmp_path / "a.zip"))


def test_flags_override_the_header(nudd, saved):
    path = saved("time (ms),other,signal\n" + lines("{t},{k},{y}"))
    result = nudd("fit", path, "--time", 1, "--signal", "SIGNAL", "--unit", "us", "--time-factor", 2, "--json").json
    assert result["fits"][0]["t2"]["value"] == pytest.approx(2 * T2.value, rel=1e-4)


def test_the_reading_is_printed(nudd, saved):
    out = nudd("fit", saved(HEAD + "0.1,oops\n-1,0.9\n" + lines() + "total,3\n")).out
    assert "Time: column 1 'time (us)', in us" in out
    assert "line 2: column 2 'signal' holds no number ('oops')" in out
    assert "line 3: the time is negative" in out
    assert "line 39" in out
    assert "Used 35 of" in out


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("tau (us),total time (us),signal\n" + lines("{t},{ns},{y}"), "--time 2"),
        ("t;y\n1,000;900\n2,000;500\n3,000;300\n4,000;100\n", "--decimal"),
        ("t;y\n500;900\n1.000;500\n1.500;300\n2.000;100\n", "--decimal"),
        (PLAIN.replace(".", ","), "both separators and decimal marks"),
        ("series,t,y\n" + lines("#NAME?,{t},{y}"), "a spreadsheet took names such as +x for formulas"),
        ("frequency (GHz),signal\n" + lines(), "--time"),
        (lines("{y}"), "no table of numbers"),
        ("", "empty"),
        (json.dumps({"t": T, "y": Y[1:]}), "differ in length"),
        ('{"t": [1, 2', "not valid JSON"),
        (b"\x80\x04\x95", "pickle"),
        (b"\xd0\xcf\x11\xe0", ".xlsx or CSV"),
    ],
)
def test_refusals_name_the_cause(nudd, saved, content, cause):
    path = saved(content)
    outcome = nudd("fit", path, "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err
    assert str(path) in outcome.err


def test_an_unnamed_column_of_errors_is_pointed_out(saved):
    path = saved(lines("{t} {y} 0.01{k}"))
    assert_same(results := fit(path, unit="us"))
    assert "--sigma 3" in results.warnings[0]
    assert "errors: column 3" in " ".join(fit(path, sigma=3).reading)


MANY = {
    "wide": ("time (us),Hahn,CPMG\n" + lines("{t},{y},{y}"), ["Hahn", "CPMG"]),
    "wide states": ("time (us),+x,+y,+z\n" + lines("{t},{y},{y},{y}"), ["+x", "+y", "+z"]),
    "wide numbers": ("time (us),1,8\n" + lines("{t},{y},{y}"), ["1", "8"]),
    "pairs": ("t1 (us),a,,t2 (ns),b\n" + lines("{t},{y},,{ns},{y}"), ["a", "b"]),
    "titled pairs": ("Hahn,,XY8,\nt (us),y,t (us),y\n" + lines("{t},{y},{t},{y}"), ["Hahn", "XY8"]),
    "long": ("sequence,t_us,y\n" + lines("udd,{t},{y}") + lines("qdd,{t},{y}"), ["udd", "qdd"]),
    "interleaved": ("t_us,qubit,y\n" + lines("{t},0,{y}\n{t},1,{y}"), ["qubit=0", "qubit=1"]),
    "two keys": (
        "state,n_pulses,t_us,y\n" + lines("+x,2,{t},{y}") + lines("+x,4,{t},{y}") + lines("+y,2,{t},{y}"),
        ["+x, n_pulses=2", "+x, n_pulses=4", "+y, n_pulses=2"],
    ),
    "unknown key": ("field,t_us,y\n" + lines("0.1,{t},{y}") + lines("0.2,{t},{y}"), ["field=0.1", "field=0.2"]),
    "blocks": ("# first\n" + PLAIN + "\n# second\n" + PLAIN, ["first", "second"]),
    "rows": (f"t (us),{joined(T)}\na,{joined(Y)}\nb,{joined(Y)}\n", ["a", "b"]),
    "json groups": (json.dumps({key: {"t_us": T, "y": Y} for key in "ab"}), ["a", "b"]),
    "json traces": (json.dumps([{"N": n, "t_us": T, "y": Y} for n in (1, 2)]), ["N=1", "N=2"]),
    "json stack": (json.dumps({"t_us": T, "y": [Y, Y], "pulses": [4, 8]}), ["pulses=4", "pulses=8"]),
    "json named": (json.dumps({"t_us": T, "traces": {"a": Y, "b": Y}}), ["a", "b"]),
}


@pytest.mark.parametrize("name", MANY)
def test_many_traces(saved, name):
    content, series = MANY[name]
    results = fit(saved(content))
    assert [each.series for each in results.fits] == series
    assert_same(results, len(series))


def test_repeated_sweeps_are_fitted_together(saved):
    results = fit(saved("rep,t_us,y\n" + lines("1,{t},{y}") + lines("2,{t},{y}")))
    assert len(results) == 1
    assert results[0].t2.value == pytest.approx(T2.value, rel=1e-4)


def test_the_pulse_count_can_scale_the_time(saved):
    path = saved("tau_us,N=1,N=2,N=4\n" + lines("{t},{y},{y},{y}"))
    results = fit(path, time_factor="2N")
    assert [each.t2.value / T2.value for each in results.fits] == pytest.approx([2, 4, 8], rel=1e-4)
    assert results.scalings[0].exponent.value == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("header", "row", "flags"),
    [
        ("t_us,counts,shots", "{t},{y},1000", {}),
        ("t_us,n_shots,successes", "{t},1000,{y}", {}),
        ("t_us,k,shots", "{t},{y},1000", {}),
        ("t_us,P1,shots", "{t},{y}e-3,1000", {}),
        ("t_us,counts", "{t},{y}", {"shots": 1000}),
        ("t_us,0,1", None, {}),
    ],
)
def test_counts(saved, header, row, flags):
    counts = (SIGNAL * 1000).round().astype(int)
    body = (
        lines(row, signal=counts) if row else "".join(f"{t},{k},{1000 - k}\n" for t, k in zip(T, counts, strict=True))
    )
    expected = fit({"t_us": T, "probability": counts / 1000}, shots=1000)[0].t2
    assert fit(saved(f"{header}\n{body}"), **flags)[0].t2.high == pytest.approx(expected.high, rel=1e-4)


def test_single_shots_are_added_up():
    random = np.random.default_rng(2)
    outcomes = random.random((35, 200)) < SIGNAL[:, None]
    each = fit({"t_us": np.repeat(TIME_US, 200), "outcome": outcomes.ravel()})[0].t2
    assert each.low == pytest.approx(fit({"t_us": T, "counts": outcomes.sum(axis=1)}, shots=200)[0].t2.low, rel=1e-4)


@pytest.mark.parametrize(
    "names", [("I", "Q"), ("Re", "Im"), ("signal_real", "signal_imag"), ("In-phase", "Quadrature")]
)
def test_quadratures_are_projected(names):
    turned = (SIGNAL + 0.3j) * np.exp(2.1j)
    assert_same(fit({"t_us": T, names[0]: turned.real, names[1]: turned.imag}))
    assert_same(fit({"t_us": T, "z": turned}))
    assert_same(fit({"t_us": T, "a": turned.real, "b": turned.imag}, iq="a,b"))


@pytest.mark.parametrize("levels", [[0.9, -0.7], [0.9, 0.9, -0.7, -0.7], [0.1, 0.9], [0.1, 0.1, 0.9, 0.9]])
def test_calibration_points(levels):
    data = (np.append(T, 61 + np.arange(len(levels))), np.append(Y, levels))
    assert_same(results := fit(data, unit="us"))
    assert "calibration points" in " ".join(results.reading)
    assert "calibration" not in " ".join(fit(data, calibration_points=0).reading)


def qudi(signal, second):
    head = "# Saved Data from the class PulsedMeasurementLogic\n#\n# Parameters:\n# ===========\n#\n"
    head += "# Measurement sweeps: 1000\n# alternating: True\n#\n# Data:\n# =====\n"
    head += "# Controlled variable(s)\tSignal\tSignal2\tError\tError2\n"
    return head + "".join(f"{t}e-6\t{a}\t{b}\t0.007\t0.007\n" for t, a, b in zip(T, signal, second, strict=True))


def test_qudi_alternating_traces(saved):
    drift = 1 + np.sin(TIME_US / 5)
    results = fit(saved(qudi(drift + SIGNAL / 2, drift - SIGNAL / 2), "echo.dat"))
    assert len(results) == 1
    assert results[0].t2.value == pytest.approx(T2.value, rel=1e-4)


def test_a_qudi_resonance_has_no_t2(saved):
    dip = 1 - 0.4 * np.exp(-(((TIME_US - 40) / 4) ** 2)) + np.random.default_rng(1).normal(0, 0.01, 35)
    (result,) = fit(saved(qudi(dip, np.zeros(35)))).fits
    assert result.t2 is None
    assert said(result, "a dip")


def test_alternating_rows():
    rows = np.column_stack([1 + SIGNAL / 2, 1 - SIGNAL / 2]).ravel()
    assert_same(fit((np.repeat(TIME_US, 2), rows), unit="us", alternating=True))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def test_workbooks(tmp_path):
    pairs = [["Echo of sample 3"], [], ["Time (µs)", "A", None, "Time (ns)", "B"]]
    pairs += [[t, y, None, t * 1000, y] for t, y in zip(T, Y, strict=True)]
    assert_same(fit(workbook(tmp_path / "a.xlsx", notes=[["by", "us"]], data=pairs)), 2)
    path = workbook(tmp_path / "b.xlsx", one=pairs, two=[["t (us)", *T], ["y", *Y]])
    with pytest.raises(InputError, match="--sheet"):
        fit(path)
    assert_same(fit(path, sheet="two"))


def test_pairs_of_unequal_length(saved):
    rows = lines("{t},{y},{t},{y}") + "".join(f",,{t},0.1\n" for t in range(61, 150))
    results = fit(saved("t (us),a,t (us),b\n" + rows))
    assert results["a"].t2.value == pytest.approx(T2.value, rel=1e-4)
    assert results["b"].time_range[1] == pytest.approx(149e-6)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


def test_numpy_files_and_their_pickles(tmp_path):
    for array in (np.array([T, Y]), np.array([T, Y]).T, np.rec.fromarrays([T, Y], names="t,y")):
        np.save(tmp_path / "a.npy", array)
        assert_same(fit(tmp_path / "a.npy", unit="us"))
    np.savez_compressed(tmp_path / "b.npz", tau_us=T, data=[Y, Y, Y], config=np.array([Trap()]), gain=3)
    assert_same(results := fit(tmp_path / "b.npz"), 3)
    assert "not opened: 'config'" in " ".join(results.reading)
    np.savez(tmp_path / "c.npz", TIME_US, SIGNAL)
    assert_same(fit(tmp_path / "c.npz", unit="us"))
    np.save(tmp_path / "d.npy", np.array([Trap()]))
    with pytest.raises(InputError, match="never opened"):
        fit(tmp_path / "d.npy")


def test_hdf5_layouts(tmp_path):
    with h5py.File(tmp_path / "plain.h5", "w") as file:
        file["run/delay"], file["run/signal"] = T, Y
        file["run/delay"].attrs["units"] = "us"
        file["run/elsewhere"] = h5py.ExternalLink("other.h5", "/")
    with h5py.File(tmp_path / "quantify.hdf5", "w") as file:
        for key, values, name, unit in [
            ("x0", T, "Delay", "us"),
            ("y0", Y, "Magnitude", "V"),
            ("y1", T, "Phase", "deg"),
        ]:
            file.create_dataset(key, data=values).attrs.update(long_name=json.dumps(name), units=json.dumps(unit))
    with h5py.File(tmp_path / "pycqed.hdf5", "w") as file:
        file["Experimental Data/Data"] = np.array([T, 0.6 * SIGNAL, -0.8 * SIGNAL]).T
        names = {"sweep_parameter_names": ["Time"], "sweep_parameter_units": ["us"], "value_names": ["I", "Q"]}
        file["Experimental Data"].attrs.update(names, value_units=["V", "V"])
    for name in ("plain.h5", "quantify.hdf5", "pycqed.hdf5"):
        assert_same(fit(tmp_path / name))


def test_data_frames():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"qubit": "q0", "delay_us": T, "signal": Y})
    assert_same(fit(frame))
    assert_same(fit(frame.set_index("delay_us")))
    assert_same(fit((frame["delay_us"], frame["signal"]), unit="us"))
    assert_same(fit(frame.set_index("delay_us")["signal"]))
    assert_same(fit(frame.assign(delay_us=pandas.to_timedelta(T, unit="us")).rename(columns={"delay_us": "delay"})))
