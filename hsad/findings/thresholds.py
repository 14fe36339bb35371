"""Where the line is drawn: at a false-alarm rate, at a score, or under the strongest objects."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isfinite, nan
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._options import Number, TextOrNumber, Whole, check_options, declare
from .._types import Bools, Floats, Ints
from ..detectors.model import InspectionModel, Model
from ..errors import InputError, OptionError
from ..image.cube import Cube
from ..notes import option
from .objects import PixelGroups

DEFAULT_RATE = 0.01
SAVED = "saved"
_WAYS = ("false_alarm_rate", "threshold", "top")
_AREA = re.compile(
    r"(?P<size>(\d+\.?\d*|\.\d+)(e[-+]?\d+)?) *((?P<metres>m\^?2|m²|sqm)|px|pixels?)?"
)
_STRIP_PIXELS = 2**18
_MOST_SWEPT = 4_000_000  # pixels, which bounds the memory that --top can take


class _Rate(Number):
    def checked(self, name: str, value: Any) -> float:
        if not (isinstance(value, Real) and 0 < float(value) < 1):
            raise OptionError(
                f"The false-alarm rate is a fraction between 0 and 1, such as 0.001; got {value!r}."
            )
        return float(value)


class _Score(TextOrNumber):
    def checked(self, name: str, value: Any) -> float | str:
        if isinstance(value, str) and value.strip().lower() == SAVED:
            return SAVED
        try:
            score = nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            score = nan
        if not isfinite(score):
            raise OptionError(f"{option(name)} is a finite number, or '{SAVED}'; got {value!r}.")
        return score


class Area(NamedTuple):
    size: float
    in_metres: bool

    def __str__(self) -> str:
        return f"{self.size:g} {'m2' if self.in_metres else 'pixel(s)'}"


class _Area(TextOrNumber):
    def checked(self, name: str, value: Any) -> Area:
        parts = _AREA.fullmatch(str(value).strip().lower().removesuffix("(s)"))
        if not parts or not isfinite(float(parts["size"])):
            raise OptionError(
                f"{option(name)} is a number of pixels, or of square metres as in 20m2; "
                f"got {value!r}."
            )
        return Area(float(parts["size"]), bool(parts["metres"]))


@dataclass(frozen=True)
class Decision:
    """One way to set the threshold, or none for the default rate, and the objects' least and
    greatest area."""

    false_alarm_rate: float | None = declare(
        _Rate("RATE", f"Flag at most this share of pixels. Default: {DEFAULT_RATE}.")
    )
    threshold: float | str | None = declare(
        _Score("SCORE|saved", "Flag pixels above this score, or above the one in --model.")
    )
    top: int | None = declare(Whole("COUNT", "Flag this many of the strongest objects."))
    min_area: Any = declare(
        _Area("AREA", "Leave out smaller objects: in pixels, or in square metres as in 20m2.")
    )
    max_area: Any = declare(_Area("AREA", "Leave out larger objects."))

    def __post_init__(self) -> None:
        check_options(self)
        if len(self.given) > 1:
            first, second, *_ = map(option, self.given)
            raise OptionError(f"{first} and {second} both set the threshold. Give only one.")
        least, most = self.min_area, self.max_area
        if least and most and least.in_metres == most.in_metres and least.size > most.size:
            raise OptionError(
                f"{option('min_area')} ({least}) is above {option('max_area')} ({most}), so no "
                "object could pass. Swap them."
            )

    @property
    def given(self) -> dict[str, float | str]:
        """The way of setting the threshold, if one was given."""
        values = {name: getattr(self, name) for name in _WAYS}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def rate(self) -> float | None:
        """The false-alarm rate, if that is what sets the threshold."""
        return self.false_alarm_rate if self.given else DEFAULT_RATE

    def for_model(self, model: Model | None) -> "Decision":
        """The threshold of a model of clean references holds unless another is given."""
        own = isinstance(model, InspectionModel) and not self.given
        return replace(self, threshold=SAVED) if own else self

    def describe(self) -> str:
        if self.top is not None:
            return f"top {self.top:,}"
        if self.threshold is not None:
            return "the model's threshold" if self.threshold == SAVED else "the given threshold"
        return f"false-alarm rate {self.rate:g}"

    @property
    def limits_area(self) -> bool:
        return bool(self.min_area or self.max_area)

    def describe_areas(self) -> str:
        limits = (("at least", self.min_area), ("at most", self.max_area))
        return " and ".join(f"{words} {area}" for words, area in limits if area)

    def wants(self, groups: PixelGroups, cube: Cube) -> Bools:
        """Which groups have an area within the limits. One whose area is unknown passes."""
        wanted = np.ones(len(groups), bool)
        for limit, sign in ((self.min_area, 1), (self.max_area, -1)):
            if limit:
                areas = groups.areas * (_pixel_areas(groups.peaks, cube) if limit.in_metres else 1)
                wanted &= ~(sign * (areas - limit.size) < -1e-9 * limit.size)
        return wanted

    def check_units(self, cube: Cube) -> None:
        """Fail now if an area is in square metres, and the cube's pixels have no known size."""
        if any(limit and limit.in_metres for limit in (self.min_area, self.max_area)):
            _pixel_areas((np.zeros(1, int), np.zeros(1, int)), cube)

    def fixed_level(self, model: Model | None) -> float | None:
        """The threshold, if it does not depend on the scores. ``model`` is what makes those."""
        if not isinstance(self.threshold, str):
            return self.threshold
        if model is None:
            raise OptionError(
                f"{option('threshold', 'saved')} takes the threshold of a model. Give "
                f"{option('model')}."
            )
        if model.threshold is None:
            raise InputError(
                f"The model {model.path} holds no threshold. Save it again with "
                f"{option('false_alarm_rate')} or {option('threshold')}, or give a number here."
            )
        return model.threshold


def _pixel_areas(positions: tuple[Ints, Ints], cube: Cube) -> Floats:
    areas = cube.georeference.pixel_area(*positions) if cube.georeference else None
    if areas is None:
        raise InputError(
            f"{cube.name or 'The cube'} does not say how large its pixels are on the ground, so "
            "an area cannot be in square metres. Give it in pixels."
        )
    return areas


def level_at_rate(scores: Floats, rate: float, among: Bools | None = None) -> float:
    """The lowest score that no more than ``rate`` of these scores exceed."""
    among = np.ones(scores.shape, bool) if among is None else among
    return _lowest_of_top(scores, among, _allowed(rate, int(np.count_nonzero(among))) + 1)


def _lowest_of_top(scores: Floats, among: Bools, kept: int) -> float:
    """Only so many are kept as it goes through the scores, which spares a flightline a copy."""
    step = max(max(kept, _STRIP_PIXELS) * len(scores) // scores.size, 1)
    highest = np.empty(0)
    for top in range(0, len(scores), step):
        highest = np.concatenate([highest, scores[top : top + step][among[top : top + step]]])
        if len(highest) > kept:
            highest.partition(-kept)
            highest = highest[-kept:]
    return float(highest.min())


def _allowed(rate: float, size: int) -> int:
    """How many of so many scores may exceed the threshold."""
    return min(int(rate * size + 1e-9), size - 1)


def levels_at_rates(background_scores: Floats, rates: Sequence[float]) -> list[float]:
    """`level_at_rate` for several rates at once. It reorders the scores."""
    size = background_scores.size
    places = [size - 1 - _allowed(rate, size) for rate in rates]
    lowest = min(places, default=size - 1)
    background_scores.partition(lowest)
    background_scores[lowest:].sort()
    return background_scores[places].tolist()


def level_for_count(scores: Floats, count: int, apart: Ints | None = None) -> float:
    """Lower the threshold from the top score until one more object than ``count`` would appear.

    Where peaks tie at that point, all of them are let in. Objects merge as the threshold falls, so
    there may never be so many: then this is the threshold that gives the most. Pixels that
    differ in ``apart`` never merge.
    """
    scored = ~np.isnan(scores)
    limit = min(int(np.count_nonzero(scored)), _MOST_SWEPT)
    swept = min(max(16 * count, 4096), limit)
    while True:
        floor = _lowest_of_top(scores, scored, swept)
        pixels = np.flatnonzero(scores >= floor)
        pixels = pixels[np.argsort(-scores.flat[pixels], kind="stable")][:swept]
        counts = _object_counts(pixels, scores.shape[1], apart)
        if counts.max() > count or swept == limit:
            break
        swept = min(4 * swept, limit)
    values = scores.flat[pixels]
    too_many = np.flatnonzero(counts > count)
    taken = too_many[0] if too_many.size else counts.argmax() + 1
    # The lowest score of all is never flagged, so a flat map has no object.
    return float(scores.max(where=scores < values[taken - 1], initial=np.nanmin(scores)))


def _object_counts(pixels: Ints, width: int, apart: Ints | None) -> Ints:
    """How many objects there are as these pixels, given by flat index, are flagged in turn.

    Each pixel adds one, and each link of a spanning forest takes one away. The forest that is
    minimal in the turn at which its links form is the one that flagging in turn would grow.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    spaced = pixels + pixels // width  # a spare column keeps the ends of rows apart
    turns = np.argsort(spaced).astype(np.int32)
    ordered = spaced[turns]
    starts, ends = [], []
    for step in {1, width, width + 1, width + 2}:
        at = np.minimum(ordered.searchsorted(ordered + step), len(ordered) - 1)
        linked = ordered[at] == ordered + step
        starts.append(turns[linked])
        ends.append(turns[at[linked]])
    start, end = np.concatenate(starts), np.concatenate(ends)
    if apart is not None:
        alike = apart.flat[pixels[start]] == apart.flat[pixels[end]]
        start, end = start[alike], end[alike]
    links = coo_array((np.maximum(start, end), (start, end)), shape=(len(pixels),) * 2)
    merges = np.bincount(minimum_spanning_tree(links).data.astype(int), minlength=len(pixels))
    return np.cumsum(1 - merges)
