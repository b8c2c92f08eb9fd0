"""Reading users' files within a size limit, and writing files whole or not at all."""

import codecs
import os
import secrets
import stat
from collections.abc import Mapping
from pathlib import Path

from nudd_hw.errors import InputError, NuddError

PathLike = str | os.PathLike[str]
MEGABYTE = 10**6

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not a file. Give the path of a file.")
        if status.st_size > limit:
            raise InputError(
                f"{path}: {status.st_size / MEGABYTE:.1f} MB is over the limit of {limit / MEGABYTE:g} MB "
                "for this kind of file. Check that it is the right file, or split it."
            )
        return Path(path).read_bytes()
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding that the bytes show by a mark or by their zero bytes, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return None


def read_text(path: PathLike, limit: int) -> str:
    """A file that a person edits: any Unicode encoding or Windows-1252, with any line ends."""
    data = read_bytes(path, limit)
    marked = unicode_encoding(data)
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path}: this is not text in a known encoding. Save it as UTF-8.")


def check_distinct(output: PathLike | None, *inputs: PathLike | None) -> None:
    """Refuse to write a result over a file that it is made from."""
    if output and os.path.exists(output):
        for given in inputs:
            if given and os.path.exists(given) and os.path.samefile(output, given):
                raise InputError(f"{output}: this is one of the inputs, and would be lost. Choose another name.")


def write_files(files: Mapping[Path, bytes | str]) -> None:
    """Write all files under temporary names, then rename them, so that none is ever half written."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
            with staged[path].open("xb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
        for path, temporary in staged.items():
            os.replace(temporary, path)
    except OSError as error:
        raise NuddError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def write_file(path: PathLike, content: bytes | str) -> None:
    write_files({Path(path): content})
