"""Many independent tasks: on any executor, with progress, and resumable."""

import json
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import closing, contextmanager
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from nudd_hw.errors import InputError, NuddError, brief
from nudd_hw.files import PathLike
from nudd_hw.kinds import checked
from nudd_hw.parallel.checkpoint import Checkpoint
from nudd_hw.parallel.cluster import dask_executor
from nudd_hw.parallel.local_pool import LocalPool
from nudd_hw.progress import Progress, silent

Task = TypeVar("Task")

# Windows cannot wait on more processes than 61.
MAX_WORKERS = 61 if os.name == "nt" else 1024
MAX_IN_FLIGHT = 4096
_SUBMITTED_AT_ONCE = 64


def run_tasks(
    function: Callable[[Task], Any],
    tasks: Iterable[Task],
    *,
    key: str,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: Progress = silent,
) -> list[Any]:
    """`function` of each task, in the tasks' order. Without an executor they run one by one in this process.

    Results must be JSON values, and come back as JSON gives them, whether fresh or resumed. `key`
    must change with anything that changes them. The checkpoint is removed when all are done.
    """
    every = list(tasks)
    with task_rounds(key, len(every), executor=executor, checkpoint=checkpoint, progress=progress) as run_round:
        return run_round(function, every)


@contextmanager
def task_rounds(
    key: str, most_tasks: int, *, executor: Executor | None, checkpoint: PathLike | None, progress: Progress
) -> Iterator[Callable[[Callable[[Task], Any], Sequence[Task]], list[Any]]]:
    """Like `run_tasks`, for a job whose later tasks depend on the results of earlier ones.

    All rounds share one checkpoint, so the same results must lead to the same next round.
    """
    store = None if checkpoint is None else Checkpoint(checkpoint, key, most_tasks)
    results = dict(store.finished) if store else {}
    planned = 0

    def run_round(function: Callable[[Task], Any], tasks: Sequence[Task]) -> list[Any]:
        nonlocal planned
        first, planned = planned, planned + len(tasks)
        left = [place for place in range(len(tasks)) if first + place not in results]
        serial = ((place, function(tasks[place])) for place in left)
        progress(planned - len(left), planned)
        with closing(_farm(function, tasks, left, executor) if executor else serial) as finished:
            for done, (place, result) in enumerate(finished, planned - len(left) + 1):
                results[first + place] = json.loads(json.dumps(result))
                if store:
                    store.add(first + place, results[first + place])
                progress(done, planned)
        return [results[index] for index in range(first, planned)]

    try:
        # Threads in BLAS change the last bits of a product, and workers have one each.
        with threadpool_limits(1):
            yield run_round
    except BaseException:
        if store and not results:
            store.remove()
        raise
    if store:
        store.remove()


def _farm(
    function: Callable[[Task], Any], tasks: Sequence[Task], indices: Iterable[int], executor: Executor
) -> Generator[tuple[int, Any], None, None]:
    """Each task's index and result, as they finish."""
    unsent = iter(indices)
    in_flight: dict[Future[Any], int] = {}
    done: SimpleQueue[Future[Any]] = SimpleQueue()
    try:
        while True:
            # A few at a time, so that an executor that is slow to take tasks does not hold up the results.
            for index in islice(unsent, min(_SUBMITTED_AT_ONCE, MAX_IN_FLIGHT - len(in_flight))):
                future = executor.submit(function, tasks[index])
                in_flight[future] = index
                future.add_done_callback(done.put)
            if not in_flight:
                return
            try:
                # Without a time-out, Ctrl-C does not end the wait on Windows.
                future = done.get(timeout=0.2)
            except Empty:
                continue
            yield in_flight.pop(future), future.result()
    except CancelledError as error:
        raise NuddError("the executor cancelled the tasks. Check that the cluster is up, and run it again.") from error
    except BrokenExecutor as error:
        raise NuddError(
            "the workers were lost before the run ended. Run it again; if memory ran out, with fewer "
            'workers. A script that starts workers needs the guard `if __name__ == "__main__":`.'
        ) from error
    finally:
        for future in in_flight:
            future.cancel()


@checked
@contextmanager
def open_executor(workers: int | None = None, scheduler: str | None = None) -> Iterator[Executor | None]:
    """Workers for long jobs, to use in a `with` block. Leaving the block stops all unfinished work.

    Args:
        workers: The number of processes on this machine. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers are used instead.

    Yields:
        What `emulate`, `run` and others take as `executor`. For one worker that is None, which means this process.

    Example:
        >>> import nudd_hw
        >>> with nudd_hw.open_executor(workers=2) as executor:
        ...     executor.submit(pow, 2, 10).result()
        1024
    """
    if scheduler is not None:
        if workers is not None:
            raise InputError("workers and scheduler are both given, but a cluster has its own workers. Give one.")
        with dask_executor(scheduler) as executor:
            yield executor
        return
    count = min(_cores(), MAX_WORKERS) if workers is None else int(workers)
    if not 1 <= count <= MAX_WORKERS:
        raise InputError(f"workers = {brief(workers)} cannot be used. Give a whole number from 1 to {MAX_WORKERS}.")
    pool = LocalPool(count) if count > 1 else None
    try:
        yield pool
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)


def _cores() -> int:
    """Those that this process may use: a batch system grants fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
