"""A scan in steps of a fixed number of lines, so that scores do not depend on how lines arrive."""

from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._types import Bools, Floats, Ints, Numbers
from ..detectors.auto.fit import AutoFit
from ..detectors.auto.pooling import pooled
from ..detectors.auto.recipe import Recipe
from ..detectors.auto.spectral import Units
from ..detectors.model import Model
from ..engines.opening import open_engine
from ..engines.threads import Engine
from ..errors import InputError
from ..image.cube import Cube
from ..image.ranges import describe_ranges
from ..scene.opening import OpenedScene
from ..scene.prepare import Preparation
from ..screening.mending import Repairs
from ..screening.report import repair_notes
from ..screening.survey import UnusableError
from .bands import BandWatch
from .cleaning import Cleaner
from .context import LOOK_AHEAD, SpatialContext
from .memory import RecentGround, RecentScale

BLOCK_LINES = 16
_COMPILED_WIDTH = 256
_RESCREEN_LINES, _RESCREEN_SOONEST = 1024, 128
_EARLY = BLOCK_LINES // 2  # lines before a step
_DEAD_LINES = 8  # without data, before a band is dropped
_MODEL_PIXELS = 8192  # what a saved background counts for
_STREAK = 4.0  # a column's least narrow length, over the median column's


@dataclass(frozen=True)
class ScanSettings:
    max_size: int
    memory: int
    screen: bool
    model: Model | None
    jobs: int | None


class Scan:
    """The state of a scan. The scene's cube gives the lines' width, fill, gains and bands."""

    def __init__(self, opened: OpenedScene, settings: ScanSettings) -> None:
        model, field, width = settings.model, opened.flat_field, opened.cube.shape[1]
        if model:
            model, opened = model.bind_to_scene(opened)
        cube = opened.cube.noting(*model.doubts) if model else opened.cube
        if model and isinstance(model.fit, AutoFit) and model.fit.weights[0] < 0.5:
            cube = cube.noting(
                f"The model {model.name} scores mostly at coarse scales, and the scanner has only "
                "the finest, so its scores and its threshold differ from those of detect."
            )
        self.line_template = replace(
            cube, valid=None, obscured=None, suspect=None, labels=None, georeference=None
        )
        self._columns = ~field.dead_columns if field else np.ones(width, bool)
        self._field, self._settings, self._compiled = field, settings, width >= _COMPILED_WIDTH
        self._watch = BandWatch(cube.shape[2])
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
        self.on_cleaned: Callable[[Numbers, Bools, Ints], None] | None = None
        """Is shown each block of cleaned lines, their valid pixels and their bands."""
        self._stepping = self._scored = False
        self._unusable = "No pixel has data."

    @property
    def failure(self) -> str | None:
        """Why nothing has been scored, once lines have been tried."""
        blind = self._cleaned and not self._scored
        return f"Nothing could be scored. {self._unusable}" if blind else None

    @property
    def notes(self) -> list[str]:
        latest = self._cleaner.notes if self._cleaner else self.line_template.notes
        return [*latest, *repair_notes(self.repairs), *filter(None, [self.failure])]

    @property
    def band_notes(self) -> list[str]:
        """The bands that are dropped at present, and why."""
        dropped = (
            replace(self.line_template, dropped=self._cleaner.dropped)
            if self._cleaner
            else self.line_template
        )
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
            elif beyond >= -_EARLY and -beyond % BLOCK_LINES == _EARLY and self._screens_early():
                with open_engine(self._settings.jobs) as engine:
                    self._screen(self._received - self._cleaned, engine)
        return np.concatenate(scores)

    def finish(self) -> Floats:
        return (
            self._step(last=True) if self._received else np.empty((0, self.line_template.shape[1]))
        )

    def _step(self, last: bool) -> Floats:
        if self._stepping:
            raise InputError(
                "The scan was interrupted in the middle of a step, so later rows would be out of "
                "place. Start a new one."
            )
        self._stepping = True
        with open_engine(self._settings.jobs) as engine:
            scores = self._scores(self._received - self._cleaned - (not last), last, engine)
        self._stepping = False
        return scores

    def _scores(self, count: int, last: bool, engine: Engine) -> Floats:
        """Take in ``count`` more lines, and give the rows that are now final."""
        self._cleaned += count
        lines, declared = self._latest(count + 1 + (not last)), self.line_template.nodata
        fills = self._cleaner.raw_fills if self._cleaner else (declared,) if declared else ()
        self._watch.watch(replace(lines, source=lines.stored()[-count:]), fills)
        if self._wants_screening():
            self._screen(count + (not last), engine)
        values, valid = self._learnt(lines, count, last, engine)
        if self.on_cleaned:
            dropped = self._cleaner.dropped if self._cleaner else {}
            self.on_cleaned(values, valid, replace(self.line_template, dropped=dropped).bands)
        self._context.add(values, valid, self._ground.measurer if self._ground else None, engine)
        views, final = self._context.views(last, engine)
        if np.isnan(views[0, final]).all():
            return np.full(views[0, final].shape, np.nan)
        self._scored = True
        return pooled(views[:, final], self._scale.updated(views, final), Recipe())

    def _latest(self, count: int) -> Cube:
        """The latest lines as a cube in memory."""
        lines, (top, left) = np.stack(list(self._lines)[-count:]), self.line_template.origin
        valid = None if self._columns.all() else np.tile(self._columns, (len(lines), 1))
        origin = top + self._received - len(lines), left
        return replace(self.line_template, source=lines, valid=valid, origin=origin)

    def _without_dead_bands(self, lines: Cube) -> Cube:
        """A short gap is filled from the other bands, where screening has learnt how."""
        patience = _DEAD_LINES if self._cleaner is None or self._cleaner.mender else 1
        dead = {
            "empty": self._watch.empty(patience),
            "constant": self._watch.constant(self._window // 2),
        }
        for reason, bands in dead.items():
            if len(bands := np.intersect1d(bands, lines.bands)):
                note = f"Dropped {len(bands)} {reason} band(s): {describe_ranges(bands)}."
                lines = lines.without(bands, reason).noting(note)
        return lines

    def _learnt(self, lines: Cube, count: int, last: bool, engine: Engine) -> tuple[Numbers, Bools]:
        """Clean the next lines, and learn the background from them."""
        if self._cleaner is None or self._ground is None:
            return np.zeros((count, self.line_template.shape[1], 0)), np.zeros(
                (count, self.line_template.shape[1]), bool
            )
        stop = lines.shape[0] - (not last)
        values, valid, repairs = self._cleaner.cleaned(lines, slice(stop - count, stop), engine)
        self.repairs += repairs
        self._lines_with_data += int(np.count_nonzero(valid.any(axis=1)))
        if self._ground.learn(values, valid):
            self._scale.forget()
            self._doubtful_steps = 2  # after two, the latest lines are all of the new ground
        return values, valid

    def _screens_early(self) -> bool:
        """Wide lines are screened between steps when that is foreseen, so none waits for both."""
        since = self._lines_with_data - self._screened_at
        due = since >= _RESCREEN_LINES or not self._cleaned
        return self._compiled and due and not self._stepping

    def _wants_screening(self) -> bool:
        """At first, while few lines had data, now and then, on new ground, for a streak, and
        when a band dies or recovers."""
        since = self._lines_with_data - self._screened_at
        if self._cleaner is None or since >= _RESCREEN_LINES or self._doubtful_steps:
            return True
        dropped, dead = self._cleaner.dropped, self._without_dead_bands(self.line_template).dropped
        if dead.keys() - dropped.keys() or self._watch.recovered(dropped, self._window):
            return True
        if self._cleaner.lines < self._window // 2 and since >= self._cleaner.lines:
            return True
        narrow = self._context.narrow_by_column()
        if since < _RESCREEN_SOONEST or np.isnan(narrow).all():
            return False
        return bool(np.nanmax(narrow) > _STREAK * np.nanmedian(narrow))

    def _screen(self, unseen: int, engine: Engine) -> None:
        """Learn what to clean from the latest lines, of which the last ``unseen`` are new."""
        lines, model = self._without_dead_bands(self._latest(self._window)), self._settings.model
        wanted = Preparation(screen=self._settings.screen, keep_bands=model is not None)
        self._watch.restart()
        self._screened_at = self._lines_with_data
        self._doubtful_steps = max(self._doubtful_steps - 1, 0)
        try:
            cleaner = Cleaner.learn(lines, self._field, wanted, self._compiled, engine)
        except UnusableError as error:
            self._unusable = str(error)
            return
        same_bands = self._cleaner and self._cleaner.dropped.keys() == cleaner.dropped.keys()
        self._cleaner = cleaner
        if same_bands:
            return
        lines = replace(lines, dropped=cleaner.dropped)
        if waiting := self._context.waiting:
            stop = lines.shape[0] - unseen
            self._context.restate(*cleaner.cleaned(lines, slice(stop - waiting, stop), engine)[:2])
        units = Units.of(replace(lines, gain=None, offset=None) if self._field else lines)
        self._ground = RecentGround(self._settings.memory, units, self._compiled)
        if model is not None and self._lines_with_data < self._settings.memory:
            mean, covariance = model.fit.mean_and_covariance()
            alive = np.isin(model.bands, lines.bands)
            self._ground.start_from(mean[alive], covariance[np.ix_(alive, alive)], _MODEL_PIXELS)
