"""How a spectrum differs from a scene's background: in which direction, and in which bands."""

from dataclasses import dataclass

import numpy as np

from .._types import Floats, Ints
from ..covariance.estimators import choose
from ..covariance.moments import Moments
from ..covariance.spectrum import decompose

# W-SCOPE's radii, as shares of the largest. Likeness must not hang on noise, so it needs a large
# one. A faint feature shows only once the background's own variety is whitened away.
_LIKENESS_RADIUS = 0.03
_FEATURE_RADIUS = 1e-5
_KEY_BANDS = 3
_KEY_SPACING = 2  # bands this close to a key band belong to the same feature
_KEY_SHARE = 0.25  # of the strongest band's squared contrast, which the others need
_BLOCK = 4096


@dataclass(frozen=True)
class Contrast:
    """A background's moments and two whiteners. Spectra have all the cube's bands, used or not."""

    bands: Ints
    mean: Floats
    covariance: Floats
    likeness: Floats
    features: Floats
    """Symmetric, so that each whitened value still belongs to its band."""

    @staticmethod
    def of(pixels: Floats, bands: Ints) -> "Contrast":
        """From a sample of the background, in the bands in use."""
        moments = Moments.of(pixels)
        spectrum, vectors = decompose(moments)
        covariance = (vectors * spectrum.values) @ vectors.T
        if not spectrum.values.any():  # a saved model can score a flat scene
            return Contrast(bands, moments.mean, covariance, vectors, np.eye(len(bands)))
        estimator = choose("w-scope")
        largest = estimator.largest_radius(spectrum)
        likeness, features = (
            vectors * np.sqrt(estimator.shrink(spectrum, share * largest).inverse)
            for share in (_LIKENESS_RADIUS, _FEATURE_RADIUS)
        )
        return Contrast(bands, moments.mean, covariance, likeness, features @ vectors.T)

    def directions(self, spectra: Floats) -> Floats:
        """Unit vectors, whose products are the cosines between spectra."""
        return unit_vectors((spectra[:, self.bands] - self.mean) @ self.likeness)

    def key_bands(self, spectra: Floats) -> list[tuple[int, ...]]:
        """For each spectrum, the bands of its strongest features, strongest first."""
        keys: list[tuple[int, ...]] = []
        for start in range(0, len(spectra), _BLOCK):
            block = spectra[start : start + _BLOCK, self.bands]
            picks = self._strongest(np.square((block - self.mean) @ self.features))
            keys += (tuple(band for band in row if band >= 0) for row in picks.tolist())
        return keys

    def _strongest(self, power: Floats) -> Ints:
        """The bands at the highest local maxima of each row, and −1 for those too weak."""
        from scipy.ndimage import maximum_filter1d

        is_peak = power == maximum_filter1d(power, 2 * _KEY_SPACING + 1, axis=1)
        peaks = np.where(is_peak, power, 0)
        positions = np.argsort(-peaks, axis=1)[:, :_KEY_BANDS]
        heights = np.take_along_axis(peaks, positions, axis=1)
        return np.where(heights > _KEY_SHARE * heights[:, :1], self.bands[positions], -1)


def unit_vectors(rows: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return (rows / np.where(lengths > 0, lengths, 1)).astype(np.float32)
