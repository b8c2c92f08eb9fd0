"""Refusing, before any work, an output that would replace a file which nudd did not write.

Our own files are known by their content, so a folder needs no list of them, and those of earlier releases count too.
"""

import os
import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from pathlib import Path

from nudd_hw.errors import InputError
from nudd_hw.files import MEGABYTE, Content, PathLike, as_path, is_stream, noted_inputs, write_files

_HEAD_BYTES = 4 * MEGABYTE
# What an experiment's folder keeps beside its record, and no other command may replace.
_JOB_RECORD, _PLAYED_SCHEDULES = "job.json", "schedules.json"

_TABLE_HEAD = rb"\A# format: \d+\r?\n(#.*\n)*series,time \(s\),"
_MARKED_SIMULATED = re.compile(rb"^# simulated: True\r?$", re.MULTILINE)
_JSON_HEAD = rb'\A\{\s*"format": \d+,'
_TOML_HEAD = rb"\A(#.*\n)*format = \d+\n"
_Q1ASM_COMMENT = rb'\A\{"program": "[^"]*?# nudd-hw '
# Tektronix files get this date, so that the same inputs give the same bytes.
_FIXED_DATE = rb"<Timestamp>2000-01-01T00:00:00\.000\+00:00<"

# For each kind of file, the patterns that its beginning must all match.
_SIGNATURES: dict[str, tuple[bytes, ...]] = {
    "table": (_TABLE_HEAD,),
    "spec": (_TOML_HEAD, rb"(?m)^\[sequence\]$"),
    "noise": (_TOML_HEAD, rb"(?m)^\[\[?noise\b", rb"(?ms)\A(?!.*^\[sequence\]$)"),
    **dict.fromkeys(("schedules.json", "played schedules"), (_JSON_HEAD, rb'"calibration":', rb'"profile":')),
    "job record": (_JSON_HEAD, rb'"version":', rb'"job_id":'),
    "imported device": (rb"(?m)^format = \d+$", rb'(?m)^description = "Imported from '),
    **dict.fromkeys(("qblox-*.json", "z-*.json", "readout-*.json", "marker-*.json"), (_Q1ASM_COMMENT,)),
    "laboneq-*.json": (rb'"uid":\s*"nudd"',),
    "pulse-streamer.json": (rb"\A\[\n\[\d+, \[[\d, ]*\], ",),
    ".csv": (rb"\A# format: \d+\r?\n(#.*\n)*series,model,",),
    ".json": (_JSON_HEAD, rb'"version":', rb'(?s)\A(?!.*"(job_id|schedules)":)'),
    ".html": (rb"\A<!DOCTYPE html>", rb"default-src 'none'; img-src data:; style-src 'unsafe-inline'"),
    ".qasm": (rb"(?m)^// nudd-hw \S+, inputs ",),
    ".scpi": (rb"\A# format \d+, nudd-hw ",),
    ".qpy": (rb"\AQISKIT", rb'"duration":[^{}]*"dt":'),
    ".npz": (rb"(?s)\APK\x03\x04.{26}s\d+\.npy",),
    ".wfmx": (_FIXED_DATE,),
    ".seqx": (rb"\APK\x03\x04", _FIXED_DATE),
    # Our pictures name neither their software nor their date, which matplotlib's otherwise do. PNGs have 130 dpi.
    ".png": (rb"\A\x89PNG", rb"(?s)\A.{37}pHYs\x00\x00\x13\xfe"),
    ".svg": (rb"<dc:title>Matplotlib", rb"(?s)\A(?!.*<dc:date>)"),
    ".pdf": (rb"\A%PDF", rb"/Creator \(Matplotlib", rb"(?s)\A(?!.*/CreationDate)"),
}


def check_outputs(
    paths: Iterable[PathLike | None], *, force: bool, kind: str | None = None, inputs: Iterable[object] = ()
) -> None:
    """Refuse a path that is an input, and without `force` one that holds a stranger's file or measured data.

    `kind` is a key of _SIGNATURES. By default the name chooses it. Entries that are None are passed over.
    """
    given = [path for path in (*inputs, *noted_inputs()) if isinstance(path, str | os.PathLike)]
    for path in (as_path(path, "out") for path in paths if path is not None):
        if not os.path.exists(path) or is_stream(path):
            _check_can_be_made(path)
            continue
        if path.is_dir():
            raise InputError(f"{path}: this is a folder, so no file can be written there. Choose another name.")
        if any(os.path.exists(other) and os.path.samefile(path, other) for other in given):
            raise InputError(f"{path}: this is one of the inputs, and writing would overwrite it. Choose another name.")
        if not force and (problem := _why_keep(path, kind or _kind_of(path))):
            raise InputError(
                f"{path}: {problem}, and it would be lost. Choose another place, or replace it with --force "
                "(force=True in Python)."
            )


def check_folder(folder: PathLike, names: Iterable[str], *, force: bool, inputs: Iterable[object] = ()) -> None:
    """`check_outputs` for the files of these names in a folder."""
    place = as_path(folder, "out")
    check_outputs([place / name for name in names], force=force, inputs=inputs)


def write_folder(folder: PathLike, contents: Mapping[str, Content], *, force: bool) -> list[Path]:
    """Write the files by name, all or none, after `check_folder`. Returns their paths."""
    check_folder(folder, contents, force=force)
    files = {Path(folder) / name: content for name, content in contents.items()}
    write_files(files)
    return list(files)


def holds_measured_table(path: PathLike) -> bool:
    """Whether the file is one of our tables, and is not marked as simulated."""
    return os.path.isfile(path) and not is_stream(path) and _is_measured(_head(Path(path)))


def _check_can_be_made(path: Path) -> None:
    try:
        os.stat(path)
    except FileNotFoundError:
        return
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def _kind_of(path: Path) -> str:
    if path.name == "data.csv":
        return "table"
    return next((kind for kind in _SIGNATURES if fnmatchcase(path.name, kind)), path.suffix.lower())


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: it exists, and cannot be read ({error.strerror}). Choose another place.") from None


def _is_measured(head: bytes) -> bool:
    return bool(re.search(_TABLE_HEAD, head)) and not _MARKED_SIMULATED.search(head)


def _why_keep(path: Path, kind: str) -> str | None:
    head = _head(path)
    if not head:
        return None
    if _is_measured(head):
        return "this table holds measured data"
    if kind != "played schedules" and path.name == _PLAYED_SCHEDULES and path.with_name(_JOB_RECORD).exists():
        return f"this file records what the experiment in {_JOB_RECORD} played"
    patterns = _SIGNATURES.get(kind, ())
    is_ours = bool(patterns) and all(re.search(pattern, head) for pattern in patterns)
    if is_ours and (_TOML_HEAD not in patterns or _is_as_written(head)):
        return None
    return "this file is not an earlier output of this command"


def _is_as_written(toml: bytes) -> bool:
    """People write specs too. Theirs differ from ours in their comments or their layout."""
    import tomllib

    import tomli_w

    try:
        text = toml.decode()
        return tomli_w.dumps(tomllib.loads(text)) == text
    except (ValueError, RecursionError):
        return False
