"""Whether a library is on the cube's scale, and the factor that puts it there if that is plain.

A spectrum's level is its root mean square. Materials differ in level too, so only a library far
from the scene's level is in doubt, and the scene is then read to see whether it holds the like.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._types import Floats
from ...errors import InputError
from ...image.cube import Cube
from ...notes import option
from ...scene.prepared import PreparedScene

_USUAL, _POSSIBLE = 5.0, 10.0  # how many times brighter or darker than a scene a material is
_ALIKE = 0.3  # a pixel this near to a spectrum, relative to its length, shows that it can occur
_REFLECTANCE_SCALES = (1, 100, 10_000)
_DARKEST, _BRIGHTEST = 0.002, 1.2  # levels, as reflectance
_DULL = 0.2  # nearly every scene of reflectance has a value above this


@dataclass(frozen=True)
class _Scene:
    """What one pass learns of a scene's values."""

    lowest: float
    highest: float
    level: float
    """The median pixel's."""
    holds_the_like: bool


def on_scale(
    spectra: Floats, scene: PreparedScene, mean: Floats, reflectance: bool = True
) -> tuple[Floats, str | None]:
    """One library's spectra, in the bands in use, with a note if they were rescaled.

    Only what may be ``reflectance`` is moved between the scales of that.
    """
    typical = spectra[np.argsort(_level(spectra))[len(spectra) // 2]]
    level = float(_level(typical))
    if _comparable(level, float(_level(mean)), _USUAL):
        return spectra, None
    seen = _survey(scene, typical)
    if seen.holds_the_like or _comparable(level, seen.level, _USUAL):
        return spectra, None
    ranges = (
        f"The target's values run from {spectra.min():.4g} to {spectra.max():.4g}, and the cube's "
        f"from {seen.lowest:.4g} to {seen.highest:.4g}"
    )
    factor = _factor(scene.cube, typical, seen, reflectance)
    if factor is None:
        raise InputError(
            f"{ranges}, and no usual scale of reflectance explains that. Convert the target to "
            f"the cube's units, or use {option('method', 'sam')}, which ignores scale."
        )
    if factor == 1:
        kind = "bright" if level > seen.level else "dark"
        return spectra, f"{ranges}. Took it for a very {kind} material; check that the units agree."
    done = f"Multiplied it by {factor:,g}" if factor > 1 else f"Divided it by {1 / factor:,g}"
    return spectra * factor, f"{ranges}. {done}, which is right if both are the same quantity."


def _factor(cube: Cube, spectrum: Floats, seen: _Scene, reflectance: bool) -> float | None:
    """1, the cube's own gain, or the step from one scale of reflectance to another."""
    level, scene_level = float(_level(spectrum)), seen.level
    ours = _reflectance_scale(scene_level)
    theirs = _reflectance_scale(level) if reflectance else None
    if _comparable(level, scene_level, _POSSIBLE) or (ours and ours == theirs):
        return 1
    if cube.gain is not None and cube.offset is None and not np.ptp(cube.gain[cube.bands]):
        gain = float(cube.gain[cube.bands[0]])
        if _comparable(level * gain, scene_level, _USUAL):
            return gain
    if not (ours and theirs and _comparable(level * ours / theirs, scene_level, _POSSIBLE)):
        return None
    # Radiance, in units that reach 10 or so, would otherwise pass for a dark scene in percent.
    outshines = spectrum.max() * ours / theirs > 2 * seen.highest
    return None if outshines and seen.highest < _DULL * ours else ours / theirs


def _reflectance_scale(level: float) -> int | None:
    fitting = (scale for scale in _REFLECTANCE_SCALES if _DARKEST <= level / scale <= _BRIGHTEST)
    return next(fitting, None)


def _comparable(level: float, other: float, ratio: float) -> bool:
    return other / ratio <= level <= other * ratio


def _level(spectra: Floats) -> Floats:
    return np.sqrt(np.vecdot(spectra, spectra) / spectra.shape[-1])


def _survey(scene: PreparedScene, spectrum: Floats) -> _Scene:
    lowest, highest, levels, apart = np.moveaxis(
        scene.map_pixels(partial(_measures, spectrum), "Comparing scales"), -1, 0
    )
    return _Scene(
        lowest=float(np.nanmin(lowest)),
        highest=float(np.nanmax(highest)),
        level=float(np.nanmedian(levels)),
        holds_the_like=bool(np.nanmin(apart) <= _ALIKE * _level(spectrum)),
    )


def _measures(spectrum: Floats, pixels: Floats) -> Floats:
    measures = pixels.min(axis=1), pixels.max(axis=1), _level(pixels), _level(pixels - spectrum)
    return np.column_stack(measures)
