"""Learning from a sample what is wrong with a cube, the loudest faults first."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._types import Bools, Floats
from ..image.cube import Cube
from .faults.band_model import LEAST_BANDS, LEAST_PIXELS, BandModel, Kernel
from .faults.evening import Blend, Stripes
from .faults.lines import SUSPECT, find_line_faults
from .faults.noise import BandNoise, measure_noise
from .faults.overlap import isolated_bands
from .faults.pixels import PixelSample
from .faults.slant import Slant, find_slant
from .faults.spikes import SMALL_SPIKE, SPIKE, find_spikes
from .faults.stripes import LineMeans, find_broad_stripes, find_stripes
from .mending import Mender

_SPIKY = 0.008  # spikes to a pixel


@dataclass(frozen=True)
class Diagnosis:
    sample: PixelSample
    """Mended, and without the noisy bands."""
    bands: BandNoise | None = None
    mender: Mender | None = None
    limit: str | None = None
    """Why nothing can be mended, if so."""


LineReader = Callable[[Cube, Mender, Slant, PixelSample], LineMeans]
"""Gives the means of slanting lines, from a cube, its repairs so far and its mended sample."""


def diagnose(
    cube: Cube,
    sample: PixelSample,
    brightness: Floats,
    keep_bands: bool,
    read_lines: LineReader | None,
    kernel: Kernel | None,
) -> Diagnosis:
    """``brightness`` is above no light. Slanting stripes are sought only if lines can be read."""
    gain, zero = band_units(cube)
    count, bands = sample.values.shape
    if bands < LEAST_BANDS:
        return Diagnosis(sample, limit=f"{bands} band(s) are too few to check against each other")
    if count < LEAST_PIXELS:
        return Diagnosis(sample, limit=f"{count} complete pixels are too few to learn from")
    model = BandModel.fit(sample.values)
    noise = measure_noise(sample, model, gain)
    if keep_bands:
        noise = replace(noise, noisy=np.zeros_like(noise.noisy))
    if noise.noisy.any():
        sample, zero = sample.holding(sample.values[:, ~noise.noisy]), zero[~noise.noisy]
        cube = cube.without(cube.bands[noise.noisy], "noisy")
        model = BandModel.fit(sample.values)
    if not noise.spectral:
        return Diagnosis(sample, noise, limit="the bands are noise to each other")

    suspect = model.suspects(sample.values, SUSPECT, kernel)
    isolated = isolated_bands(cube)
    mender = _mender(model, sample, suspect, isolated)
    mended = mender.mended_sample(sample, suspect)
    slanting = None
    if read_lines and (slant := find_slant(mended, model)):
        slanting = read_lines(cube, mender, slant, mended)
    stripes = find_stripes(mended, model, zero, slanting)
    for axis in (1, 0) if stripes is None else () if stripes.slant else (stripes.axis,):
        if broad := find_broad_stripes(_level(brightness, stripes, model), axis, zero):
            stripes = broad if stripes is None else stripes.then(broad)
            break
    if stripes is None:
        return Diagnosis(mended, noise, mender)

    # Without the stripes the noise is lower, and fainter faults show.
    mender = replace(mender, stripes=stripes)
    model = BandModel.fit(mender.evened_sample(mended).values)
    if stripes.slant:
        stripes = replace(stripes, blend=Blend.between(-stripes.change(model.mean), model))
        mender = replace(mender, stripes=stripes)
        model = BandModel.fit(mender.evened_sample(mended).values)
    del mended  # the sample of a long scan is too large to be held many times
    evened = mender.evened_sample(sample)
    suspect = model.suspects(evened.values, SUSPECT, kernel)
    again = _mender(model, evened, suspect, isolated)
    del evened
    mender = replace(again, faults=again.faults | mender.faults, stripes=stripes)
    return Diagnosis(mender.mended_sample(sample, suspect), noise, mender)


def band_units(cube: Cube) -> tuple[Floats, Floats]:
    """For the bands in use: the size of one stored unit, and the stored value for no light."""
    count = len(cube.bands)
    gain = np.ones(count) if cube.gain is None else cube.gain[cube.bands]
    offset = np.zeros(count) if cube.offset is None else cube.offset[cube.bands]
    return np.abs(gain), -offset / np.where(gain == 0, 1, gain)


def _mender(model: BandModel, sample: PixelSample, suspect: Bools, isolated: Bools) -> Mender:
    faults = find_line_faults(sample, model, suspect)
    elsewhere = sample.values[suspect & ~faults.touch(sample.rows, sample.columns)]
    every = -(-len(elsewhere) // 1024) or 1
    spikes = find_spikes(model, elsewhere[::every])
    # Spikes in a few bands alone say nothing of the others.
    spiky = (
        spikes.sum() * every > _SPIKY * len(sample)
        and 5 * spikes.any(axis=0).sum() > spikes.shape[1]
    )
    small = spiky or model.dark.mean() > 0.5
    return Mender(model, faults, isolated, least_spike=SMALL_SPIKE if small else SPIKE)


def _level(brightness: Floats, stripes: Stripes | None, model: BandModel) -> Floats:
    """Brightness, less what the stripes found so far add to it."""
    if stripes is None:
        return brightness
    change = stripes.change(model.mean).mean(axis=1)
    level = brightness.copy()
    level += change if stripes.axis else change[:, None]
    return level
