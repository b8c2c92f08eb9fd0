"""Reading users' files within a size limit, and writing files whole or not at all."""

import codecs
import errno
import os
import secrets
import stat
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from nudd_hw.errors import InputError, NuddError, brief

PathLike = str | os.PathLike[str]
# A large text is given in pieces, so that it never has to be in memory as a whole.
Content = bytes | str | Iterable[str]
MEGABYTE = 10**6

_inputs: ContextVar[list[PathLike] | None] = ContextVar("inputs", default=None)

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def as_path(value: object, name: str = "path") -> Path:
    """An argument that must name a file or a folder."""
    text = os.fspath(value) if isinstance(value, str | os.PathLike) else None
    if not isinstance(text, str) or "\0" in text:
        raise InputError(f"{name} = {brief(value)} is not a path. Give the name of a file or folder.")
    return Path(text)


@contextmanager
def noting_inputs() -> Iterator[None]:
    """Within the block, `noted_inputs` lists each file that was read, so that none of them is taken as an output."""
    token = _inputs.set([])
    try:
        yield
    finally:
        _inputs.reset(token)


def noted_inputs() -> tuple[PathLike, ...]:
    return tuple(_inputs.get() or ())


@contextmanager
def open_input(path: PathLike, limit: int) -> Iterator[BinaryIO]:
    """A regular file of at most `limit` bytes, open for reading."""
    as_path(path)
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path}: this is not a file. Give the path of a file.")
        if status.st_size > limit:
            raise InputError(
                f"{path}: {status.st_size / MEGABYTE:.1f} MB is over the limit of {limit / MEGABYTE:g} MB "
                "for this kind of file. Check that it is the right file, or split it."
            )
        if (noted := _inputs.get()) is not None:
            noted.append(path)
        with open(path, "rb") as stream:
            yield stream
    except (OSError, UnicodeEncodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    with open_input(path, limit) as stream:
        return stream.read()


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


def write_files(files: Mapping[Path, Content]) -> None:
    """Write all files under temporary names, then rename them, so that none is ever half written.

    A symbolic link is followed, and a file that is replaced keeps its mode. Pipes and devices are written to in place.
    """
    staged: dict[Path, tuple[Path, Path]] = {}
    try:
        for path, content in files.items():
            if is_stream(path):
                continue
            target = Path(os.path.realpath(path))
            target.parent.mkdir(parents=True, exist_ok=True)
            # Not made from the target's name, which may be as long as a name can be.
            temporary = target.with_name(f".nudd-{secrets.token_hex(6)}.tmp")
            staged[path] = temporary, target
            _stage(temporary, target, content)
        for path, content in files.items():
            if path in staged:
                os.replace(*staged[path])
            else:
                _write_stream(path, content)
    except OSError as error:
        raise NuddError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        for temporary, _ in staged.values():
            with suppress(OSError):
                temporary.unlink()


def write_file(path: PathLike, content: Content) -> None:
    write_files({as_path(path): content})


def is_stream(path: PathLike) -> bool:
    """Whether the path is a pipe, a device, or a file that the shell has opened for us, such as /dev/stdout."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return False
    if stat.S_ISREG(status.st_mode):
        return _standard_descriptor(status) is not None or os.path.abspath(path).startswith(("/dev/fd/", "/proc/"))
    return not stat.S_ISDIR(status.st_mode)


def _standard_descriptor(status: os.stat_result) -> int | None:
    """1 or 2, if this file is the standard output or the standard error."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _stage(temporary: Path, target: Path, content: Content) -> None:
    try:
        old = os.stat(target)
    except FileNotFoundError:
        old = None
    if old and stat.S_ISDIR(old.st_mode):
        raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    if old and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    with temporary.open("xb") as stream:
        if old:
            _copy_permissions(old, temporary)
        stream.writelines(_pieces(content))
        stream.flush()
        os.fsync(stream.fileno())


def _copy_permissions(old: os.stat_result, path: Path) -> None:
    """As far as this user and this file system allow."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
            with suppress(OSError):
                os.chown(path, owner, group)
    with suppress(OSError):
        os.chmod(path, stat.S_IMODE(old.st_mode))


def _write_stream(path: Path, content: Content) -> None:
    descriptor = _standard_descriptor(os.stat(path))
    # What was printed before comes first.
    sys.stdout.flush()
    with open(descriptor, "wb", closefd=False) if descriptor else open(path, "ab") as stream:
        stream.writelines(_pieces(content))


def _pieces(content: Content) -> Iterable[bytes]:
    if isinstance(content, bytes):
        return [content]
    return (piece.encode() for piece in ([content] if isinstance(content, str) else content))
