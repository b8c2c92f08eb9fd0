"""A file as a format's reader gets it, and the checks that all readers share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from nudd_hw.analysis.readers.sheet import MAX_BYTES
from nudd_hw.errors import InputError, brief
from nudd_hw.files import MEGABYTE


@dataclass(frozen=True)
class DataFile:
    """Readers work on `content`, and never open `path` again."""

    path: Path
    content: bytes


@contextmanager
def opening(kind: str) -> Iterator[None]:
    """Other libraries raise errors of any class on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        reason = brief(str(error) or type(error).__name__, 100)
        raise InputError(f"this {kind} is damaged or cut short ({reason}). Save or copy it again.") from None


def check_unpacked(size: int, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(f"this unpacks to more than the limit of {limit / MEGABYTE:g} MB. Split it, or average it.")
