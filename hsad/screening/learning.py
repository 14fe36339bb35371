"""Learning from a sample what is wrong with a cube, the loudest faults first."""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Bools, Floats
from .faults.band_model import LEAST_BANDS, LEAST_PIXELS, BandModel
from .faults.lines import SUSPECT, find_line_faults
from .faults.noise import BandNoise, measure_noise
from .faults.pixels import PixelSample
from .faults.spikes import SMALL_SPIKE, SPIKE, find_spikes
from .faults.stripes import Stripes, find_broad_stripes, find_stripes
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


def diagnose(
    sample: PixelSample,
    gain: Floats,
    zero: Floats,
    brightness: Floats,
    keep_bands: bool,
) -> Diagnosis:
    """``gain`` and ``zero`` are each band's."""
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
        model = BandModel.fit(sample.values)
    if noise.unrelated:
        return Diagnosis(sample, noise, limit="the bands are noise to each other")

    suspect = model.suspects(sample.values, SUSPECT)
    mender = _mender(model, sample, suspect)
    mended = mender.mended_sample(sample, suspect)
    stripes = find_stripes(mended, model, zero)
    for axis in (1, 0) if stripes is None else (stripes.axis,):
        if broad := find_broad_stripes(_level(brightness, zero, stripes, model), axis, zero):
            stripes = broad if stripes is None else stripes.then(broad)
            break
    if stripes is None:
        return Diagnosis(mended, noise, mender)

    # Without the stripes the noise is lower, and fainter faults show.
    mender = replace(mender, stripes=stripes)
    model = BandModel.fit(mender.evened(mended))
    evened = sample.holding(mender.evened(sample))
    suspect = model.suspects(evened.values, SUSPECT)
    again = _mender(model, evened, suspect)
    mender = replace(again, faults=again.faults | mender.faults, stripes=stripes)
    return Diagnosis(mender.mended_sample(sample, suspect), noise, mender)


def _mender(model: BandModel, sample: PixelSample, suspect: Bools) -> Mender:
    faults = find_line_faults(sample, model, suspect)
    elsewhere = sample.values[suspect & ~faults.touch(sample.rows, sample.columns)]
    every = -(-len(elsewhere) // 1024) or 1
    spikes = find_spikes(model, elsewhere[::every])
    # Spikes in a few bands alone say nothing of the others.
    spiky = (
        spikes.sum() * every > _SPIKY * len(sample)
        and 5 * spikes.any(axis=0).sum() > spikes.shape[1]
    )
    return Mender(model, faults, least_spike=SMALL_SPIKE if spiky else SPIKE)


def _level(brightness: Floats, zero: Floats, stripes: Stripes | None, model: BandModel) -> Floats:
    """Brightness above no light, less what the stripes found so far add to it."""
    level = brightness - np.float32(zero.mean())
    if stripes:
        change = ((stripes.gain - 1) * model.mean + stripes.offset).mean(axis=1)
        level += change if stripes.axis else change[:, None]
    return level
