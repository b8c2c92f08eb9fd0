"""Damaged and oversized files of each format get traces or a clear error, and lead to no other file and no code."""

import io
import pickle
import sqlite3
import struct
import zlib
from contextlib import closing

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from reader_checks import DECAY, TIME, read

from benchmarks.readers import WRITERS, npy_bytes, written
from nudd_hw import InputError, fit
from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers import isolated
from nudd_hw.analysis.readers.formats import qcodes

# Their C libraries may crash on damage, so each example needs a process, and there are few.
APART = ["Labber", "MATLAB 5", "MATLAB 7.3", "netCDF-4"]
PIECES = st.sampled_from([b"\0", b"\xff", b"\x7f\xff\xff\xff", b"[", b")", b",", b"\n", b"-", b"e999", b"9" * 9, b"#"])
EDITS = st.lists(st.tuples(st.integers(0, 9999), st.sampled_from(["overwrite"] * 4 + ["insert", "cut"]), PIECES))


def check_damaged(path, edits):
    data = path.read_bytes()
    for share, how, piece in edits[:4]:
        place = share * 7919 % max(len(data), 1)
        rest = {"overwrite": data[place + len(piece) :], "insert": data[place:], "cut": b""}[how]
        data = data[:place] + piece + rest
    path.write_bytes(data)
    try:
        reading = read(path)
    except InputError as error:
        assert len(str(error)) < 1500
        assert "--" in str(error) or "No flag helps" in str(error)
    else:
        assert all(np.isfinite(trace.time).all() and np.isfinite(trace.value).all() for trace in reading.traces)


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if kind not in APART])
@given(edits=EDITS)
def test_damaged_files(here, tmp_path, kind, edits):
    (tmp_path / "a").unlink(missing_ok=True)
    check_damaged(written(kind, tmp_path / "a", 12), edits)


@pytest.mark.parametrize("kind", APART)
@settings(max_examples=4)
@given(edits=EDITS.filter(bool))
def test_damaged_files_that_are_read_apart(tmp_path, kind, edits):
    check_damaged(written(kind, tmp_path / "a", 12), edits)


ARRAYS = [TIME, DECAY, DECAY * 1j, TIME[:7], np.c_[TIME, DECAY], np.ones((2, 3, 41)), np.ones((41, 0)), DECAY[:, None]]
LEAVES = st.sampled_from([*ARRAYS, *(array.tolist() for array in ARRAYS), "s", 3, None, [[1], [2, 3]]])
KEYS = st.sampled_from(["t", "x", "y", "iq", "N", "data", "unit", "config", "avg", "err", "series", "0"])
TREES = st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner), max_leaves=8)


@given(tree=st.dictionaries(KEYS, TREES, min_size=2, max_size=4))
def test_any_tree_of_arrays_gives_traces_or_a_refusal(tree):
    try:
        assert all(np.isfinite(trace.value).all() for trace in read(tree).traces)
    except InputError as error:
        assert len(str(error)) < 1500


@pytest.mark.parametrize("kind", ["Labber", "MATLAB 5", "netCDF-3"])
def test_a_library_that_prints_does_not_break_the_answer(tmp_path, monkeypatch, kind):
    noise = "import atexit, os\nos.write(1, b'hello')\natexit.register(os.write, 1, b'\\x80bye')\n"
    (tmp_path / "sitecustomize.py").write_text(noise)
    monkeypatch.syspath_prepend(tmp_path)
    assert fit(written(kind, tmp_path / "a", 41))[0].t2.value == pytest.approx(20e-6, rel=0.03)


def test_candidates_reach_the_user_from_the_other_process(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file["a/t"], file["a/y"], file["b/wait"], file["b/p"] = TIME, DECAY, TIME, DECAY
    with pytest.raises(InputError, match=r"'a/t', 'b/wait'\. Choose one, like --time a/t\.$"):
        read(tmp_path / "a")


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a pickle was opened",)


def test_a_reader_that_was_taken_over_cannot_answer_with_a_pickle(tmp_path, monkeypatch):
    code = f"import pathlib, sys\npathlib.Path(sys.argv[3]).write_bytes({pickle.dumps(Trap())!r})\nsys.exit()"
    (tmp_path / "taken_over.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match="damaged"):
        isolated.isolated_sheet("taken_over", "file", b"", ReadOptions())


@pytest.mark.parametrize(("kind", "name"), [("Labber", "Data/Data"), ("MATLAB 7.3", "echo/signal"), ("netCDF-4", "y")])
@pytest.mark.parametrize("how", ["link", "virtual", "external", "huge"])
def test_hdf5_leads_to_no_other_file_and_keeps_its_limits(here, tmp_path, kind, name, how):
    other = str(written(kind, tmp_path / "other", 41))
    with h5py.File(written(kind, tmp_path / "a", 41), "r+") as file:
        shape, attributes = file[name].shape, dict(file[name].attrs)
        del file[name]
        if how == "link":
            file[name] = h5py.ExternalLink(other, name)
        elif how == "virtual":
            layout = h5py.VirtualLayout(shape, "f8")
            layout[:] = h5py.VirtualSource(other, name, shape)
            file.create_virtual_dataset(name, layout)
        elif how == "external":
            file.create_dataset(name, shape, "f8", external=[(other, 0, 10**4)])
        else:
            file.create_dataset(name, (10**10, *shape[1:]), "f8", compression="gzip")
        if how != "link":
            file[name].attrs.update({key: value for key, value in attributes.items() if key != "DIMENSION_LIST"})
    with pytest.raises(InputError, match={"link": "No flag helps", "huge": "limit of"}.get(how, "other files")):
        read(tmp_path / "a")


def test_matlab_cells_that_hold_themselves(here, tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        cells = file.create_dataset("cells", (9, 1), h5py.ref_dtype)
        cells[:] = cells.ref
        cells.attrs["MATLAB_class"] = "cell"
        file.create_group("#refs#")
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InputError, match="groups and arrays"):
        patch.setattr("nudd_hw.analysis.readers.formats.hdf5.contents._MOST_OBJECTS", 200)
        read(tmp_path / "a")


def test_a_small_matlab_file_that_unpacks_beyond_the_limit(here, tmp_path):
    scipy.io.savemat(stream := io.BytesIO(), {})
    packed = zlib.compress(bytes(10**7))
    (tmp_path / "a").write_bytes(stream.getvalue() + (struct.pack("=II", 15, len(packed)) + packed) * 30)
    with pytest.raises(InputError, match="limit of 200 MB"):
        read(tmp_path / "a")


def test_a_bruker_description_beyond_the_limit(tmp_path):
    path = written("Bruker", tmp_path / "a", 41)
    path.write_text(path.read_text().replace("XPTS 41", f"XPTS {10**12}"))
    with pytest.raises(InputError, match="limit of"):
        read(path)


def changed_database(tmp_path, script, *values):
    with closing(sqlite3.connect(written("QCoDeS", tmp_path / "a", 41))) as database, database:
        database.execute(script, values) if values else database.executescript(script)
    return tmp_path / "a"


ENDLESS = "WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n) SELECT id, id AS delay, id AS y FROM n"


@pytest.mark.parametrize(
    "script",
    [
        f"DROP TABLE results; CREATE VIEW results AS {ENDLESS}",
        "ALTER TABLE runs RENAME TO old; CREATE VIEW runs AS SELECT * FROM old",
        "ALTER TABLE results DROP y; ALTER TABLE results ADD y AS (zeroblob(100000))",
        "UPDATE runs SET result_table_name = 'results\"; ATTACH ''other'' AS other; --'",
        "UPDATE layouts SET parameter = 'y\" FROM results; --' WHERE layout_id = 2",
        "DROP TABLE layouts",
    ],
)
def test_a_database_runs_none_of_its_own_code(tmp_path, monkeypatch, script):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"no plain table|no run with results"):
        read(changed_database(tmp_path, script))
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_triggers_stay_idle(tmp_path):
    path = changed_database(tmp_path, "CREATE TRIGGER t AFTER UPDATE ON runs BEGIN DELETE FROM results; END")
    assert read(path).traces[0].time == pytest.approx(TIME)


def test_a_pickle_in_a_database_stays_unopened(tmp_path):
    with pytest.raises(InputError, match="never opened"):
        read(changed_database(tmp_path, "UPDATE results SET y = ?", npy_bytes(Trap())))


def test_a_database_that_takes_too_long_is_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr(qcodes, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(qcodes, "_STEPS_BETWEEN_CHECKS", 10)
    with pytest.raises(InputError, match="takes over"):
        read(written("QCoDeS", tmp_path / "a", 41))
