"""The engine on a Dask cluster."""

import logging
import multiprocessing
import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from .._types import Progress
from .._version import __version__
from ..errors import ClusterError, OptionError
from ..notes import READER, option, writing_for
from .threads import Engine, single_threaded_blas

_CONNECT_SECONDS = 5
_WORKER_SECONDS = 20
_starting = threading.Lock()


class ClusterEngine(Engine):
    """Joins the scheduler at an address, or with 'local' starts one on loopback."""

    remote = True

    def __init__(self, address: str, jobs: int, progress: Progress | None) -> None:
        if not isinstance(address, str) or (address != "local" and ":" not in address):
            raise OptionError(f"The scheduler is 'local' or like tcp://HOST:8786; got {address!r}.")
        try:
            import distributed
        except ImportError as error:
            raise ClusterError(
                f"{option('scheduler')} needs Dask. "
                'Install it with pip install ".[dask]" in hsad\'s folder, '
                "or leave the option out to use this machine's cores."
            ) from error
        self._address = address
        with ExitStack() as stack:
            target = stack.enter_context(_local_cluster(jobs)) if address == "local" else address
            try:
                self._client = distributed.Client(
                    target, timeout=_CONNECT_SECONDS, set_as_default=False
                )
            except (OSError, ValueError, RuntimeError) as error:
                raise ClusterError(
                    f"No Dask scheduler answers at {address} ({error}). Check the address, start "
                    f"one with `dask scheduler`, or use {option('scheduler', 'local')}."
                ) from error
            stack.callback(self._client.close)
            super().__init__(self._check_workers(), progress)
            self.close = stack.pop_all().close  # type: ignore[method-assign]

    def require(self, files: Iterable[Path]) -> None:
        paths = [str(file.resolve()) for file in files]
        for worker, unseen in self._client.run(_unseen, paths).items():
            if unseen:
                raise ClusterError(
                    f"The worker at {worker} cannot see {unseen[0]}. Workers read files "
                    "themselves: put the file at the same path on a shared file system."
                )

    def _check_workers(self) -> int:
        """The number of threads in the cluster, once it has workers that run this version."""
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise self._no_workers() from error

        def installed() -> str:  # nested, so that it unpickles where hsad is missing
            return import_module("hsad").__version__

        for worker, version in self._client.run(installed, on_error="return").items():
            if version != __version__:
                raise ClusterError(
                    f"The worker at {worker} does not have hsad {__version__} ({version}). "
                    "Install the same version on every worker."
                )
        return sum(self._client.nthreads().values())

    def _no_workers(self) -> ClusterError:
        return ClusterError(
            f"The scheduler at {self._address} has had no workers for {_WORKER_SECONDS} seconds. "
            f"Start some with `dask worker {self._address}`."
        )

    def _submit(self, function: Callable[..., Any], task: tuple[Any, ...]) -> Any:
        import cloudpickle

        # As bytes, the task is opaque to Dask, and the scheduler needs no hsad to pass it on.
        payload = cloudpickle.dumps((function, task, READER.get()))
        return self._client.submit(_runner(), payload, pure=False)

    def _await(self, future: Any) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        staffed = time.monotonic()
        try:
            while True:
                try:
                    return future.result(timeout=5)
                except TimeoutError:
                    if self._client.nthreads():
                        staffed = time.monotonic()
                    elif time.monotonic() - staffed > _WORKER_SECONDS:
                        raise self._no_workers() from None
        except (KilledWorker, CancelledError, CommClosedError) as error:
            raise ClusterError(
                f"The cluster at {self._address} lost a task ({error}). Check that the scheduler "
                "is up and that the workers have enough memory, then run the command again."
            ) from error


def _local_cluster(workers: int) -> Any:
    from distributed import LocalCluster

    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise ClusterError(
            "A new worker is running the main script again, and would start a cluster of its own. "
            'Put the script\'s work under `if __name__ == "__main__":`.'
        )
    with _without_main_script():
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        )


@contextmanager
def _without_main_script() -> Iterator[None]:
    """Spawned processes run the main script again, unless they cannot tell where it is.

    Workers do not need it: what it defines reaches them by value.
    """
    main = vars(sys.modules["__main__"])
    with _starting:
        hidden: dict[str, Any] = {
            name: main[name] for name in ("__file__", "__spec__") if name in main
        }
        main.update(dict.fromkeys(hidden))
        try:
            yield
        finally:
            main.update(hidden)


def _runner() -> Callable[[bytes], Any]:
    """A nested function, which Dask pickles by value."""
    module = __name__

    def hsad_task(payload: bytes) -> Any:
        return import_module(module).run_task(payload)

    return hsad_task


def run_task(payload: bytes) -> Any:
    """Run, on a worker, what `ClusterEngine` sent."""
    function, task, reader = pickle.loads(payload)
    with single_threaded_blas(), writing_for(reader):
        return function(*task)


def _unseen(paths: list[str]) -> list[str]:
    return [path for path in paths if not Path(path).exists()]
