"""What the benchmarks share. Each other module here has `figures()`, which yields Figures."""

import multiprocessing
import statistics
import subprocess
import time
import tracemalloc
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

EXAMPLES = Path(__file__).parent.parent / "examples"
# Ten times the work may cost this many times the time or memory: caches and sorting make it more than ten.
TENFOLD_LIMIT = 15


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


def tenfold(case: str, job: Callable[[Any], object], small: object, large: object) -> Figure:
    """The sizes take turns, since a shared machine's speed drifts by more than the target's margin."""

    def ratio() -> float:
        before = best_seconds(lambda: job(small))
        return 2 * best_seconds(lambda: job(large), 1) / (before + best_seconds(lambda: job(small)))

    time = statistics.median(ratio() for _ in range(5))
    memory = (peak := peak_bytes(lambda: job(large))) / peak_bytes(lambda: job(small))
    result = f"{time:.1f} times the time, {memory:.1f} times the memory"
    return Figure(case, result, f"at most {TENFOLD_LIMIT} times", max(time, memory) <= TENFOLD_LIMIT, peak)


def on_all_cores(score: Callable[[Any], Any], cases: Iterable[Any]) -> list[Any]:
    """The score of each case, in order. `score` is a function at the top level of its module."""
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(pool.map(score, cases))
