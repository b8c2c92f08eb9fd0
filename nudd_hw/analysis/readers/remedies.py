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


def typed(flag: str, value: object) -> str:
    """A flag with its value, quoted for a shell."""
    text = str(value)
    return f"{flag} {shlex.quote(text) if text.isprintable() else brief(text)}"


def several(things: str, flag: str, names: Sequence[str]) -> InputError:
    """The refusal of a file with several candidates. Each of `names` is a value for the flag."""
    listed = listing((brief(name, 80) for name in names), 12)
    return InputError(f"there are several {things}: {listed}. Choose one, like {typed(flag, names[0])}.")


def names_a_remedy(error: InputError) -> bool:
    return bool(re.search(r"(?<!\S)--[a-z]", str(error))) or NO_FLAG in str(error)
