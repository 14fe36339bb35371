"""The scene that a detector is handed."""

from collections.abc import Callable
from dataclasses import dataclass
from math import prod

import numpy as np

from .._types import Bools, Floats, Region
from ..covariance.estimators import choose
from ..errors import InputError
from ..image import arrays
from ..image.cube import Cube, describe_shape
from ..io.base.memory import available_memory
from ..notes import option
from ..scene.prepared import PreparedScene

# Small enough to keep the cores even and Ctrl-C prompt, even at a millisecond to a pixel.
_TILE = 16, 128


@dataclass(frozen=True, eq=False)
class Background:
    """The background's mean and covariance. Get one from `Scene.background`.

    Attributes
    ----------
    mean : (bands,) array
    covariance : (bands, bands) array
    whitener : (bands, bands) array
        ``(pixels - mean) @ whitener`` has unit covariance, and its squared length is RX.
    """

    mean: Floats
    covariance: Floats
    whitener: Floats


class Scene:
    """A cube after cropping, band selection and any screening. It never has the labels.

    Values are float64, with the file's gains applied. hsad makes the scene, and a detector uses it.

    Attributes
    ----------
    shape : (rows, columns, bands)
        Bands that were dropped are not counted.
    wavelengths : (bands,) array or None
        In nanometres.
    valid : (rows, columns) bool array
        The pixels to score. The others are fill, or were excluded.
    learn_from : (rows, columns) bool array
        The valid pixels that may be taken as background: all, unless the user gave a mask.
    """

    def __init__(self, prepared: PreparedScene) -> None:
        self._prepared, cube = prepared, prepared.cube
        self.shape = shape_in_use(cube)
        self.wavelengths = None if cube.wavelengths is None else cube.wavelengths[cube.bands]
        self.valid, self.learn_from = _read_only(cube.usable), _read_only(prepared.fit_on)

    def read(self, rows: slice = slice(None), columns: slice = slice(None)) -> Floats:
        """Read the cube, or a part of it. What will not fit in memory is refused.

        Returns
        -------
        (rows, columns, bands) array
            A copy, with NaN at invalid pixels.
        """
        first, second = (
            slice(*part.indices(size))
            for part, size in zip((rows, columns), self.shape, strict=False)
        )
        part = self._prepared.cube.crop(first, second)
        shape = shape_in_use(part)
        check_memory(8 * prod(shape) + part.stored_bytes, shape, "The detector")
        return _values(part)

    def map_pixels(self, function: Callable[[Floats], Floats]) -> Floats:
        """Stream the valid pixels through a function, in blocks and on all cores.

        Parameters
        ----------
        function : callable
            From an (n, bands) array, which it may overwrite, to an (n,) or (n, k) array.

        Returns
        -------
        (rows, columns) or (rows, columns, k) array
            NaN at invalid pixels.
        """
        return self._prepared.map_pixels(function)

    def map_tiles(self, function: Callable[[Floats, Bools], Floats], margin: int) -> Floats:
        """Stream tiles through a function that needs each pixel's neighbours, on all cores.

        Parameters
        ----------
        function : callable
            It gets a tile's values, as from `read`, and its part of `learn_from`, both with the
            margin. It gives a (rows, columns) array for the tile without the margin.
        margin : int
            How many pixels to add on every side. Beyond its border the image is mirrored.

        Returns
        -------
        (rows, columns) array
        """
        prepared, tasks = self._prepared, []
        for tile in arrays.split(self.shape, _TILE, _TILE[0] * min(_TILE[1], self.shape[1])):
            wide = arrays.widen(tile, margin, self.shape)
            inside = arrays.relative(tile, wide)
            task = function, prepared.cube.tile(wide), self.learn_from[wide], inside, margin
            tasks.append((tile, task))
        return prepared.assemble("Scoring", _on_mirrored, tasks)

    def background(self, estimator: str = "lw-linear") -> Background:
        """Fit the pixels in `learn_from`, without holding them in memory.

        Parameters
        ----------
        estimator : str
            Any name that `hsad.detect` takes, such as 'kl-scope'. 'sample' does not shrink.

        Returns
        -------
        Background
        """
        chosen = choose(estimator)
        fit = self._prepared.sample(chosen.radius == "cv").fit(chosen)
        return Background(fit.mean, fit.covariance, fit.whitener)


def shape_in_use(cube: Cube) -> tuple[int, int, int]:
    return *cube.shape[:2], len(cube.bands)


def check_memory(needed: float, shape: tuple[int, int, int], who: str) -> None:
    if needed > 2**20 and needed > (available := available_memory()):
        raise InputError(
            f"{who} needs {needed / 1e9:,.2f} GB of memory for {describe_shape(shape)} values, and "
            f"{available / 1e9:,.2f} GB is available. Score a part at a time with "
            f"{option('crop')}, or choose a detector that streams, such as auto or rx."
        )


def _read_only(mask: Bools) -> Bools:
    view = mask.view()
    view.flags.writeable = False
    return view


def _values(cube: Cube) -> Floats:
    values = cube.pixels()
    values[~cube.usable] = np.nan
    return values


def _on_mirrored(
    function: Callable[[Floats, Bools], Floats],
    wide: Cube,
    learn_from: Bools,
    inside: Region,
    margin: int,
) -> Floats:
    lacking = [
        (margin - part.start, margin - (size - part.stop))
        for part, size in zip(inside, wide.shape, strict=False)
    ]
    values = np.pad(_values(wide), [*lacking, (0, 0)], "symmetric")
    return np.asarray(function(values, np.pad(learn_from, lacking, "symmetric")), float)
