"""What one decision finds in one run: the mask, the objects and their kinds."""

from dataclasses import replace
from functools import cached_property
from math import degrees

import numpy as np

from .._types import Bools, Floats, Ints
from ..engines.threads import Engine
from ..io.manifest import Manifest
from .contrast import Contrast
from .kinds import KEPT_OPEN, assign_kinds
from .marks.given import GivenMarks
from .marks.learner import Learner
from .naming import Match, Namer
from .objects import DetectedObject, PixelGroups, Traits, list_objects
from .record import RunRecord
from .spectra import mean_spectra, pixel_values, readable_within, sample_positions
from .thresholds import Decision, level_at_rate, level_for_count

_READ_BUDGET = 512 * 2**20
_FEWEST_DESCRIBED = 10
_MOST_DOUBLINGS = 10
_MOST_NAMED = 2000  # kinds; each is compared with a whole library


class Findings:
    """Each part is worked out when it is first needed. Only spectra need the cube read again."""

    def __init__(
        self,
        run: RunRecord,
        decision: Decision,
        engine: Engine | None = None,
        namer: Namer | None = None,
        marks: GivenMarks | None = None,
    ) -> None:
        self.run, self.namer, self.marks = run, namer, marks
        self.decision = decision.for_model(run.applied_model)
        self.engine = engine or Engine()
        self._described: list[DetectedObject] = []

    @property
    def notes(self) -> list[str]:
        notes = [*self.run.notes, *(self.namer.notes if self.namer else ())]
        if self.marks:
            notes += (*self.marks.notes, *self.learner.notes)
            if missed := self.learner.accepted_outside(self.mask):
                notes.append(
                    f"{missed:,} accepted peak(s) are not flagged, so they are not among the "
                    "objects. The report lists them, and a lower threshold takes them in."
                )
        return notes

    @property
    def manifest(self) -> Manifest:
        return Manifest.joined(part.manifest for part in (self.run, self.namer, self.marks) if part)

    @property
    def _targets(self) -> Ints | None:
        """Each pixel's, in a search for several. Two panels side by side are then two objects."""
        return self.run.score_map.best_target

    @cached_property
    def level(self) -> float:
        """The threshold."""
        if (rate := self.decision.rate) is not None:
            return self.run.level_at_rate(rate)
        if self.decision.top is not None:
            return self._level_for_top(self.decision.top)
        level = self.decision.fixed_level(self.run.applied_model)
        assert level is not None
        return level

    @cached_property
    def groups(self) -> PixelGroups:
        """The objects' pixels, in rank order: by score, or with marks by priority."""
        return self._by_score.reordered(self._ranking[0]) if self.marks else self._by_score

    @property
    def mask(self) -> Bools:
        if self.decision.top is None and not self.decision.limits_area:
            return self.run.scores > self.level
        return self._by_score.numbered(self.run.scores.shape) > 0

    @cached_property
    def learner(self) -> Learner:
        return Learner(self.run, self.contrast, self.engine, self.marks)

    def objects(self, most: int | None = None) -> list[DetectedObject]:
        """The objects in rank order, with their spectra and kinds."""
        groups = self._by_score.first(None if self.marks else most)
        if len(groups) > len(self._described):
            described = self._listed(groups, self._traits(groups))
            self._described = self._ranked(described) if self.marks else described
        return self._described[:most]

    def beside_objects(self, groups: PixelGroups) -> list[DetectedObject]:
        """Records for other groups, each in a kind of the objects so far or in a further one."""
        if not len(groups):
            return []
        kinds = np.array([found.kind for found in self._described], int)
        by_score = np.argsort(self._ranking[0]) if self.marks else slice(None)
        founders = np.unique(kinds[by_score], return_index=True)[1]
        known = self._by_score.take(founders[:KEPT_OPEN].tolist())
        traits = self._traits(PixelGroups.joined([known, groups]))[len(known) :]
        for own in traits:
            own["kind"] += len(founders) - len(known) if own["kind"] > len(known) else 0
        return self._listed(groups, traits)

    def objects_within_read_budget(self) -> list[DetectedObject]:
        """All objects, or in a large file the strongest, as far as a short read reaches."""
        if self.marks:  # ranking them has cost a whole pass already
            return self.objects()
        affordable = readable_within(self.run.cube, self.groups, _READ_BUDGET)
        return self.objects(max(affordable, len(self._described), _FEWEST_DESCRIBED))

    def strongest(self, most: int) -> list[DetectedObject]:
        """So many objects. Those beyond the read budget have no spectrum and no kind."""
        described = self.objects_within_read_budget()[:most]
        groups = self.groups.first(most)
        if len(described) == len(groups):
            return described
        return described + self._listed(groups, None)[len(described) :]

    @cached_property
    def _by_score(self) -> PixelGroups:
        return self._above(self.level).first(self.decision.top)  # peaks may tie for the last place

    def _above(self, level: float) -> PixelGroups:
        scores, outlines = self.run.scores, self.run.score_map.outlines
        whole = outlines(level, scores.shape) if outlines else None
        groups = PixelGroups.above(scores, level, self._targets, whole)
        # A sample that is foreign all over is one object, and must fail whatever its area.
        if not self.decision.limits_area or self.run.settings.get("foreign_all_over"):
            return groups
        return groups.take(np.flatnonzero(self.decision.wants(groups, self.run.cube)).tolist())

    def _level_for_top(self, top: int) -> float:
        """Pieces of an object and objects of the wrong area do not count, so it may fall more."""
        if not (self.decision.limits_area or self.run.score_map.outlines):
            return level_for_count(self.run.scores, top, self._targets)
        found: dict[float, int] = {}
        for doubling in range(_MOST_DOUBLINGS):
            level = level_for_count(self.run.scores, top << doubling, self._targets)
            if level in found or found.setdefault(level, len(self._above(level))) >= top:
                break
        return max(found, key=found.__getitem__)

    @cached_property
    def _ranking(self) -> tuple[Ints, Floats, list[str | None]]:
        """The order by priority of the objects by score, and their priorities and marks."""
        priorities = self.learner.priorities(*self._by_score.peaks)
        verdicts = self.learner.verdicts(self._by_score)
        for index, verdict in enumerate(verdicts):
            if verdict:
                priorities[index] = verdict == "accepted"
        return np.argsort(-priorities, kind="stable"), priorities, verdicts

    def _ranked(self, by_score: list[DetectedObject]) -> list[DetectedObject]:
        order, priorities, verdicts = self._ranking
        return [
            replace(by_score[k], rank=rank, priority=float(priorities[k]), mark=verdicts[k])
            for rank, k in enumerate(order.tolist(), 1)
        ]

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
        kinds = assign_kinds(spectra, self.contrast, None if best is None else best[groups.peaks])
        keys = self.contrast.key_bands(spectra)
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
        background[cube.bands] = self.contrast.mean
        matches = []
        for mean, peak in zip(spectra[strongest], peaks, strict=True):
            by_mean, by_peak = namer.closest(mean, background), namer.closest(peak, background)
            matches.append(by_peak if by_peak.close and not by_mean.close else by_mean)
        return matches

    @cached_property
    def contrast(self) -> Contrast:
        """From a sample without its highest scores, lest an object hide its own features."""
        run = self.run
        rows, columns = sample_positions(run.fit_on & ~np.isnan(run.scores))
        scores = run.scores[rows, columns]
        plain = scores <= level_at_rate(scores, 0.02)
        bands = run.cube.bands
        pixels = pixel_values(run.cube, rows[plain], columns[plain], bands, self.engine)
        return Contrast.of(pixels, bands)
