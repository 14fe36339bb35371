"""What one decision finds in one run: the mask, the objects and their kinds."""

from functools import cached_property

import numpy as np

from .._types import Bools
from ..engines.threads import Engine
from .contrast import Contrast
from .kinds import assign_kinds
from .objects import DetectedObject, PixelGroups, Traits, list_objects
from .record import RunRecord
from .spectra import mean_spectra, pixel_values, readable_within, sample_positions
from .thresholds import Decision, level_at_rate, level_for_count

_GLANCE_BYTES = 512 * 2**20
_GLANCE_OBJECTS = 10


class Findings:
    """Each part is worked out when it is first needed. Only spectra need the cube read again."""

    def __init__(self, run: RunRecord, decision: Decision, engine: Engine | None = None) -> None:
        self.run, self.decision, self.engine = run, decision, engine or Engine()
        self._described: list[DetectedObject] = []

    @cached_property
    def level(self) -> float:
        """The threshold."""
        if (rate := self.decision.rate) is not None:
            return level_at_rate(self.run.background_scores, rate)
        if self.decision.top is not None:
            return level_for_count(self.run.scores, self.decision.top)
        level = self.decision.fixed_level(self.run.applied_model)
        assert level is not None
        return level

    @cached_property
    def groups(self) -> PixelGroups:
        """The objects' pixels."""
        return PixelGroups.above(self.run.scores, self.level).first(self.decision.top)

    @property
    def mask(self) -> Bools:
        if self.decision.top is None:
            return self.run.scores > self.level
        return self.groups.numbered(self.run.scores.shape) > 0  # peaks may tie for the last place

    def objects(self, most: int | None = None) -> list[DetectedObject]:
        """The objects, strongest first, with their spectra and kinds."""
        groups = self.groups.first(most)
        if len(groups) > len(self._described):
            self._described = self._listed(groups, self._traits(groups))
        return self._described[:most]

    def at_a_glance(self) -> list[DetectedObject]:
        """All objects, or in a large file the strongest, as far as a short read reaches."""
        affordable = readable_within(self.run.cube, self.groups, _GLANCE_BYTES)
        return self.objects(max(affordable, len(self._described), _GLANCE_OBJECTS))

    def strongest(self, most: int) -> list[DetectedObject]:
        """So many objects, of which those beyond `at_a_glance` have no spectrum and no kind."""
        described = self.at_a_glance()[:most]
        groups = self.groups.first(most)
        if len(described) == len(groups):
            return described
        return described + self._listed(groups, None)[len(described) :]

    def _listed(self, groups: PixelGroups, traits: list[Traits] | None) -> list[DetectedObject]:
        cube, score_map = self.run.cube, self.run.score_map
        traits = traits or [Traits() for _ in range(len(groups))]
        if score_map.targets:
            best = score_map.best_target
            chosen = np.zeros(len(groups), int) if best is None else best[groups.peaks]
            for own, index in zip(traits, chosen.tolist(), strict=True):
                own["target"] = score_map.targets[index]
        return list_objects(groups, self.run.scores, cube.origin, cube.georeference, traits)

    def _traits(self, groups: PixelGroups) -> list[Traits]:
        cube, best = self.run.cube, self.run.score_map.best_target
        spectra = mean_spectra(cube, groups, self.engine)
        kinds = assign_kinds(spectra, self._contrast, None if best is None else best[groups.peaks])
        keys = self._contrast.key_bands(spectra)
        traits = [
            Traits(kind=kind, key_bands=bands, mean_spectrum=spectrum)
            for kind, bands, spectrum in zip(kinds.tolist(), keys, spectra, strict=True)
        ]
        if cube.wavelengths is not None:
            wavelengths = cube.wavelengths.astype(float).round(2).tolist()
            for own, bands in zip(traits, keys, strict=True):
                own["key_wavelengths"] = tuple(wavelengths[band] for band in bands)
        return traits

    @cached_property
    def _contrast(self) -> Contrast:
        """From a sample without its highest scores, lest an object hide its own features."""
        run = self.run
        rows, columns = sample_positions(run.fit_on & ~np.isnan(run.scores))
        scores = run.scores[rows, columns]
        plain = scores <= level_at_rate(scores, 0.02)
        bands = run.cube.bands
        pixels = pixel_values(run.cube, rows[plain], columns[plain], bands, self.engine)
        return Contrast.of(pixels, bands)
