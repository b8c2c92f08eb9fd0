"""An executor for this machine's cores that starts processes only for a job that turns out long."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

# About what it costs to start a process and import the package.
PATIENCE_SECONDS = 1.0

_Job = tuple[Future[Any], Callable[[], Any]]


class LocalPool(Executor):
    """Runs jobs on one thread of this process, and hands over to `workers` processes once that is busy for long."""

    def __init__(self, workers: int, patience: float = PATIENCE_SECONDS) -> None:
        self._workers = workers
        self._lock = threading.RLock()
        self._waiting: deque[_Job] = deque()
        self._thread: threading.Thread | None = None
        self._processes: ProcessPoolExecutor | None = None
        self._is_late, self._is_closed = patience <= 0, False
        self._timer = threading.Timer(patience, self._lose_patience)
        self._timer.daemon = True
        # Workers exit when this pipe closes, be it by `shutdown` or because this process was killed.
        self._lifeline, self._holder = multiprocessing.Pipe(duplex=False)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        job = partial(fn, *args, **kwargs)
        with self._lock:
            if self._is_closed:
                raise RuntimeError("this executor has been shut down")
            if self._is_late:
                return self._pool().submit(job)
            future: Future[Any] = Future()
            self._waiting.append((future, job))
            if self._timer.ident is None:
                self._timer.start()
            if self._thread is None:
                self._thread = threading.Thread(target=self._work_here, daemon=True)
                self._thread.start()
            return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """With `cancel_futures`, the jobs that run in other processes are stopped too."""
        thread = self._thread
        if thread and wait and not cancel_futures:
            thread.join()
        with self._lock:
            self._is_closed = True
            self._timer.cancel()
            while cancel_futures and self._waiting:
                self._waiting.pop()[0].cancel()
        if cancel_futures:
            self._holder.close()
        if self._processes:
            self._processes.shutdown(wait)

    def _work_here(self) -> None:
        while True:
            with self._lock:
                if not self._waiting:
                    self._thread = None
                    return
                future, job = self._waiting.popleft()
            if future.set_running_or_notify_cancel():
                _settle(future, job)

    def _lose_patience(self) -> None:
        with self._lock:
            self._is_late = True
            while self._waiting and not self._is_closed:
                future, job = self._waiting.popleft()
                if future.set_running_or_notify_cancel():
                    self._hand_over(future, job)

    def _hand_over(self, future: Future[Any], job: Callable[[], Any]) -> None:
        try:
            pool = self._pool()
            if hasattr(signal, "pthread_sigmask"):
                # Processes inherit this thread's mask, so Ctrl-C prints no traceback even while they start.
                signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            pool.submit(job).add_done_callback(lambda done: _settle(future, done.result))
        except Exception as error:
            future.set_exception(error)

    def _pool(self) -> ProcessPoolExecutor:
        if self._processes is None:
            context = multiprocessing.get_context("spawn")
            self._processes = ProcessPoolExecutor(self._workers, context, _prepare_worker, (self._lifeline,))
        return self._processes


def _settle(future: Future[Any], job: Callable[[], Any]) -> None:
    try:
        future.set_result(job())
    except BaseException as error:
        future.set_exception(error)


def _prepare_worker(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The variables reach the libraries that load later, the call those that are loaded.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    threadpool_limits(1)
    threading.Thread(target=_exit_with, args=(lifeline,), daemon=True).start()


def _exit_with(lifeline: Any) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)
