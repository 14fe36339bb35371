"""What one decision finds in one run: the mask, the objects and their kinds."""

from functools import cached_property
from math import degrees

import numpy as np

from .._types import Bools, Floats, Ints
from ..engines.threads import Engine
from ..io.manifest import Manifest
from .contrast import Contrast
from .kinds import assign_kinds
from .naming import Match, Namer
from .objects import DetectedObject, PixelGroups, Traits, list_objects
from .record import RunRecord
from .spectra import mean_spectra, pixel_values, readable_within, sample_positions
from .thresholds import Decision, level_at_rate, level_for_count, levels_at_rates

_READ_BUDGET = 512 * 2**20
_FEWEST_DESCRIBED = 10
_MOST_NAMED = 2000  # kinds; each is compared with a whole library


class Findings:
    """Each part is worked out when it is first needed. Only spectra need the cube read again."""

    def __init__(
        self,
        run: RunRecord,
        decision: Decision,
        engine: Engine | None = None,
        namer: Namer | None = None,
    ) -> None:
        self.run, self.decision, self.namer = run, decision, namer
        self.engine = engine or Engine()
        self._described: list[DetectedObject] = []

    @property
    def notes(self) -> list[str]:
        return [*self.run.notes, *(self.namer.notes if self.namer else ())]

    @property
    def manifest(self) -> Manifest:
        return self.run.manifest + self.namer.manifest if self.namer else self.run.manifest

    @property
    def _targets(self) -> Ints | None:
        """Each pixel's, in a search for several. Two panels side by side are then two objects."""
        return self.run.score_map.best_target

    @cached_property
    def level(self) -> float:
        """The threshold."""
        if (rate := self.decision.rate) is not None:
            return levels_at_rates(self.run.background_scores(), [rate])[0]
        if self.decision.top is not None:
            return level_for_count(self.run.scores, self.decision.top, self._targets)
        level = self.decision.fixed_level(self.run.applied_model)
        assert level is not None
        return level

    @cached_property
    def groups(self) -> PixelGroups:
        """The objects' pixels."""
        groups = PixelGroups.above(self.run.scores, self.level, self._targets)
        return groups.first(self.decision.top)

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

    def objects_within_read_budget(self) -> list[DetectedObject]:
        """All objects, or in a large file the strongest, as far as a short read reaches."""
        affordable = readable_within(self.run.cube, self.groups, _READ_BUDGET)
        return self.objects(max(affordable, len(self._described), _FEWEST_DESCRIBED))

    def strongest(self, most: int) -> list[DetectedObject]:
        """So many objects. Those beyond the read budget have no spectrum and no kind."""
        described = self.objects_within_read_budget()[:most]
        groups = self.groups.first(most)
        if len(described) == len(groups):
            return described
        return described + self._listed(groups, None)[len(described) :]

    def _listed(self, groups: PixelGroups, traits: list[Traits] | None) -> list[DetectedObject]:
        cube, score_map = self.run.cube, self.run.score_map
        traits = traits or [Traits() for _ in range(len(groups))]
        if score_map.targets:
            best = self._targets
            chosen = np.zeros(len(groups), int) if best is None else best[groups.peaks]
            for own, index in zip(traits, chosen.tolist(), strict=True):
                own["target"] = score_map.targets[index]
        return list_objects(groups, self.run.scores, cube.origin, cube.georeference, traits)

    def _traits(self, groups: PixelGroups) -> list[Traits]:
        cube, best = self.run.cube, self._targets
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
        if self.namer:
            matches = self._matches(self.namer, groups, spectra, kinds)
            for own in traits:
                if own["kind"] <= len(matches):
                    match = matches[own["kind"] - 1]
                    own["match"] = match.name if match.close else None
                    own["match_angle"] = degrees(match.angle)
        return traits

    def _matches(
        self, namer: Namer, groups: PixelGroups, spectra: Floats, kinds: Ints
    ) -> list[Match]:
        """For each kind, by its strongest object's mean, or failing that by its peak pixel.

        An object often takes in a rim of mixed pixels, which its peak is free of.
        """
        cube = self.run.cube
        strongest = np.unique(kinds, return_index=True)[1][:_MOST_NAMED]
        peaks = mean_spectra(cube, groups.take(strongest.tolist()).only_peaks(), self.engine)
        background = np.full(cube.shape[2], np.nan)
        background[cube.bands] = self._contrast.mean
        matches = []
        for mean, peak in zip(spectra[strongest], peaks, strict=True):
            by_mean, by_peak = namer.closest(mean, background), namer.closest(peak, background)
            matches.append(by_peak if by_peak.close and not by_mean.close else by_mean)
        return matches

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
