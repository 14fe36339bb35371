"""The four views that `auto` takes of a pixel, and how they are pooled."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._types import Floats, Region
from ..covariance.divergences import DIVERGENCES
from ..covariance.estimators import choose
from ..covariance.fit import Sample
from ..covariance.scope import scope
from ..image import arrays
from ..image.cube import Cube
from . import filters
from .scene import PreparedScene, map_tile

VIEWS = ("contrast", "narrow", "leading", "rx")
_FILTER_TILE, _TILE_REACHES = 384, 6  # a tile is at least this many pixels and reaches wide


@dataclass(frozen=True)
class Recipe:
    """The constants. Only the ablation study changes them."""

    components: int = 20
    radius: float = 0.1
    """W-SCOPE's, as a share of the components' total variance."""
    peaks_only: bool = True
    blur: float = 0.55
    weights: tuple[float, ...] = (1.0, 0.25, 0.5, 0.25)
    """Of the `VIEWS`."""
    power: float = 3.0


@dataclass(frozen=True)
class _Model:
    """What the first pass learns: all of it comes from the mergeable moments."""

    mean: Floats
    whitener: Floats
    """Its last columns are the leading components."""
    damping: Floats
    """Takes the leading whitened components to W-SCOPE's metric, at unit total variance."""
    matched: Floats
    """Precision-weighted filters for a bump in each band."""
    bump_scales: tuple[Floats, ...]


def views(scene: PreparedScene, size: int, recipe: Recipe) -> list[Floats]:
    """The map of each of the `VIEWS`, from two passes over the cube."""
    model = _learn(scene.sample(), recipe)
    tasks = [
        (tile, (scene.cube.tile(halo), arrays.relative(tile, halo)))
        for tile, halo in scene.haloed(size)
    ]
    raw = scene.assemble("Scoring", partial(_measure, model, size), tasks)
    peak_size = size if recipe.peaks_only else 0
    steps = (  # a filter, its reach, and the views that it reads; it replaces the first
        (partial(filters.small_peaks, peak_size, recipe.blur), size + 4, [0]),
        (partial(filters.over_local_level, size // 2 | 1), size, [1, 3]),
        (partial(filters.over_local_level, size | 1), size, [3, 3]),
    )
    shape = raw.shape
    for function, reach, inputs in steps:
        side = max(_FILTER_TILE, _TILE_REACHES * reach)
        parts = []
        for tile in arrays.split(shape, (side, side), 1, side**2):
            halo = arrays.widen(tile, reach, shape)
            parts.append((tile, (arrays.relative(tile, halo), *(raw[*halo, k] for k in inputs))))
        raw[..., inputs[0]] = scene.assemble("Filtering", partial(_filtered, function), parts)
    return [raw[..., k] for k in range(len(VIEWS))]


def pooled(maps: list[Floats], recipe: Recipe) -> Floats:
    """A weighted power mean of the views, each scaled to 1 at its median and 2 at its top tenth."""
    total = np.zeros(maps[0].shape)
    for image, weight in zip(maps, recipe.weights, strict=True):
        values = image[~np.isnan(image)]
        mean = values.mean()
        median, high = np.quantile(values, (0.5, 0.9), overwrite_input=True)
        del values
        # A view can be flat over nine tenths of a noiseless scene.
        scaled = (image - median) / (high - median + 1e-3 * mean or 1.0)
        scaled += 1
        np.maximum(scaled, 0, out=scaled)
        scaled **= recipe.power
        scaled *= weight / sum(recipe.weights)
        total += scaled
    total **= 1 / recipe.power
    return total


def _learn(sample: Sample, recipe: Recipe) -> _Model:
    # QIS is the sample covariance when pixels are plentiful, and stays invertible when not.
    fit = sample.fit(choose("qis"))
    leading = sample.spectrum.values[-recipe.components :]
    radius = recipe.radius * leading.sum()
    spectrum = replace(sample.spectrum, values=leading)
    shrunk = scope(spectrum, DIVERGENCES["wasserstein"], radius, None, False)
    damping = fit.shrunk.values[-len(leading) :] * shrunk.inverse / (leading @ shrunk.inverse)
    precision = fit.precision
    bumps = filters.bumps(np.eye(len(precision)))
    scales = tuple(np.einsum("ij,ij->j", bump, precision @ bump) ** -2 for bump in bumps)
    return _Model(fit.mean, fit.whitener, np.sqrt(damping), precision, scales)


def _spectral_views(model: _Model, pixels: Floats) -> Floats:
    """For each pixel: the narrow, leading and RX measures, then its damped components."""
    pixels -= model.mean
    white = pixels @ model.whitener
    leading = white[:, -len(model.damping) :]
    narrow = np.zeros(len(pixels))
    for bump, scale in zip(filters.bumps(pixels @ model.matched), model.bump_scales, strict=True):
        square = bump * bump
        narrow += np.square(square, out=square) @ scale
    lengths = np.sqrt([np.sqrt(narrow), np.vecdot(leading, leading), np.vecdot(white, white)])
    return np.column_stack([*lengths, leading * model.damping])


def _measure(model: _Model, size: int, tile: Cube, own: Region) -> Floats:
    measures = map_tile(partial(_spectral_views, model), tile)
    contrast = filters.contrast(measures[..., 3:], tile.usable, size)
    return np.dstack([contrast[own], measures[*own, :3]])


def _filtered(function: partial[Floats], own: Region, *images: Floats) -> Floats:
    return function(*images)[own]
