"""How a refusal names its remedy: with flags that can be typed as they stand, or by saying that none helps."""

import re
import shlex
from collections.abc import Sequence

from nudd_hw.analysis.readers.sheet import Column
from nudd_hw.errors import InputError, brief, listing

NO_FLAG = "No flag helps with this file."


class ColumnChoiceError(InputError):
    """The time or the signal is in doubt. `times` are the columns to try as the time, the likeliest first."""

    def __init__(self, message: str, times: Sequence[Column] = ()) -> None:
        super().__init__(message)
        self.times = times


class CandidatesError(InputError):
    """Several parts of a file could be meant. Each of `values`, the likeliest first, picks one with `flag`.

    The message ends with no remedy: that is added once it has been tried.
    """

    def __init__(self, message: str, flag: str, values: Sequence[str | int]) -> None:
        super().__init__(message)
        self.flag, self.values = flag, values


def typed(flag: str, value: object) -> str:
    """A flag with its value, quoted for a shell."""
    text = str(value)
    if text.isprintable():
        return f"{flag} {shlex.quote(text)}"
    escaped = text.encode("unicode_escape").decode().replace("'", "\\'")
    return f"{flag} $'{escaped}'"


def several(things: str, flag: str, names: Sequence[str]) -> CandidatesError:
    """The refusal of a file with several candidates. Each of `names` is a value for the flag."""
    listed = listing((brief(name, 80) for name in names), 12)
    return CandidatesError(f"there are several {things}: {listed}.", flag, names)


def with_remark(error: InputError, remark: str) -> InputError:
    """The same refusal, with a sentence more."""
    if isinstance(error, CandidatesError):
        return CandidatesError(f"{error} {remark}", error.flag, error.values)
    return InputError(f"{error} {remark}")


def names_a_remedy(error: InputError) -> bool:
    return bool(re.search(r"(?<!\S)--[a-z]", str(error))) or NO_FLAG in str(error)
