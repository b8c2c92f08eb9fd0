"""Each format in the variants that it allows, written by its real writer where there is one."""

import sqlite3
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from reader_checks import DECAY, SLOWER, TIME, TURNED, assert_traces, follow_advice, read
from support import SAMPLES

from nudd_hw import InputError, fit

pytestmark = pytest.mark.usefixtures("here")
TEXT = h5py.string_dtype()


@pytest.mark.parametrize(
    ("name", "unit", "t2"),
    [
        ("labber.hdf5", None, [20e-6]),
        ("v5.mat", "s", [20e-6]),
        ("v73.mat", "s", [20e-6]),
        ("netcdf3.hdf5", "s", [20e-6]),
        ("netcdf4_reim.h5", "s", [20e-6]),
        ("json_config.json", "us", [20e-6, 20e-6]),
        ("bruker.DSC", None, [20e-6]),
        ("bruker.DTA", None, [20e-6]),
        ("tek_plain.csv", None, [30e-3]),
        ("label_case.csv", None, [20e-6, 35e-6]),
    ],
)
def test_simulated_samples(name, unit, t2):
    results = fit(SAMPLES / "simulated-data" / name, unit=unit)
    assert [each.t2.value for each in results.fits] == pytest.approx(t2, rel=0.05)
    assert results.time_unit == "s"


def test_the_sample_of_lists_uses_all_its_points():
    results = fit(SAMPLES / "simulated-data" / "bracket_lists.txt")
    assert results[0].t2.value == pytest.approx(53.6, abs=0.05)
    assert "Used 15 of 15" in results.reading[-1]


def labber(holder, steps, logs, units):
    """`steps` and `logs` map names to arrays of traces x points. A log of None is a waveform."""
    fields = [(name, TEXT) for name in ("name", "instrument", "unitPhys", "unitInstr")]
    holder["Channels"] = np.array([(name, "Gen", units.get(name, ""), "V") for name in (*steps, *logs)], fields)
    for table, names in (("Step list", steps), ("Log list", logs)):
        holder[table] = np.array([(name,) for name in names], [("channel_name", TEXT)])
    parts = {}
    for name, values in (steps | logs).items():
        if np.iscomplexobj(values):
            parts |= {(name, "Real"): values.real, (name, "Imaginary"): values.imag}
        elif values is not None:
            parts[name, ""] = values
    holder["Data/Channel names"] = np.array(list(parts), [("name", TEXT), ("info", TEXT)])
    holder["Data/Data"] = np.array(np.broadcast_arrays(*map(np.atleast_2d, parts.values()))).transpose(2, 0, 1)
    holder["Step config/Delay/Step items"] = np.arange(50.0)


def test_labber_with_an_outer_step_and_a_stopped_last_trace(tmp_path):
    steps = {"AWG - Sequence duration": TIME * 1e9, "Coil - Value": [[0.1], [0.2], [0.3]], "AWG - Width": 20.0}
    units = {"AWG - Sequence duration": "ns", "AWG - Width": "ns", "Coil - Value": "A"}
    with h5py.File(tmp_path / "log", "w") as file:
        labber(file, steps, {"ADC - Voltage": np.array([TURNED, SLOWER * 1j, TURNED])}, units)
        file["Data/Data"][30:, :, 2] = np.nan
    traces = read(tmp_path / "log").traces
    assert [len(trace) for trace in traces] == [41, 41, 30]
    assert traces[1].series == "Coil - Value (A)=0.2"
    assert traces[1].value == pytest.approx(SLOWER)
    assert traces[0].time == pytest.approx(TIME)


def test_labber_with_the_time_as_outer_step_and_a_later_log(tmp_path):
    with h5py.File(tmp_path / "log", "w") as file:
        labber(file, {"Pulses": [1, 8], "Delay": TIME[:, None]}, {"P": np.c_[DECAY, SLOWER]}, {"Delay": "s"})
        labber(file.create_group("Log_2"), {"Delay": TIME}, {"P": SLOWER}, {"Delay": "s"})
    assert_traces(reading := read(tmp_path / "log"), DECAY, SLOWER)
    assert [trace.pulses for trace in reading.traces] == [1, 8]
    assert "--sheet Log_2" in reading.warnings[0]
    assert_traces(read(tmp_path / "log", sheet="Log_2"), SLOWER)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("has_times", [False, True])
@pytest.mark.parametrize("entries", [1, 2])
def test_labber_waveforms(tmp_path, is_complex, has_times, entries):
    parts = [TURNED.real, TURNED.imag] if is_complex else [DECAY]
    stored = np.array([*parts, TIME] if has_times else parts).T
    with h5py.File(tmp_path / "log", "w") as file:
        labber(file, {"Power": np.arange(1.0, entries + 1)}, {"Scope - Trace": None}, {})
        file["Traces/Scope - Trace"] = np.pad(np.repeat(stored[:, :, None], entries, 2), [(0, 3), (0, 0), (0, 0)])
        file["Traces/Scope - Trace"].attrs.update({"complex": is_complex, "x, name": "Time", "x, unit": "s"})
        file["Traces/Scope - Trace_N"] = [41]
        file["Traces/Scope - Trace_t0dt"] = [[0, 0 if has_times else 2e-6]]
    assert_traces(read(tmp_path / "log"), *[DECAY] * entries)


def test_labber_with_a_time_that_is_named_like_something_else(tmp_path):
    with h5py.File(tmp_path / "log", "w") as file:
        labber(file, {"Clock - Phase delay": TIME}, {"P": DECAY}, {"Clock - Phase delay": "s"})
    assert_traces(read(tmp_path / "log"), DECAY)


def test_a_sweep_of_something_else_is_not_taken_for_a_time(nudd, tmp_path):
    with h5py.File(tmp_path / "log", "w") as file:
        labber(file, {"Coil - Current": TIME * 1e6}, {"P": DECAY}, {"Coil - Current": "mA"})
    assert follow_advice(nudd, tmp_path / "log")[0]["t2"]["value"] == pytest.approx(20, rel=0.03)


def cell(*entries):
    cells = np.empty(len(entries), object)
    cells[:] = entries
    return cells


def structs(*records):
    return np.array([tuple(record.values()) for record in records], [(name, object) for name in records[0]])


ECHO = {"tau": TIME, "signal": DECAY}
SETTINGS = {"name": "A", "roi": np.array([1.0, 2, 3, 4]), "size": np.array([512.0, 512]), "empty": np.zeros((0, 0))}
WORKSPACES = {
    "vectors": (ECHO | {"note": "echo", "gain": 3.0}, [DECAY]),
    "columns": ({"tau": TIME[:, None], "signal": DECAY[:, None]}, [DECAY]),
    "complex": ({"t": TIME, "z": TURNED}, [DECAY]),
    "matrix": ({"data": np.c_[TIME, DECAY], "gain": 3.0}, [DECAY]),
    "matrix among others": ({"data": np.c_[TIME, DECAY], "image": np.ones((9, 7)), "p": SETTINGS}, [DECAY]),
    "stack": ({"t": TIME, "y": np.c_[DECAY, SLOWER]}, [DECAY, SLOWER]),
    "stack with an unknown name for the time": (
        {"xpts": TIME, "y": np.c_[DECAY, SLOWER], "p": {"q": np.ones((3, 3, 3))}},
        [DECAY, SLOWER],
    ),
    "struct": ({"result": {"data": ECHO, "settings": SETTINGS}}, [DECAY]),
    "time among settings": ({"settings": SETTINGS | {"delays": TIME}, "counts": DECAY}, [DECAY]),
    "structs": ({"runs": structs(ECHO | {"N": 1.0}, {"tau": TIME, "signal": SLOWER, "N": 8.0})}, [DECAY, SLOWER]),
    "cells": ({"t": cell(TIME, TIME), "y": cell(DECAY, SLOWER)}, [DECAY, SLOWER]),
}


def save_v73(group, name, value):
    references = group.file.require_group("#refs#")

    def referred(entries):
        saved = [save_v73(references, f"{len(references)}", entry).ref for entry in entries]
        return np.array(saved, h5py.ref_dtype)[:, None]

    kind = "struct"
    if isinstance(value, dict):
        for key, entry in value.items():
            save_v73(group.require_group(name), key, entry)
    elif isinstance(value, str):
        group[name], kind = np.array([list(map(ord, value))], "u2").T, "char"
    elif (value := np.atleast_2d(value)).dtype.names:
        for key in value.dtype.names:
            group[f"{name}/{key}"] = referred(value[key].ravel())
    elif value.dtype.hasobject:
        group[name], kind = referred(value.ravel()), "cell"
    elif not value.size:
        group[name], kind = np.array(value.shape, "u8"), "double"
        group[name].attrs["MATLAB_empty"] = np.uint8(1)
    else:
        pair = [("real", "f8"), ("imag", "f8")]
        group[name], kind = (value.view(pair) if np.iscomplexobj(value) else value).T, "double"
    group[name].attrs["MATLAB_class"] = np.bytes_(kind)
    return group[name]


@pytest.mark.parametrize("name", WORKSPACES)
@pytest.mark.parametrize("version", ["6", "7", "7.3", "7.3 by hdf5storage"])
def test_matlab(tmp_path, name, version):
    variables, signals = WORKSPACES[name]
    if version == "7.3":
        with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
            for key, value in variables.items():
                save_v73(file, key, value)
    elif version == "7.3 by hdf5storage":
        pytest.importorskip("hdf5storage").savemat(str(tmp_path / "a.mat"), variables, store_python_metadata=False)
    else:
        scipy.io.savemat(tmp_path / "a.mat", variables, do_compression=version == "7")
    assert_traces(read(tmp_path / "a.mat"), *signals)


def test_matlab_with_several_candidates(nudd, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"all": {"echo": ECHO, "t1": {"wait": TIME[:30], "p": SLOWER[:30]}}})
    assert follow_advice(nudd, tmp_path / "a.mat")[0]["t2"]["value"] == pytest.approx(20e-6, rel=0.03)
    for flags in ({"time": "all.t1.wait"}, {"signal": "p"}, {"sheet": "all/t1"}):
        assert_traces(read(tmp_path / "a.mat", **flags), SLOWER[:30], time=TIME[:30])


def test_files_that_matlab_itself_wrote_give_traces_or_a_clear_refusal():
    paths = sorted(Path(scipy.io.__file__).parent.glob("matlab/tests/data/test*_[5-9].*.mat"))
    if not paths:
        pytest.skip("SciPy was installed without its test files")
    for path in paths:
        try:
            assert read(path).traces
        except InputError as error:
            assert "damaged" not in str(error)


def xarray_sets():
    xarray = pytest.importorskip("xarray")
    delay = ("delay", TIME * 1e9, {"units": "ns"})
    both, parts = np.array([DECAY, SLOWER]), np.c_[TURNED.real, TURNED.imag]
    sets = {
        "plain": ({"p": ("delay", DECAY), "gain": 3.0, "roi": ("corner", [1, 2, 3, 4])}, {"delay": delay}, 1),
        "single axes": ({"p": (("a", "delay", "b"), DECAY[None, :, None])}, {"delay": delay, "a": [5]}, 1),
        "ReIm": ({"y": (("delay", "ReIm"), parts)}, {"delay": delay}, 1),
        "labelled parts": ({"y": (("part", "delay"), parts.T[::-1])}, {"delay": delay, "part": ["Q", "I"]}, 1),
        "qubit axis": (
            {"I": (("qubit", "delay"), 0.6 * both), "Q": (("delay", "qubit"), 0.8 * both.T)},
            {"delay": delay, "qubit": ["q1", "q10"], "frequency": ("qubit", [5e9, 6e9])},
            2,
        ),
        "a time for each qubit": (
            {"yq1": (("delaysq1", "ReIm"), parts), "yq2": ("delaysq2", SLOWER)},
            {"delaysq1": ("delaysq1", TIME, {"units": "s"}), "delaysq2": ("delaysq2", TIME * 1e6, {"units": "us"})},
            2,
        ),
        "two axes for each qubit": (
            {"yq06": (("delaysq06", "fluxq06"), both.T), "yq07": (("delaysq07", "fluxq07"), both.T)},
            {f"delays{q}": (f"delays{q}", TIME, {"units": "s"}) for q in ("q06", "q07")}
            | {"fluxq06": [0.1, 0.2], "fluxq07": [0.3, 0.4]},
            4,
        ),
        "a signal named like a label": ({"state": ("delay", DECAY)}, {"delay": delay}, 1),
        "times by qubit": (
            {"p": (("qubit", "point"), both)},
            {"delay": (("qubit", "point"), [TIME, TIME], {"units": "s"})},
            2,
        ),
        "time as data": ({"t_s": ("index", TIME), "p": ("index", DECAY)}, {"index": np.arange(41)}, 1),
        "timedelta": ({"p": ("delay", DECAY)}, {"delay": np.arange(41) * np.timedelta64(2, "us")}, 1),
        "gridded": (
            {"y0": (("x0", "x1"), both.T)},
            {"x0": ("x0", TIME, {"long_name": "Delay", "units": "s"}), "x1": ("x1", [0.1, 0.2], {"units": "V"})},
            2,
        ),
    }
    return {name: (xarray.Dataset(data, coordinates), count) for name, (data, coordinates, count) in sets.items()}


@pytest.mark.parametrize(
    ("engine", "version"),
    [("scipy", "NETCDF3_64BIT"), ("netcdf4", "NETCDF3_CLASSIC"), ("h5netcdf", "NETCDF4"), ("netcdf4", "NETCDF4")],
)
def test_netcdf_as_xarray_writes_it(tmp_path, engine, version):
    pytest.importorskip({"netcdf4": "netCDF4"}.get(engine, engine))
    sets = xarray_sets()
    for name, (data, count) in sets.items():
        data.to_netcdf(tmp_path / name, engine=engine, format=version)
        assert_traces(reading := read(tmp_path / name), *[DECAY, SLOWER, DECAY, SLOWER][:count])
        assert reading.in_seconds, name
    assert read(tmp_path / "two axes for each qubit").traces[3].series == "yq07, flux=0.4"
    assert_traces(read(tmp_path / "two axes for each qubit", signal="yq07"), DECAY, SLOWER)
    assert read(tmp_path / "qubit axis").traces[1].series.count("q10") == 1
    assert_traces(read(tmp_path / "a time for each qubit", signal="yq2"), SLOWER)
    assert_traces(read(tmp_path / "a time for each qubit", time="delaysq2"), SLOWER)
    data = sets["plain"][0][["p"]].copy(deep=True)
    data["p"][5] = np.nan
    packed = {"p": {"dtype": "int16", "scale_factor": 1e-4, "add_offset": 0.5, "_FillValue": -9999}}
    data.to_netcdf(tmp_path / "packed", engine=engine, format=version, encoding=packed, unlimited_dims=["delay"])
    assert_traces(read(tmp_path / "packed"), np.delete(DECAY, 5), time=np.delete(TIME, 5), tolerance=1e-4)


@pytest.mark.filterwarnings("ignore:You are writing invalid netcdf")
def test_netcdf_with_complex_numbers_groups_and_several_signals(nudd, tmp_path):
    xarray, _ = pytest.importorskip("xarray"), pytest.importorskip("h5netcdf")
    data = xarray.Dataset({"z": ("time", TURNED), "raw": (("shot", "time"), [SLOWER] * 3)}, {"time": TIME})
    for group in ("q1/echo", "q2/echo"):
        data.to_netcdf(tmp_path / "a.nc", "a", group=group, engine="h5netcdf", invalid_netcdf=True)
    assert follow_advice(nudd, tmp_path / "a.nc")[0]["t2"]["value"] == pytest.approx(20e-6, rel=0.03)
    assert_traces(read(tmp_path / "a.nc", sheet="q2/echo", signal="raw"), SLOWER.repeat(3), time=TIME.repeat(3))


def test_hdf5_with_arrays_over_the_limit_beside_the_trace(nudd, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["echo/t"], file["echo/y"] = TIME, DECAY
        file.create_dataset("camera/shots", (10**6, 41), "f8")
    assert_traces(reading := read(tmp_path / "a.h5"), DECAY)
    assert "'/camera/shots'" in reading.warnings[0]
    with h5py.File(tmp_path / "a.h5", "r+") as file:
        for name in "abc":
            file.create_dataset(f"camera/{name}", (5 * 10**6,), "u1")
    assert follow_advice(nudd, tmp_path / "a.h5")[0]["t2"]["value"] == pytest.approx(20e-6, rel=0.03)


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """Runs 1 to 4 are numbers, arrays, complex numbers and two signals on a grid; 5 sweeps no time; 6 is empty."""
    dataset = pytest.importorskip("qcodes.dataset")
    path = tmp_path_factory.mktemp("qcodes") / "lab.db"
    connection = dataset.connect(path)
    connection.execute("PRAGMA journal_mode = WAL")
    experiment = dataset.new_experiment("echo", "chip", conn=connection)

    def run(swept, measured, rows):
        measurement = dataset.Measurement(experiment)
        for name, (unit, kind) in swept.items():
            measurement.register_custom_parameter(name, unit=unit, paramtype=kind)
        for name, kind in measured.items():
            measurement.register_custom_parameter(name, unit="V", paramtype=kind, setpoints=list(swept))
        with measurement.run() as saver:
            for row in rows:
                saver.add_result(*zip((*swept, *measured), row, strict=True))

    delay = {"awg_delay": ("us", "numeric")}
    run(delay, {"dmm_v": "numeric"}, [*zip(TIME * 1e6, DECAY, strict=True), (99, np.nan)])
    run({"n_pulses": ("", "numeric"), "t": ("s", "array")}, {"p": "array"}, [(1, TIME, DECAY), (8, TIME, SLOWER)])
    run(delay, {"s21": "complex"}, zip(TIME * 1e6, TURNED, strict=True))
    grid = [(q, t * 1e6, 0.6 * y, 0.8 * y) for q in ("q1", "q2") for t, y in zip(TIME, DECAY, strict=True)]
    run({"qubit": ("", "text")} | delay, {"I": "numeric", "Q": "numeric"}, grid)
    run({"gate": ("V", "numeric")}, {"current": "numeric"}, zip(TIME, DECAY, strict=True))
    run(delay, {"dmm_v": "numeric"}, [])
    connection.close()
    return path


def test_qcodes_runs(database):
    before = database.read_bytes(), sorted(database.parent.iterdir())
    for run, signals in enumerate([[DECAY], [DECAY, SLOWER], [DECAY], [DECAY, DECAY]], 1):
        assert_traces(read(database, run=run), *signals)
    assert "row 42" in " ".join(read(database, run=1).notes)
    assert (database.read_bytes(), sorted(database.parent.iterdir())) == before


@pytest.mark.parametrize("flags", [(), ("--run", 6), ("--run", 5)])
def test_qcodes_names_a_flag_that_works(nudd, database, flags):
    assert follow_advice(nudd, database, *flags)[0]["t2"]["value"] == pytest.approx(20e-6, rel=0.03)


def test_a_database_that_is_still_open_gets_a_warning(database, tmp_path):
    (tmp_path / "a.db").write_bytes(database.read_bytes())
    with closing(sqlite3.connect(tmp_path / "a.db")) as writer:
        writer.executescript("UPDATE runs SET name = 'new'")
        assert "a.db-wal" in fit(tmp_path / "a.db", run=1).warnings[0]


def bruker(path, numbers, suffixes=(".DSC", ".DTA"), **keys):
    keys = {"BSEQ": "BIG", "IKKF": "REAL", "XTYP": "IDX", "YTYP": "NODATA", "ZTYP": "NODATA", "IRFMT": "D"} | keys
    keys = {"XPTS": 41, "XMIN": "0.000000", "XWID": "80.0", "XNAM": "'Time'", "XUNI": "'µs'"} | keys
    lines = ["#DESC\t1.2 * DESCRIPTOR INFORMATION ****", "*", *(f"{key}\t{value}" for key, value in keys.items())]
    lines += ["#SPL\t1.2 * STANDARD PARAMETER LAYER", "XPTS 7"]
    path.with_suffix(suffixes[0]).write_bytes("\r\n".join(lines).encode("latin-1"))
    path.with_suffix(suffixes[1]).write_bytes(numbers.tobytes())
    return path.with_suffix(suffixes[1])


@pytest.mark.parametrize(("order", "mark"), [("BIG", ">"), ("LIT", "<")])
@pytest.mark.parametrize(("code", "kind"), [("D", "f8"), ("F", "f4"), ("I", "i4"), ("S", "i2")])
@pytest.mark.parametrize("values", ["REAL", "CPLX"])
def test_bruker(tmp_path, order, mark, code, kind, values):
    numbers = (1e4 * (TURNED.view(float) if values == "CPLX" else DECAY)).round().astype(mark + kind)
    path = bruker(tmp_path / "a", numbers, BSEQ=order, IKKF=values, IRFMT=code, IIFMT=code)
    for given in (path, path.with_suffix(".DSC")):
        (trace,) = read(given).traces
        assert trace.value == pytest.approx(1e4 * DECAY, abs=1)
        assert trace.time == pytest.approx(TIME)


def test_bruker_maps_and_channels(tmp_path):
    both = np.array([DECAY, SLOWER], ">f8")
    field = {"YTYP": "IDX", "YPTS": 2, "YMIN": 3400, "YWID": 10, "YNAM": "'Field'", "YUNI": "'G'"}
    assert_traces(reading := read(bruker(tmp_path / "a", both, (".dsc", ".dta"), **field)), DECAY, SLOWER)
    assert reading.traces[1].series == "Field (G)=3410"
    assert_traces(read(bruker(tmp_path / "b", both, **field | {"YTYP": "IGD"})), DECAY, SLOWER)
    assert_traces(read(bruker(tmp_path / "c", both.T, IKKF="REAL,REAL", IRFMT="D,D")), DECAY, SLOWER)


def test_bruker_numbers_that_begin_like_gzip(tmp_path):
    numbers = np.array([0x8B1F, *range(40)], "<i4")
    assert len(read(bruker(tmp_path / "a", numbers, BSEQ="LIT", IRFMT="I"), calibration_points=0).traces[0]) == 41


@pytest.mark.parametrize(
    ("keys", "cause"), [({"XPTS": 40}, "describes 320"), ({"XTYP": "IGD"}, "XGF"), ({"IRFMT": "A"}, "IRFMT")]
)
def test_bruker_refusals(tmp_path, keys, cause):
    with pytest.raises(InputError, match=f"{cause}.*No flag helps"):
        read(bruker(tmp_path / "a", DECAY, **keys))


@pytest.mark.parametrize(("given", "lost"), [(".DSC", ".DTA"), (".DTA", ".DSC")])
def test_bruker_without_its_twin(tmp_path, given, lost):
    path = bruker(tmp_path / "a", TIME)
    path.with_suffix(lost).unlink()
    with pytest.raises(InputError, match=f"a{lost}' is missing"):
        read(path.with_suffix(given))


def beside(settings, signal):
    settings = [*settings, *[",,"] * 41]
    return [f"{setting},  {t:.9f},  {y:.8f}," for setting, t, y in zip(settings, TIME, signal, strict=False)]


TDS = ["Record Length,4.100000e+01,", "Sample Interval,2e-06,", ",,", "Source,CH1,", "Horizontal Units,s,"]
DPO = ['"Record Length",41,"Points"', '"Sample Interval",2e-6,s', '"Trigger Point",0,"Samples"', '"",,']
MSO = ["Model,MSO4104", "", "Horizontal Units,S,", "Sample Interval,2e-06,2e-06", "Vertical Scale,1,2", "Label,,"]
TWO = zip(beside(TDS, DECAY), beside(TDS, SLOWER), strict=True)
POINTS = list(zip(TIME, DECAY, SLOWER, strict=True))
SCOPES = {
    "beside": (beside(TDS, DECAY), 1),
    "quoted": (beside(DPO, DECAY), 1),
    "tabs": ([line.replace(",", "\t") for line in beside(DPO, DECAY)], 1),
    "decimal commas": ([line.replace(",", ";").replace(".", ",") for line in beside(TDS, DECAY)], 1),
    "two beside": ([f"{a},{b.replace('CH1', 'CH2')}" for a, b in TWO], 2),
    "above": ([*MSO, "TIME,CH1,CH2", *(f"{t},{a},{b}" for t, a, b in POINTS)], 2),
    "in small letters": ([*MSO, "Time,12:00:01", "Time,CH1,", *(f"{t},{a}," for t, a, _ in POINTS)], 1),
    "two times": ([*MSO, "TIME,CH1,,TIME,CH2", *(f"{t},{a},,{t},{b}" for t, a, b in POINTS)], 2),
}


@pytest.mark.parametrize("name", SCOPES)
def test_tektronix(tmp_path, name):
    lines, count = SCOPES[name]
    (tmp_path / "a").write_text("\r\n".join(lines))
    assert_traces(reading := read(tmp_path / "a"), *[DECAY, SLOWER][:count])
    assert reading.in_seconds
    assert not reading.warnings
    assert "Tektronix" in reading.notes[0]


def test_a_waveform_that_was_cut_short(tmp_path):
    (tmp_path / "a").write_text("\n".join(beside(TDS, DECAY)[:30]))
    assert read(tmp_path / "a").warnings == ["The file has 30 of the record's 41 points."]
