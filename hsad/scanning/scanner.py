"""`hsad.LineScanner`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._options import Option, Switch, Whole, check_options, declare
from .._types import Bools, Floats, Numbers, PathLike
from ..detectors.auto.fit import AutoFit
from ..detectors.auto.recipe import SIZE
from ..detectors.model import InspectionModel, Model, read_model
from ..errors import InputError, OptionError
from ..image.cube import describe_shape
from ..image.ranges import describe_ranges
from ..io.in_memory import from_lines, is_labelled
from ..notes import option
from ..scene.opening import OpenedScene, open_scene
from ..scene.request import SceneRequest
from .inspection import InspectionScan
from .steps import BLOCK_LINES, Scan, ScanSettings

MEMORY = 256


@dataclass(frozen=True)
class ScannerOptions:
    max_size: int | None = declare(
        Whole("PIXELS", f"The width of the largest object sought. Default: {SIZE}.")
    )
    memory: int = declare(
        Whole("LINES", f"Forget ground this many lines back. Default: {MEMORY}.", 2 * BLOCK_LINES),
        MEMORY,
        group="Background",
    )
    model: PathLike | Model | None = declare(
        Option("FILE", "Inspect against a model from learn, or start from one of --save-model."),
        group="Background",
    )
    screen: bool | None = declare(
        Switch("Drop noisy bands, and repair defects. Default: on.", negatable=True),
        group="Screening",
    )
    jobs: int | None = declare(Whole("N", "Cores to use. Default: all."))

    def __post_init__(self) -> None:
        check_options(self)

    def settings(self) -> ScanSettings:
        model = self.model if isinstance(self.model, Model | None) else read_model(Path(self.model))
        if isinstance(model, InspectionModel):
            given = {
                "max_size": self.max_size,
                "memory": self.memory != MEMORY,
                "screen": self.screen,
            }
            if unused := [name for name, value in given.items() if value]:
                raise OptionError(
                    f"A scan against a model of clean references neither adapts nor repairs. Leave "
                    f"out {option(unused[0])}."
                )
        size = self.max_size or SIZE
        if model and isinstance(model.fit, AutoFit):
            if self.max_size not in (None, model.fit.max_size, model.facts.get("max_size")):
                raise OptionError(
                    f"The model {model.path} is for objects up to {model.fit.max_size} pixels. "
                    f"Leave out {option('max_size')}."
                )
            size = model.fit.max_size
        return ScanSettings(size, self.memory, self.screen is not False, model, self.jobs)


def open_scan(opened: OpenedScene, settings: ScanSettings) -> Scan | InspectionScan:
    """The kind of scan that the settings call for."""
    if opened.excluded is not None and (edges := opened.excluded.all(axis=0)).any():
        note = f"Left out columns that are excluded: {describe_ranges(np.flatnonzero(edges))}."
        opened = replace(opened, cube=opened.cube.noting(note))
    if isinstance(settings.model, InspectionModel):
        return InspectionScan(opened, settings.model)
    return Scan(opened, settings)


def blanked(lines: Numbers, excluded: Bools | None, first: int = 0) -> Numbers:
    """Lines from row ``first`` on, with NaN where excluded. A mask of one row holds for all."""
    if excluded is None:
        return lines
    lines = lines.astype(np.result_type(lines.dtype, np.float32))
    lines[excluded[np.arange(first, first + len(lines)) % len(excluded)]] = np.nan
    return lines


class LineScanner:
    """Scores the lines of a push-broom camera as they arrive, as `auto` would score the cube.

    It learns the width and the bands from the first line, and holds constant memory. A line's
    scores come at most ``max_size`` + 24 lines late, and do not depend on how lines are batched.

    Parameters
    ----------
    max_size : int, optional
        The width in pixels of the largest object sought, 15 by default.
    memory : int
        Ground is forgotten after this many lines.
    model : path or Model, optional
        One from `hsad.learn` is never changed, and scores then come 2 lines late, to be compared
        with its threshold. A detector's is only a start, and is forgotten like any other ground.
    screen : bool
        Drop noisy bands and repair defects.
    exclude : path or array, optional
        Nonzero at the columns to leave out, such as a belt's edges. One row is enough.
    dark, white, bands, nodata, wavelengths, jobs : optional
        As in `hsad.detect`.

    Examples
    --------
    >>> import numpy as np
    >>> lines = np.random.default_rng(0).normal(size=(100, 50, 10))
    >>> lines[70, 9] += 5
    >>> scanner = LineScanner()
    >>> scores = np.vstack([*map(scanner.push, lines), scanner.finish()])
    >>> divmod(int(scores.argmax()), 50)
    (70, 9)
    """

    def __init__(
        self,
        *,
        max_size: int | None = None,
        memory: int = MEMORY,
        model: PathLike | Model | None = None,
        screen: bool | None = None,
        dark: Any = None,
        white: Any = None,
        bands: Any = None,
        nodata: float | str | None = None,
        wavelengths: Any = None,
        exclude: Any = None,
        jobs: int | None = None,
    ) -> None:
        self._settings = ScannerOptions(max_size, memory, model, screen, jobs).settings()
        self._request = SceneRequest.among(locals())
        self._scan: Scan | InspectionScan | None = None
        self._excluded: Bools | None = None
        self._finished = False

    @property
    def notes(self) -> list[str]:
        """What is being dropped and evened out, and what has been repaired so far."""
        return self._scan.notes if self._scan else []

    def push(self, lines: ArrayLike) -> Floats:
        """Take one (columns, bands) line, or (k, columns, bands) of them.

        Returns
        -------
        scores : (m, columns) array
            The rows that have now become final, often none. NaN where a pixel has no data.
        """
        if self._finished:
            raise InputError("This scan is finished. Make a new LineScanner for the next.")
        batch = _as_lines(lines)
        if self._scan is None:
            template = np.zeros((1, *batch.shape[1:]), batch.dtype)
            opened = open_scene(template, self._request)
            self._scan, self._excluded = open_scan(opened, self._settings), opened.excluded
        if batch.shape[1:] != self._scan.line_template.shape[1:]:
            raise InputError(
                f"A line is {describe_shape(batch.shape[1:])}, but this scan's lines are "
                f"{describe_shape(self._scan.line_template.shape[1:])} (columns x bands). It was "
                "not taken."
            )
        return self._scan.push_all(blanked(batch, self._excluded))

    def finish(self) -> Floats:
        """End the scan, and give the rows that were still to come."""
        scan, done, self._finished = self._scan, self._finished, True
        if scan is None or done:
            return np.empty((0, scan.line_template.shape[1] if scan else 0))
        return scan.finish()


def _as_lines(lines: ArrayLike) -> Numbers:
    if is_labelled(lines) and np.ndim(lines) in (2, 3):
        return from_lines(lines).read()
    if isinstance(lines, np.ma.MaskedArray):
        lines = np.ma.filled(lines.astype(np.result_type(lines.dtype, np.float32)), np.nan)
    try:
        batch = np.asarray(lines)
    except ValueError as error:
        raise InputError("The lines are of unequal shapes. Push them one at a time.") from error
    if batch.ndim not in (2, 3) or batch.dtype.kind not in "iuf" or 0 in batch.shape[-2:]:
        raise InputError(
            "A line is an array of real numbers with shape (columns, bands), and several are "
            f"(lines, columns, bands); got {describe_shape(batch.shape) or 'one'} {batch.dtype}."
        )
    return batch.reshape(-1, *batch.shape[-2:]) if batch.ndim == 2 else batch
