"""For a detector that runs unscreened: a quick look at whether the cube plainly needs screening."""

import numpy as np

from ..image.cube import Cube
from ..image.ranges import describe_ranges
from ..notes import option
from .faults.band_model import LEAST_BANDS, LEAST_PIXELS, BandModel
from .faults.noise import measure_noise
from .faults.overlap import isolated_bands
from .faults.pixels import PixelSample
from .faults.robust import stratified
from .faults.spikes import SPIKE, find_dropouts, find_spikes
from .learning import band_units
from .survey import Survey

SAMPLE_PIXELS = 2048
_FIT_PIXELS = 512
_PLAIN_SHARE = 0.003  # of the pixels


def advice(surveyed: Survey, sample: PixelSample) -> list[str]:
    """A note that names the bands at fault, or none."""
    cube = surveyed.cube
    troubles = _in_the_values(cube, sample)
    gappy = int(np.count_nonzero(surveyed.gappy))
    if gappy > 0.05 * np.count_nonzero(cube.usable):
        troubles.append(
            f"gaps in bands {describe_ranges(surveyed.gappy_bands)} cost {gappy:,} pixels"
        )
    if cube.obscured is not None and (cube.obscured & cube.usable).any():
        troubles.append("its own masks show cloud")
    if cube.suspect is not None:
        troubles.append("it comes with error flags")
    if not troubles:
        return []
    return [
        f"This cube needs screening, which is off: {'; '.join(troubles)}. Give "
        f"{option('screen', True)}."
    ]


def _in_the_values(cube: Cube, sample: PixelSample) -> list[str]:
    if len(sample) < LEAST_PIXELS or len(cube.bands) < LEAST_BANDS:
        return []
    few = sample.values[:: -(-len(sample) // (2 * SAMPLE_PIXELS))]
    model = BandModel.fit(few[stratified(few, _FIT_PIXELS)], refits=0)
    noise = measure_noise(sample, model, band_units(cube)[0], _FIT_PIXELS)
    troubles = []
    # Benchmark scenes keep some rather noisy bands and small faults. Those are not plain.
    loud = noise.noise > np.maximum(12 * np.median(noise.noise), 0.6 * noise.spread)
    deafening = noise.noise > np.median(noise.spread)
    if (noise.noisy & loud).sum() > 1 or (noise.noisy & deafening).any():
        troubles.append(f"noise drowns bands {describe_ranges(cube.bands[noise.noisy])}")
    if not noise.spectral:
        return troubles
    odd = few[model.suspects(few, SPIKE)]
    gross = np.abs(model.residuals(odd)) * model.noise > np.maximum(
        model.spread, np.median(model.spread)
    )
    spikes = find_spikes(model, odd) & gross & ~isolated_bands(cube)
    wrong = (spikes | find_dropouts(model, odd)) & ~noise.noisy
    if wrong.any(axis=1).sum() >= max(4, _PLAIN_SHARE * len(few)):
        bands = describe_ranges(cube.bands[wrong.any(axis=0)])
        troubles.append(f"a sample of its pixels has spikes or dead values in bands {bands}")
    return troubles
