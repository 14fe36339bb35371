"""Runs a function over tiles, on threads or on a cluster, and gives the results in order."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from .._types import Progress

T = TypeVar("T")


class Engine:
    """Threads. `ClusterEngine` overrides how a task is submitted and awaited, and nothing else."""

    remote = False

    def __init__(self, jobs: int = 1, progress: Progress | None = None) -> None:
        self.jobs, self.progress = jobs, progress
        self._pool = ThreadPoolExecutor(jobs, "hsad") if jobs > 1 and not self.remote else None

    def map(
        self, stage: str, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], count: int
    ) -> Iterator[T]:
        """Call ``function(*task)`` for ``count`` tasks, with only a few in flight at a time."""
        self.report(stage, 0, count)
        for done, result in enumerate(self._results(function, tasks, count), 1):
            self.report(stage, done, count)
            yield result

    def require(self, files: Iterable[Path]) -> None:
        """Fail early if the tasks will not be able to read these files."""

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)

    def _results(
        self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], count: int
    ) -> Iterator[T]:
        if not self.remote and (self.jobs == 1 or count == 1):
            yield from (function(*task) for task in tasks)
            return
        pending: deque[Any] = deque()
        try:
            for task in tasks:
                pending.append(self._submit(function, task))
                if len(pending) > 2 * self.jobs:
                    yield self._await(pending.popleft())
            while pending:
                yield self._await(pending.popleft())
        finally:
            for future in pending:
                future.cancel()

    def _submit(self, function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
        assert self._pool
        return self._pool.submit(copy_context().run, function, *task)

    def _await(self, future: Any) -> Any:
        return future.result()

    def report(self, stage: str, done: int, count: int) -> None:
        if self.progress:
            self.progress(stage, done, count)


def available_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


_lock = threading.Lock()
_limits: list[Any] = []


@cache
def _blas_controller() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded by now)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """One BLAS thread for each task: tiles fill the cores, and results do not depend on them.

    The limit is the whole process's, so the last caller to leave restores what the first found.
    """
    with _lock:
        _limits.append(None if _limits else _blas_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if limit := _limits.pop():
                limit.restore_original_limits()
