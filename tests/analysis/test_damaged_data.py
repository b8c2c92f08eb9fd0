"""Damaged and oversized data get a result or a clear error, never a traceback."""

import gzip
import io
import json
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from fit_tables import SIGNAL, TIME_US, lines, survival_table
from hypothesis import given, settings
from hypothesis import strategies as st

from nudd_hw import InputError, fit
from nudd_hw.analysis.readers import isolated
from nudd_hw.analysis.readers.sheet import MAX_BYTES

T, Y = TIME_US[::3].tolist(), SIGNAL[::3].tolist()


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


def write_hdf5(stream):
    with h5py.File(stream, "w") as file:
        file["x0"], file["y0"] = T, Y
        file["x0"].attrs["units"] = "us"


def write_workbook(stream):
    book = openpyxl.Workbook()
    for row in [("t", "y"), *zip(T, Y, strict=True)]:
        book.active.append(row)
    book.save(stream)


SAMPLES = {
    "csv": ("# shots: 10\nt (us);y;error\n" + lines("{t};{y};0.01", T, Y)).encode(),
    "table": survival_table(np.array(T), {"+x": (np.array(T) / 70) ** 4}, 1000).to_csv().encode(),
    "utf-16": lines("{k} {t} {y}", T, Y).encode("utf-16"),
    "json": json.dumps({"N": [1, 2], "time": [T, T], "y": [Y, Y]}).encode(),
    "gzip": gzip.compress(lines(time=T, signal=Y).encode(), mtime=0),
    "npy": written(lambda stream: np.save(stream, [T, Y])),
    "npz": written(lambda stream: np.savez(stream, t=T, y=Y)),
    "hdf5": written(write_hdf5),
    "xlsx": written(write_workbook),
}
PIECES = [b"", b"\n", b",", b";", b'"', b"#", b"-", b"e999", b"e-999", b"nan", b"\0", b"\xff", b"[", b"}", b" us", b"0"]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 1, 8, 60, 10**6]), st.sampled_from(PIECES)), max_size=4
)
NUMBERS = st.floats() | st.floats(0, 1) | st.integers(-2, 9)
NAMES = st.sampled_from(
    ["t", "time (s)", "y", "I", "Q", "sigma", "shots", "counts", "N", "series", "data", "columns", "0", "1"]
)
TREES = st.recursive(
    NUMBERS | st.none() | st.sampled_from(["+x", "1 us", "", "survival"]) | st.sampled_from([T, Y, [Y, Y]]),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(NAMES, inner, max_size=5),
    max_leaves=12,
)


def check(source, **flags):
    try:
        results = fit(source, **flags)
    except InputError as error:
        assert 10 < len(str(error)) < 1500
        return
    json.dumps(results.to_dict(), allow_nan=False)
    for each in results.fits:
        assert each.t2 or each.order or each.warnings
        for estimate in filter(None, (each.t2, each.exponent, each.order)):
            assert estimate.low <= estimate.value <= estimate.high


def damaged(data, edits):
    for share, removed, piece in edits:
        place = int(share * len(data))
        data = data[:place] + piece + data[place + removed :]
    return data


@pytest.mark.parametrize("kind", [kind for kind in SAMPLES if kind != "hdf5"])
@given(edits=EDITS)
def test_damaged_files(tmp_path, kind, edits):
    (tmp_path / "data").write_bytes(damaged(SAMPLES[kind], edits))
    check(tmp_path / "data")


@settings(max_examples=8)
@given(edits=EDITS)
def test_damaged_hdf5(tmp_path, edits):
    (tmp_path / "data").write_bytes(damaged(SAMPLES["hdf5"], edits))
    check(tmp_path / "data")


def test_hdf5_that_sends_its_library_round_in_circles(tmp_path, monkeypatch):
    monkeypatch.setattr(isolated, "PATIENCE_SECONDS", 2)
    data = bytearray(SAMPLES["hdf5"])
    # The heap that holds the attribute's text now begins with an object of no size.
    start = data.index(b"GCOL") + 16
    data[start : start + 16] = bytes(16)
    (tmp_path / "a.h5").write_bytes(data)
    with pytest.raises(InputError, match="damaged"):
        fit(tmp_path / "a.h5")


@given(tree=TREES)
def test_any_json(tmp_path, tree):
    (tmp_path / "data.json").write_text(json.dumps(tree))
    check(tmp_path / "data.json")


@pytest.mark.parametrize("model", ["auto", "stretched", "oscillating", "power"])
@given(points=st.lists(st.tuples(NUMBERS, NUMBERS, NUMBERS), max_size=20), columns=st.sampled_from([2, 3]))
def test_any_points(model, points, columns):
    check(tuple(np.array(points).reshape(-1, 3).T[:columns]), model=model)


def test_a_file_over_the_limit(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        fit(tmp_path / "big.csv")


def test_small_files_that_unpack_beyond_the_limit(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(bytes(10**6)) * 2000)
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(51 * 10**6))
    with (tmp_path / "c.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": (10**12, 2)})
    with h5py.File(tmp_path / "d.h5", "w") as file:
        file.create_dataset("time", (10**12,), "f8", compression="gzip")
    (tmp_path / "e.csv").write_text("1,2\n" * 5000 + "," * 10**5)
    for path in tmp_path.iterdir():
        with pytest.raises(InputError, match="limit of"):
            fit(path)


def test_hdf5_data_in_other_files_are_not_opened(tmp_path):
    (tmp_path / "other").write_bytes(bytes(96))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["t"] = T
        file.create_dataset("y", (12,), "f8", external=[(str(tmp_path / "other"), 0, 96)])
    with pytest.raises(InputError, match="other files"):
        fit(tmp_path / "a.h5")
