"""`hsad.LineScanner`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._options import Option, Switch, Whole, check_options, declare, options_of
from .._types import Floats, Numbers, PathLike
from ..detectors.auto.detector import Auto
from ..detectors.auto.fit import AutoFit
from ..detectors.model import read_model
from ..errors import InputError, OptionError
from ..image.cube import describe_shape
from ..io.in_memory import from_lines, is_labelled
from ..notes import option
from ..scene.opening import open_scene
from ..scene.request import SceneRequest
from .steps import BLOCK_LINES, Scan, ScanSettings

MEMORY = 256
_MAX_SIZE = options_of(Auto)["max_size"]


@dataclass(frozen=True)
class ScannerOptions:
    max_size: int | None = declare(_MAX_SIZE.option)
    memory: int = declare(
        Whole("LINES", f"Forget ground this many lines back. Default: {MEMORY}.", 2 * BLOCK_LINES),
        MEMORY,
        group="Background",
    )
    model: PathLike | None = declare(
        Option("FILE", "Start from a model saved by detect --save-model."), group="Background"
    )
    screen: bool | None = declare(
        Switch("Drop noisy bands, and repair defects. Default: on.", negatable=True),
        group="Screening",
    )

    def __post_init__(self) -> None:
        check_options(self)

    def settings(self) -> ScanSettings:
        model = None if self.model is None else read_model(Path(self.model))
        size = self.max_size or _MAX_SIZE.default
        if model and isinstance(model.fit, AutoFit):
            if self.max_size not in (None, model.fit.max_size):
                raise OptionError(
                    f"The model {model.path} is for objects up to {model.fit.max_size} pixels. "
                    f"Leave out {option('max_size')}."
                )
            size = model.fit.max_size
        return ScanSettings(size, self.memory, self.screen is not False, model)


class LineScanner:
    """Scores the lines of a push-broom camera as they arrive, as `auto` would score the cube.

    It learns the width and the bands from the first line, and holds constant memory. A line's
    scores come at most ``max_size`` + 24 lines late, and do not depend on how lines are batched.

    Parameters
    ----------
    max_size : int, optional
        As in `hsad.detect`.
    memory : int
        Ground is forgotten after this many lines.
    model : path, optional
        A saved model to start from. It is forgotten like any other ground.
    screen : bool
        Drop noisy bands and repair defects.
    dark, white, bands, nodata : optional
        As in `hsad.detect`. Bands are given by number.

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
        model: PathLike | None = None,
        screen: bool | None = None,
        dark: Any = None,
        white: Any = None,
        bands: Any = None,
        nodata: float | str | None = None,
    ) -> None:
        self._settings = ScannerOptions(max_size, memory, model, screen).settings()
        self._request = SceneRequest(dark=dark, white=white, nodata=nodata, bands=bands)
        self._scan: Scan | None = None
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
            self._scan = Scan(open_scene(template, self._request), self._settings)
        if batch.shape[1:] != self._scan.line_template.shape[1:]:
            raise InputError(
                f"A line is {describe_shape(batch.shape[1:])}, but this scan's lines are "
                f"{describe_shape(self._scan.line_template.shape[1:])} (columns x bands). It was "
                "not taken."
            )
        return self._scan.push_all(batch)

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
