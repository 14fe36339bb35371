"""Whether a library is on the cube's scale, and the factor that puts it there if that is plain.

A spectrum's level is its root mean square. Materials differ in level too, so only a library far
from the scene's level is in doubt, and the scene is then read to see whether it holds the like.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._types import Floats
from ...errors import InputError
from ..scene import PreparedScene

_USUAL = 10.0  # a material is seldom this many times brighter or darker than a scene
_ALIKE = 0.3  # a pixel this near to a spectrum, relative to its length, shows that it can occur
_REFLECTANCE_SCALES = (1, 100, 10_000)
_DARKEST, _BRIGHTEST = 0.002, 1.2  # as reflectance


@dataclass(frozen=True)
class _Scene:
    """What one pass learns of a scene's values."""

    lowest: float
    highest: float
    level: float
    """The median pixel's."""
    holds_the_like: bool


def on_scale(spectra: Floats, scene: PreparedScene, mean: Floats) -> tuple[Floats, str | None]:
    """One library's spectra, in the bands in use, with a note if they were rescaled."""
    typical = spectra[np.argsort(_level(spectra))[len(spectra) // 2]]
    level = float(_level(typical))
    if _comparable(level, float(_level(mean))):
        return spectra, None
    seen = _survey(scene, typical)
    if seen.holds_the_like or _comparable(level, seen.level):
        return spectra, None
    ranges = (
        f"run from {spectra.min():.4g} to {spectra.max():.4g}, and the cube's from "
        f"{seen.lowest:.4g} to {seen.highest:.4g}"
    )
    factor = _stored_factor(scene, level, seen.level) or _reflectance_factor(level, seen.level)
    if factor is None:
        raise InputError(
            f"The target's values {ranges}, and no usual scale of reflectance explains that. "
            "Convert the target to the cube's units, or use --method sam, which ignores scale."
        )
    if factor == 1:
        return spectra, None
    done = f"Multiplied it by {factor:,g}" if factor > 1 else f"Divided it by {1 / factor:,g}"
    note = f"The target's values {ranges}. {done}; both must be the same quantity."
    return spectra * factor, note


def _stored_factor(scene: PreparedScene, level: float, scene_level: float) -> float | None:
    """The cube's own gain, if the library looks like the numbers that the cube's file holds."""
    cube = scene.cube
    if cube.gain is None or cube.offset is not None or np.ptp(cube.gain[cube.bands]):
        return None
    gain = float(cube.gain[cube.bands[0]])
    return gain if _comparable(level * gain, scene_level, _USUAL / 2) else None


def _reflectance_factor(level: float, scene_level: float) -> float | None:
    """From one of reflectance's scales to another: fractions, percent or ten-thousandths."""
    ours, theirs = _reflectance_scale(scene_level), _reflectance_scale(level)
    return ours / theirs if ours and theirs else None


def _reflectance_scale(level: float) -> int | None:
    fitting = (scale for scale in _REFLECTANCE_SCALES if _DARKEST <= level / scale <= _BRIGHTEST)
    return next(fitting, None)


def _comparable(level: float, other: float, ratio: float = _USUAL) -> bool:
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
