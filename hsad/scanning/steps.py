"""A scan in steps of a fixed number of lines, so that scores do not depend on how lines arrive."""

from collections import Counter, deque
from dataclasses import dataclass, replace

import numpy as np

from .._types import Bools, Floats, Numbers
from ..engines.threads import single_threaded_blas
from ..image.cube import Cube
from ..image.ranges import describe_ranges
from ..detectors.model import Model
from ..detectors.auto.fit import AutoFit
from ..detectors.auto.pooling import pooled
from ..detectors.auto.recipe import Recipe
from ..detectors.auto.spectral import Units
from ..screening.flat_field import FlatField, flat_fielded
from ..screening.mending import Repairs
from ..screening.report import repair_notes
from ..screening.survey import UnusableError
from .cleaning import Cleaner
from .context import LOOK_AHEAD, SpatialContext
from .memory import RecentGround, RecentScale

BLOCK_LINES = 16
_COMPILED_WIDTH = 256
_RESCREEN_LINES, _RESCREEN_SOONEST = 1024, 128
_MODEL_PIXELS = 8192  # what a saved background counts for
_STREAK = 4.0  # a column's least narrow length, over the median column's


@dataclass(frozen=True)
class ScanSettings:
    max_size: int
    memory: int
    screen: bool
    model: Model | None


class Scan:
    """The state of a scan. ``line_template`` is a cube with the lines' width, fill, gains and bands."""

    def __init__(self, line_template: Cube, field: FlatField | None, settings: ScanSettings) -> None:
        model, width = settings.model, line_template.shape[1]
        self.line_template = line_template if model is None else model.select_bands(line_template)
        self._field, self._settings, self._compiled = field, settings, width >= _COMPILED_WIDTH
        # One line waits for its neighbours' verdict on spikes, before the wait for contrast.
        self._window = 1 + settings.max_size + LOOK_AHEAD + BLOCK_LINES
        self._lines: deque[Numbers] = deque(maxlen=self._window)
        self._received = self._cleaned = 0
        self._cleaner: Cleaner | None = None
        self._screened_at = self._lines_with_data = self._doubtful_steps = 0
        self._ground: RecentGround | None = None
        self._context = SpatialContext(width, settings.max_size, self._compiled)
        saved = model.fit.scaling if model and isinstance(model.fit, AutoFit) else None
        self._scale = RecentScale(settings.memory, saved)
        self.repairs: Repairs = Counter()

    @property
    def notes(self) -> list[str]:
        latest = self._cleaner.notes if self._cleaner else self.line_template.notes
        return [*latest, *repair_notes(self.repairs)]

    @property
    def band_notes(self) -> list[str]:
        """The bands that are dropped at present, and why."""
        dropped = replace(self.line_template, dropped=self._cleaner.dropped) if self._cleaner else self.line_template
        return [
            f"Dropping {len(bands)} band(s), {reason}: {describe_ranges(bands)}."
            for reason, bands in dropped.dropped_by_reason.items()
        ]

    def push_all(self, lines: Numbers) -> Floats:
        """Take (k, columns, bands) lines, and give the rows of the steps that they complete."""
        scores: list[Floats] = [np.empty((0, self.line_template.shape[1]))]
        for line in lines:
            self._lines.append(line.astype(line.dtype.newbyteorder("="), order="C"))
            self._received += 1
            beyond = self._received - self._window
            if beyond >= 0 and beyond % BLOCK_LINES == 0:
                scores.append(self._step(last=False))
        return np.concatenate(scores)

    def finish(self) -> Floats:
        return self._step(last=True) if self._received else np.empty((0, self.line_template.shape[1]))

    def _step(self, last: bool) -> Floats:
        count = self._received - self._cleaned - (not last)
        self._cleaned += count
        with single_threaded_blas():
            if self._wants_screening():
                self._screen(count + (not last))
            values, valid = self._learnt(count, last)
            self._context.add(values, valid, self._ground.measurer if self._ground else None)
            views, final = self._context.views(last)
            if np.isnan(views[0, final]).all():
                return np.full(views[0, final].shape, np.nan)
            return pooled(views[:, final], self._scale.updated(views, final), Recipe())

    def _latest(self, count: int) -> Cube:
        """The latest lines as a cube in memory, flat-fielded."""
        lines = list(self._lines)[-count:]
        cube = replace(self.line_template, source=np.stack(lines), origin=(self._received - len(lines), 0))
        return cube if self._field is None else flat_fielded(cube, self._field).in_memory()

    def _learnt(self, count: int, last: bool) -> tuple[Numbers, Bools]:
        """Clean the next lines, and learn the background from them."""
        if self._cleaner is None or self._ground is None:
            return np.zeros((count, self.line_template.shape[1], 0)), np.zeros(
                (count, self.line_template.shape[1]), bool
            )
        lines = self._latest(count + 1 + (not last))
        stop = lines.shape[0] - (not last)
        values, valid, repairs = self._cleaner.cleaned(lines, slice(stop - count, stop))
        self.repairs += repairs
        self._lines_with_data += int(np.count_nonzero(valid.any(axis=1)))
        if self._ground.learn(values, valid):
            self._scale.forget()
            self._doubtful_steps = 2  # after two, the latest lines are all of the new ground
        return values, valid

    def _wants_screening(self) -> bool:
        """At first, while few lines had data, now and then, on new ground, and for a streak."""
        since = self._lines_with_data - self._screened_at
        if self._cleaner is None or since >= _RESCREEN_LINES or self._doubtful_steps:
            return True
        if self._cleaner.lines < self._window // 2 and since >= self._cleaner.lines:
            return True
        narrow = self._context.narrow_by_column()
        if since < _RESCREEN_SOONEST or np.isnan(narrow).all():
            return False
        return bool(np.nanmax(narrow) > _STREAK * np.nanmedian(narrow))

    def _screen(self, unseen: int) -> None:
        """Learn what to clean from the latest lines, of which the last ``unseen`` are new."""
        lines, model = self._latest(self._window), self._settings.model
        self._screened_at = self._lines_with_data
        self._doubtful_steps = max(self._doubtful_steps - 1, 0)
        try:
            cleaner = Cleaner.learn(lines, self._settings.screen, model is not None, self._compiled)
        except UnusableError:
            return
        same_bands = self._cleaner and self._cleaner.dropped.keys() == cleaner.dropped.keys()
        self._cleaner = cleaner
        if same_bands:
            return
        lines = replace(lines, dropped=cleaner.dropped)
        if waiting := self._context.waiting:
            stop = lines.shape[0] - unseen
            self._context.restate(*cleaner.cleaned(lines, slice(stop - waiting, stop))[:2])
        self._ground = RecentGround(self._settings.memory, Units.of(lines), self._compiled)
        if model is not None:
            model.select_bands(lines)  # one of its bands may have turned out empty
            self._ground.start_from(*model.background, _MODEL_PIXELS)
