"""What the benchmarks share. Each other module here has `figures()`, which yields Figures."""

import subprocess
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

EXAMPLES = Path(__file__).parent.parent / "examples"


@dataclass(frozen=True)
class Figure:
    """`result` holds the ratio to the peer, and both measurements. `met` is None without a target."""

    case: str
    result: str
    target: str = ""
    met: bool | None = None
    peak_bytes: int | None = None


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def command_seconds(*command: object, repeats: int = 1) -> float:
    """A command that fails stops the benchmark."""
    return best_seconds(lambda: subprocess.run(list(map(str, command)), check=True, capture_output=True), repeats)


def peak_bytes(work: Callable[[], object]) -> int:
    """The peak of what Python and numpy allocate, in a run of its own, because tracing slows it."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
