"""How long work reports on itself, without knowing who listens."""

from collections.abc import Callable

# Called with (steps done, steps in all).
Progress = Callable[[int, int], None]


def silent(done: int, total: int) -> None:
    """The Progress of a caller who does not want any."""
