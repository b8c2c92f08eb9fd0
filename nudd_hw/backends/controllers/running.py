"""What running a sweep means on every controller: waiting, stopping after a fault, and the results."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from nudd_hw.arrays import Array
from nudd_hw.errors import NuddError
from nudd_hw.kinds import wrong_kind

_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Acquired:
    """What a controller measured.

    Attributes:
        results: By qubit, the integrated signal I + iQ, as shots x points. One row is the mean over all shots.
        excited: By qubit and in the same shape, the share of shots that were read as 1. NaN where none was acquired.
        placeholder: If the controller is a dummy or a simulator, what to call it.
        faults: What the controller reported while it ran.
    """

    results: dict[str, Array]
    excited: dict[str, Array]
    placeholder: str = ""
    faults: tuple[str, ...] = ()


def require_methods(controller: object, methods: tuple[str, ...], wanted: str, argument: str = "controller") -> None:
    if not all(hasattr(controller, name) for name in methods):
        raise wrong_kind(argument, controller, f"{wanted}, which this backend runs on")


def wait_until(finished: Callable[[], bool], seconds: float, hint: str) -> None:
    deadline = time.monotonic() + seconds
    while not finished():
        if time.monotonic() > deadline:
            raise NuddError(f"the sweep has not ended after {seconds:.3g} s. {hint}")
        time.sleep(_POLL_SECONDS)


@contextmanager
def interrupted_by_termination() -> Iterator[None]:
    """A request to terminate acts as Ctrl-C does, so that the outputs can be stopped first."""
    in_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_main else None
    try:
        yield
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


@contextmanager
def stopped_on_failure(name: str, stops: list[Callable[[], object]]) -> Iterator[None]:
    """After a fault or Ctrl-C, take each of the `stops`, even if one fails, and say whether all worked."""
    with interrupted_by_termination():
        try:
            yield
        except BaseException as fault:
            outcome = _stop(name, stops)
            if not isinstance(fault, Exception):
                fault.add_note(outcome)
                raise
            reason = str(fault).strip().rstrip(".") or type(fault).__name__
            raise NuddError(f"{name}: {reason}. {outcome}") from fault


def _stop(name: str, stops: list[Callable[[], object]]) -> str:
    failures = []
    for stop in stops:
        try:
            stop()
        except (Exception, KeyboardInterrupt) as failure:
            failures.append(failure)
    if failures:
        return f"Stopping failed ({failures[0]!r}), so the outputs of the {name} may still be ON. Check them."
    return "The outputs are stopped."
