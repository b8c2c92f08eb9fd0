"""The errors that users see. Each message gives the place, the value and the remedy."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class NuddError(Exception):
    """Any failure that nudd reports. Unless it is an InputError, the input is not at fault, and the exit code is 1.

    Example:
        >>> import nudd_hw
        >>> try:
        ...     nudd_hw.load_spec("missing.toml")
        ... except nudd_hw.NuddError as error:
        ...     print(error)
        missing.toml: cannot be read (...). Check the path.
    """


class InputError(NuddError, ValueError):
    """A spec, calibration, data file or argument that cannot be used. The exit code is 2.

    Example:
        >>> import nudd_hw
        >>> try:
        ...     nudd_hw.load_calibration("transmom")
        ... except nudd_hw.InputError as error:
        ...     print(error)
        calibration = 'transmom' is neither a file nor one of the shipped calibrations. Did you mean 'transmon'?
    """


def brief(value: object, width: int = 60) -> str:
    """A user's value on one short line, safe to print."""
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def listing(items: Iterable[object], most: int = 12) -> str:
    """A comma-separated list that stays short."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def nearest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the closest right one, or all of them."""
    choices = list(known)
    close = get_close_matches(name[:100].lower(), choices, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of: {listing(choices, 20)}."


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the file's name before the errors of a block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def warn_caller(messages: Iterable[str]) -> None:
    """From a public function whose result has no place for warnings, as UserWarnings at the line that called it."""
    for message in messages:
        warnings.warn(message, stacklevel=4)  # past this function, the public one, and its check of kinds
