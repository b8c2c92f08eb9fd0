"""The file in which a long run keeps its finished results: one line of JSON for each."""

import json
import os
import zlib
from typing import Any

from nudd_hw.errors import InputError, NuddError
from nudd_hw.files import MEGABYTE, PathLike, as_path, read_bytes, write_file

MAX_BYTES = 2000 * MEGABYTE
_OPENING = '{"format": 1, "checkpoint": '


class Checkpoint:
    """Opens the file of the run `key`. What another run left there is replaced; any other file is refused."""

    def __init__(self, path: PathLike, key: str, tasks: int) -> None:
        self.path = as_path(path, "checkpoint")
        header = f'{_OPENING}{json.dumps(key)}, "tasks": {tasks}}}'
        first, *lines = self._stored_lines() or [header]
        entries = (_parse(line, tasks) for line in lines if first == header)
        self.finished: dict[int, Any] = dict(entry for entry in entries if entry)
        write_file(path, header + "\n" + "".join(_line(*entry) for entry in self.finished.items()))

    def _stored_lines(self) -> list[str]:
        data = read_bytes(self.path, MAX_BYTES) if os.path.exists(self.path) else b""
        if data and not data.startswith(_OPENING.encode()):
            raise InputError(f"{self.path}: this is not a checkpoint of format 1. Move it, or choose another path.")
        return data.decode(errors="replace").splitlines()

    def add(self, index: int, result: Any) -> None:
        try:
            with self.path.open("ab") as stream:
                stream.write(_line(index, result).encode())
        except OSError as error:
            raise NuddError(f"{self.path}: cannot be written ({error.strerror}). Choose another place.") from None

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)


def _line(index: int, result: Any) -> str:
    entry = json.dumps([index, result])
    return f'{{"crc32": {zlib.crc32(entry.encode())}, "entry": {entry}}}\n'


def _parse(line: str, tasks: int) -> tuple[int, Any] | None:
    """None for a line that was cut short or damaged. Its task then runs again."""
    try:
        index, result = json.loads(line)["entry"]
        intact = _line(index, result) == line + "\n" and isinstance(index, int) and 0 <= index < tasks
    except (ValueError, TypeError, KeyError, RecursionError):
        return None
    return (index, result) if intact else None
