"""Options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from .._options import Option, Switch, Whole, declare
from ..engines.opening import open_engine
from ..engines.threads import Engine
from ..scene.request import SceneRequest
from . import console
from .parsing import parameter, parameters


@dataclass(frozen=True)
class EngineOptions:
    jobs: int | None = declare(Whole("N", "Cores to use. Default: all."))
    scheduler: str | None = declare(Option("ADDRESS", "Run on Dask: local, or tcp://HOST:PORT."))

    @contextmanager
    def open(self) -> Iterator[Engine]:
        """The engine, with progress bars on a terminal."""
        with (
            console.progress_bars() as progress,
            open_engine(self.jobs, self.scheduler, progress) as engine,
        ):
            yield engine


SCENE = parameters(SceneRequest, "Input")
ENGINE = parameters(EngineOptions, "Engine")
FAIL_IF_FOUND = parameter(
    "fail_if_found", Switch("Exit with status 3 if there is an object."), "Decisions"
)
FOUND = 3
JSON = parameter("as_json", Switch("Print one JSON value instead of the summary."), "Output")
