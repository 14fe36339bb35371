"""The choice of an engine."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._types import Progress
from ..errors import OptionError
from .cluster import ClusterEngine
from .threads import Engine, available_cores, single_threaded_blas


@contextmanager
def open_engine(
    jobs: int | None = None, scheduler: str | None = None, progress: Progress | None = None
) -> Iterator[Engine]:
    """An engine on ``jobs`` cores (all by default), or on the Dask cluster at ``scheduler``."""
    if jobs is not None and jobs < 1:
        raise OptionError(f"The number of jobs is at least 1; got {jobs}.")
    jobs = min(jobs or available_cores(), available_cores())
    if scheduler is None:
        engine = Engine(jobs, progress)
    else:
        engine = ClusterEngine(scheduler, jobs, progress)
    try:
        with single_threaded_blas():
            yield engine
    finally:
        engine.close()
