"""All that `learn` keeps of clean references, and the scoring of a sample against it."""

from dataclasses import astuple, dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._types import Floats
from ...image.cube import Cube
from ...scene.prepared import PreparedScene
from ..score_map import ScoreMap, StoredArrays
from .drift import Drift, Usual, measure_drift
from .mixture import COMPONENTS, GRAINS, Gaussians, Mixture
from .pooling import pool_in_place
from .subspace import DIMENSIONS, Subspace

FOREIGN_SHARE = 0.5
_SCATTERED_SHARE, _SCATTERED_OBJECTS = 0.1, 25


@dataclass(frozen=True)
class Inspection:
    mixture: Mixture
    usual: Usual
    speck_weight: float

    def inspect(self, scene: PreparedScene, threshold: float) -> ScoreMap:
        """Score a sample, allowing for drift. If it is foreign all over, it is one object."""
        assert scene.gathered is not None
        cube = scene.cube
        spectra = cube.scaled(scene.gathered.values, cube.bands).astype(np.float32)
        drift = measure_drift(self.mixture, self.usual, scene.gathered.holding(spectra))
        scores = self._scores(scene, drift)
        share = np.count_nonzero(scores > threshold) / np.count_nonzero(cube.usable)
        if not (drift.far_off or _all_over(share, scores, threshold)):
            return ScoreMap(scores, notes=drift.notes, pixels_used=0)
        scores += np.nextafter(threshold, np.inf)
        part = "most" if drift.far_off and share <= FOREIGN_SHARE else f"{100 * share:.0f} %"
        warning = (
            f"The sample is foreign all over: {part} of it is unlike the references. "
            f"{drift.refused or 'Allowing for drift does not explain that.'} Every score was "
            "raised by the threshold, so that the whole sample is one object."
        )
        return ScoreMap(scores, {"foreign_all_over": True}, warnings=[warning], pixels_used=0)

    def _scores(self, scene: PreparedScene, drift: Drift) -> Floats:
        score = partial(_tile_scores, self.mixture, drift.gain, scene.cube.origin[1])
        scores = scene.pieced(scene.map_tiles("Scoring", score))
        scores /= drift.noise
        pool_in_place(scores, self.speck_weight)
        return scores

    def arrays(self) -> dict[str, Any]:
        mixture = self.mixture
        own = {name: getattr(mixture, name) for name in ("spectra", "residuals", "grains")}
        levels = {"unusual": mixture.unusual, "usual": astuple(self.usual)}
        parts = {name: getattr(mixture.subspace, name) for name in ("centre", "noise", "basis")}
        parts |= {
            name: getattr(mixture.gaussians, name) for name in ("means", "whiteners", "costs")
        }
        return parts | own | levels | {"speck_weight": self.speck_weight}

    @staticmethod
    def from_arrays(stored: StoredArrays, bands: int) -> "Inspection":
        def single(name: str, *shape: int | None) -> Floats:
            return stored.take(name, *shape).astype(np.float32)

        count, size = stored.take("means", None, None).shape
        subspace = Subspace(
            stored.take("centre", bands),
            stored.take("noise", bands),
            stored.take("basis", bands, size),
        )
        gaussians = Gaussians(
            single("means", count, size),
            single("whiteners", count, size, size),
            single("costs", count),
        )
        mixture = Mixture(
            subspace,
            gaussians,
            stored.take("spectra", count, bands),
            single("residuals", count),
            single("grains", count, size, None),
            float(stored.take("unusual")),
        )
        usual = stored.take("usual", 3)
        divisors = subspace.noise, mixture.residuals, usual
        sized = (
            0 < mixture.grains.shape[2] <= GRAINS
            and 0 < count <= COMPONENTS
            and size <= min(bands, DIMENSIONS)
        )
        if not (sized and all((values > 0).all() for values in divisors)):
            raise ValueError("its arrays do not fit together")
        return Inspection(mixture, Usual(*usual.tolist()), float(stored.take("speck_weight")))


def _tile_scores(mixture: Mixture, gain: Floats | None, left: int, tile: Cube) -> Floats:
    """``left`` is the column at which ``gain`` starts."""
    scores, bands = np.full(tile.shape[:2], np.nan), tile.bands
    for region, chosen, stored in tile.stored_blocks(tile.usable, pixels=4096):
        spectra = (
            stored if tile.gain is None and tile.offset is None else tile.scaled(stored, bands)
        )
        if gain is not None:
            first = tile.origin[1] - left + region[1].start
            spectra = spectra / gain[first + np.nonzero(chosen)[1]]
        scores[region][chosen] = mixture.scores(spectra)
    return scores


def _all_over(share: float, scores: Floats, threshold: float) -> bool:
    """Whether most of a sample is flagged, or much of it and in many places."""
    from scipy import ndimage

    if not _SCATTERED_SHARE < share <= FOREIGN_SHARE:
        return share > FOREIGN_SHARE
    return bool(ndimage.label(scores > threshold, np.ones((3, 3)))[1] > _SCATTERED_OBJECTS)
