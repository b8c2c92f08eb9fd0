"""What ten times the rows cost in the reader of each format, from the file to traces.

The files hold one simulated decay. Formats that are read in a process of their own are measured in this one, so
that the time to start that process hides nothing and their memory is seen.
"""

import io
import json
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

import h5py
import numpy as np
from scipy.io import netcdf_file, savemat

from benchmarks.harness import Figure, tenfold
from nudd_hw.analysis.read_options import ReadOptions
from nudd_hw.analysis.readers.data_file import opening
from nudd_hw.analysis.readers.reading import read_source

ROWS = 10_000


def write_labber(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    text = h5py.string_dtype()
    with h5py.File(path, "w") as file:
        file["Channels"] = np.array([("Delay", "s"), ("Value", "V")], [("name", text), ("unitPhys", text)])
        file["Step list"] = np.array([("Delay",)], [("channel_name", text)])
        file["Log list"] = np.array([("Value",)], [("channel_name", text)])
        names = [("Delay", ""), ("Value", "Real"), ("Value", "Imaginary")]
        file["Data/Channel names"] = np.array(names, [("name", text), ("info", text)])
        file["Data/Data"] = np.column_stack([time, 0.6 * signal, 0.8 * signal])[:, :, None]


def write_matlab5(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    savemat(path, {"echo": {"time_s": time, "signal": signal, "sample": "A"}}, appendmat=False)


def write_matlab73(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    with h5py.File(path, "w", userblock_size=512) as file:
        file["echo/time_s"], file["echo/signal"] = time[:, None], signal[:, None]
        for name, kind in (("echo", b"struct"), ("echo/time_s", b"double"), ("echo/signal", b"double")):
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)


def write_netcdf3(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    with netcdf_file(path, "w") as file:
        file.createDimension("delay", len(time))
        file.createDimension("ReIm", 2)
        file.createVariable("delay", "d", ("delay",))[:] = time
        file.variables["delay"].units = "s"
        file.createVariable("y", "d", ("delay", "ReIm"))[:] = np.outer(signal, [0.6, 0.8])


def write_netcdf4(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    with h5py.File(path, "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        file["delay"], file["y"] = time, signal
        file["delay"].attrs["units"] = "s"
        file["delay"].make_scale("delay")
        file["y"].dims[0].attach_scale(file["delay"])


def npy_bytes(value: object) -> bytes:
    np.save(stream := io.BytesIO(), np.array([value]))
    return stream.getvalue()


def write_qcodes(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    header = npy_bytes(0j)[:-16]
    with closing(sqlite3.connect(path)) as database, database:
        database.executescript("""
            PRAGMA page_size = 512;
            CREATE TABLE experiments (exp_id INTEGER PRIMARY KEY, name TEXT);
            CREATE TABLE runs (run_id INTEGER PRIMARY KEY, exp_id INTEGER, name TEXT, result_table_name TEXT);
            CREATE TABLE layouts (layout_id INTEGER PRIMARY KEY, run_id INTEGER, parameter, label, unit);
            CREATE TABLE dependencies (dependent INTEGER, independent INTEGER, axis_num INTEGER);
            CREATE TABLE results (id INTEGER PRIMARY KEY, delay numeric, y complex);
            INSERT INTO experiments VALUES (1, 'echo');
            INSERT INTO runs VALUES (1, 1, 'results', 'results');
            INSERT INTO layouts VALUES (1, 1, 'delay', 'Delay', 's'), (2, 1, 'y', 'Signal', 'V');
            INSERT INTO dependencies VALUES (2, 1, 0);
        """)
        cells = (header + value.tobytes() for value in signal * (0.6 + 0.8j))
        database.executemany("INSERT INTO results (delay, y) VALUES (?, ?)", zip(time.tolist(), cells, strict=True))


def write_bruker(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    keys = f"BSEQ BIG\nIKKF CPLX\nXTYP IDX\nIRFMT D\nIIFMT D\nXPTS {len(time)}\nXMIN 0\nXWID {time[-1] * 1e9}"
    path.write_text(f"#DESC 1.2\n{keys}\nXNAM 'Time'\nXUNI 'ns'\n")
    (signal * (0.6 + 0.8j)).astype(">c16").tofile(path.with_suffix(".DTA"))


def write_tektronix(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    settings = [f"Record Length,{len(time)},", "Source,CH1,", "Horizontal Units,s,"] + [",,"] * len(time)
    path.write_text("".join(f"{s},{t:.8e},{y:.5f},\n" for s, t, y in zip(settings, time, signal, strict=False)))


def write_lists(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    path.write_text(f"time (s) = {time.tolist()}\nsignal = {signal.tolist()}\n")


def write_json(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    settings = {"camera": {"size": [512, 512], "roi": [1, 1, 9, 9]}}
    path.write_text(json.dumps({"config": settings, "time_s": time.tolist(), "counts": signal.tolist()}))


def write_npz(path: Path, time: np.ndarray, signal: np.ndarray) -> None:
    with path.open("wb") as stream:
        np.savez(stream, time_s=time, counts=signal[:, None, None], image=np.ones((8, 8, 3)))


WRITERS: dict[str, Callable[[Path, np.ndarray, np.ndarray], None]] = {
    "Labber": write_labber,
    "MATLAB 5": write_matlab5,
    "MATLAB 7.3": write_matlab73,
    "netCDF-3": write_netcdf3,
    "netCDF-4": write_netcdf4,
    "QCoDeS": write_qcodes,
    "Bruker": write_bruker,
    "Tektronix": write_tektronix,
    "Lists in brackets": write_lists,
    "JSON among settings": write_json,
    ".npz among other arrays": write_npz,
}


def written(kind: str, path: Path, rows: int) -> Path:
    """A decay with a T2 of 20 us."""
    time = np.linspace(0, 80e-6, rows)
    WRITERS[kind](path, time, np.exp(-time / 20e-6) + np.random.default_rng(7).normal(0, 0.005, rows))
    return path


@contextmanager
def in_this_process() -> Iterator[None]:
    def read_here(module: str, kind: str, data: bytes, options: ReadOptions) -> object:
        with opening(kind):
            return import_module(module).sheet_of(data, options)

    with ExitStack() as patches:
        for name in ("hdf5_file", "matlab5", "netcdf3"):
            patches.enter_context(patch(f"nudd_hw.analysis.readers.formats.{name}.isolated_sheet", read_here))
        yield


def figures() -> Iterator[Figure]:
    for kind in WRITERS:
        with tempfile.TemporaryDirectory() as folder, in_this_process():
            small, large = written(kind, Path(folder, "a"), ROWS), written(kind, Path(folder, "b"), 10 * ROWS)
            case = f"{kind}, {ROWS:,} and {10 * ROWS:,} rows"
            figure = tenfold(case, lambda path: read_source(path, ReadOptions()), small, large)
        yield figure
