"""A scene reduced to its leading principal or noise-whitened components."""

import numpy as np

from .._types import Bools, Floats
from ..covariance.estimators import choose
from ..covariance.fit import Sample
from ..covariance.moments import Accumulator, Moments, merge
from ..errors import InputError
from ..image import arrays
from ..image.cube import Cube
from ..notes import option
from .prepared import KEEP_BYTES, PreparedScene, map_tile


class _Components:
    """A source that projects another cube as it is read."""

    def __init__(self, cube: Cube, mean: Floats, axes: Floats) -> None:
        self._cube, self._mean, self._axes = cube, mean, axes
        self.shape, self.dtype = (*cube.shape[:2], axes.shape[1]), np.dtype(float)
        self.grain = arrays.grain(cube.source)
        self.pixel_bytes = max(cube.pixel_bytes, 8 * axes.shape[1])

    def crop(self, region: tuple[slice, slice]) -> "_Components":
        return _Components(self._cube.tile(region), self._mean, self._axes)

    def __getitem__(self, key: arrays.Key) -> Floats:
        tile = self._cube.tile((key[0], key[1]))
        if not tile.usable.any():
            return np.zeros(arrays.extent(key))
        return map_tile(lambda pixels: (pixels - self._mean) @ self._axes, tile)[..., key[2]]


def reduced(scene: PreparedScene, count: int, noise_whitened: bool) -> PreparedScene:
    """The scene on its first ``count`` components, by variance or by signal to noise (MNF)."""
    cube, sample = scene.cube, scene.sample()
    if count > len(cube.bands):
        raise InputError(
            f"{option('components', count)} is more than the {len(cube.bands)} bands in use. Ask "
            "for fewer."
        )
    axes = sample.vectors
    if noise_whitened:
        whitener = Sample([_noise(scene)], centred=False).fit(choose("sample")).whitener
        signal = (sample.vectors * np.sqrt(sample.spectrum.values)).T @ whitener
        axes = whitener @ np.linalg.eigh(signal.T @ signal)[1]
    axes = axes[:, ::-1][:, :count]
    # An eigenvector's sign is arbitrary, and UTD would see it.
    axes = axes * np.where(axes.sum(axis=0) < 0, -1, 1)
    source = _Components(cube, sample.mean, axes)
    cube = Cube(source, files=cube.files, valid=cube.valid, guess_fill=False)
    if cube.stored_bytes <= KEEP_BYTES and not scene.engine.remote:
        cube = cube.in_memory()
    return PreparedScene(cube, scene.fit_on, scene.engine)


def _noise(scene: PreparedScene) -> Moments:
    """Moments of the differences between neighbouring pixels, down and across, over √2."""
    tasks = [
        (scene.cube.tile(halo), scene.fit_on[halo], arrays.relative(tile, halo))
        for tile, halo in scene.haloed(1)
    ]
    moments = merge(scene.engine.map("Measuring noise", _differences, tasks, len(tasks)))
    if not moments.count:
        raise InputError(f"No two background pixels touch. Leave out {option('noise_whitened')}.")
    return moments


def _differences(tile: Cube, usable: Bools, own: tuple[slice, slice]) -> Moments:
    tile, accumulator = tile.in_memory(), Accumulator(len(tile.bands))
    inside = np.zeros_like(usable)
    inside[own] = usable[own]
    for top in range(own[0].start, own[0].stop, 8):
        rows = slice(top, min(top + 9, len(usable)))
        pixels = tile.tile((rows, tile.region[1])).pixels()
        first, second = inside[rows].copy(), usable[rows]
        first[8:] = False
        accumulator.add(np.diff(pixels, axis=0)[first[:-1] & second[1:]] / np.sqrt(2))
        accumulator.add(np.diff(pixels, axis=1)[first[:, :-1] & second[:, 1:]] / np.sqrt(2))
    return accumulator.result()
