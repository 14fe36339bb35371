"""One report for a campaign, put together from the part that each cube's receipt keeps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from .._types import Floats
from ..findings.contrast import unit_vectors
from ..findings.kinds import kinds_by_direction
from ..findings.listing import Findings
from ..findings.marks.files import mark_entry, stored_mark
from ..findings.marks.given import covers, on_bands
from ..findings.marks.learning import ScoreScale, Whitener
from ..findings.marks.mark import Mark
from ..findings.objects import Row
from ..findings.review.candidates import MOST, Candidates, in_turn
from ..findings.summary import Summary, counted
from ..io.writers.tables import to_json
from .detection import review_page
from .scene_data import (
    Content,
    Given,
    Listed,
    Packed,
    Scene,
    in_base64,
    packed,
    scene_content,
    unpacked,
)

TITLE = "Campaign: "
_POOL = 6000  # candidates in all, from which those to list are chosen
_PER_CUBE = 20, 500
_OBJECT_BYTES, _PICTURE_BYTES = 16_000_000, 6_000_000
_POOLED_CUBES = 16


class Part(Content):
    """One cube's share. Its marks are only those of this very cube."""

    scale: dict[str, float]
    spread: Packed
    """A square matrix whose rows, like spectra, can be resampled. Its square is the covariance."""


def campaign_part(findings: Findings, outlined: bool, cubes: int) -> Part:
    most = int(np.clip(_POOL // cubes, *_PER_CUBE))
    candidates = Candidates.of(findings, most, among=4 * most)
    content = scene_content(findings, candidates, outlined, small=True)
    variances, axes = np.linalg.eigh(findings.contrast.covariance)
    return Part(
        scenes=content["scenes"],
        objects=[{**one, "directions": ""} for one in content["objects"]],
        given=[one for one in content["given"] if one["here"]],
        scale=asdict(findings.learner.scale),
        spread=packed((axes * np.sqrt(np.maximum(variances, 0))).T),
    )


def campaign_report(
    name: str,
    cubes: Sequence[tuple[Summary, Part]],
    ranked: Sequence[Row],
    marks: Sequence[Mark],
    failures: Sequence[str],
) -> str:
    """``ranked`` is the list over all cubes, whose ranks the report uses too."""
    summaries, parts = [summary for summary, _ in cubes], [part for _, part in cubes]
    objects = _pooled(cubes, ranked)
    families = _Families(parts)
    families.compare(objects)
    listed = _worth_listing(objects)
    given = _given(parts, listed, marks, families)
    scenes = _with_pictures_that_fit([part["scenes"][0] for part in parts], listed)
    total = sum(summary["object_count"] for summary in summaries)
    shown = sum(one["flagged"] for one in listed)
    text = f"{counted(total, 'object')} in {counted(len(cubes), 'cube')}."
    if shown < total:
        text += f" {shown:,} are listed: the strongest, and the first of each cube and kind."
    notes = [f"{one['file']}: {note}" for one in summaries for note in one["notes"]]
    if len(families) > 1:
        notes.insert(
            0,
            f"The cubes form {len(families)} sets whose bands cannot be matched. Kinds "
            "and marks are shared only within a set.",
        )
    return review_page(
        Content(scenes=scenes, objects=listed, given=given),
        name="findings",
        title=TITLE + name,
        facts=[*dict.fromkeys(str(summary["detector"]) for summary in summaries)],
        findings=text,
        kind_sizes=Counter(_fact(one, "kind") for one in objects if one["flagged"]),
        caption="The map shows the chosen object's cube. Listed objects are at full resolution.",
        notes=[*failures, *notes],
        settings=summaries[0]["settings"],
        warnings=[f"{counted(len(failures), 'cube')} failed"] if failures else [],
    )


class _Families:
    """Sets of cubes whose bands can be matched. Each set is compared on its first cube's bands."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._scenes = [part["scenes"][0] for part in parts]
        self._firsts: list[Scene] = []
        self._of_scene = []
        for scene in self._scenes:
            spectrum = _in_every_band(np.array([scene["background"]]), scene)
            if (family := self._family(spectrum, _wavelengths(scene))) < 0:
                family = len(self._firsts)
                self._firsts.append(scene)
            self._of_scene.append(family)
        self._whiteners = [self._whitener(parts, family) for family in range(len(self))]

    def __len__(self) -> int:
        return len(self._firsts)

    def compare(self, objects: Sequence[Listed]) -> None:
        """Give the objects directions and kinds that hold across their cubes."""
        scene_of = np.array([one["scene"] for one in objects], int)
        width = max(len(first["bands"]) for first in self._firsts)
        means = np.zeros((len(objects), width), np.float32)
        for index in np.unique(scene_of):
            scene, family = self._scenes[index], self._of_scene[index]
            members = np.flatnonzero(scene_of == index).tolist()
            spectra = np.array([_spectra(objects[k], scene) for k in members])
            spectra = self._on_family(_in_every_band(spectra, scene), _wavelengths(scene), family)
            whitener = self._whiteners[family]
            for k, own in zip(members, whitener.directions(spectra[:, :3]), strict=True):
                objects[k].update({"directions": in_base64(own), "family": family})
            means[members, : spectra.shape[2]] = whitener.whitened(spectra[:, 3] - spectra[:, 2])
        targets = [f"{one['family']} {one['facts']['target']}" for one in objects]
        apart = np.unique(targets, return_inverse=True)[1]
        kinds = kinds_by_direction(means, unit_vectors, apart)
        for one, kind in zip(objects, kinds, strict=True):
            one["facts"]["kind"] = int(kind)

    def given(self, mark: Mark, index: int | None) -> Given:
        assert mark.spectra is not None
        family, directions = self._family(mark.spectra, mark.wavelengths), ""
        if family >= 0:
            spectra = self._on_family(mark.spectra[None], mark.wavelengths, family)
            directions = in_base64(self._whiteners[family].directions(spectra)[0])
        entry = mark_entry(mark)
        return Given(entry=entry, object=index, here=False, directions=directions, family=family)

    def _family(self, spectra: Floats, wavelengths: Floats | None) -> int:
        """The first that these spectra can be matched to, or −1."""
        for family in range(len(self)):
            if covers(self._on_family(spectra, wavelengths, family)).all():
                return family
        return -1

    def _on_family(self, spectra: Floats, wavelengths: Floats | None, family: int) -> Floats:
        first = self._firsts[family]
        return on_bands(spectra, wavelengths, first["shape"][2], _wavelengths(first))[
            ..., first["bands"]
        ]

    def _whitener(self, parts: Sequence[Part], family: int) -> Whitener:
        """From the mean covariance of those cubes that have all of the family's bands."""
        members = [k for k, own in enumerate(self._of_scene) if own == family]
        covariances = []
        for index in members[:: len(members) // _POOLED_CUBES + 1]:
            scene = self._scenes[index]
            rows = unpacked(parts[index]["spread"]).reshape(-1, len(scene["bands"]))
            rows = self._on_family(_in_every_band(rows, scene), _wavelengths(scene), family)
            if np.isfinite(rows).all():
                covariances.append(rows.T @ rows / (np.square(rows).sum() or 1))
        return Whitener(np.mean(covariances, axis=0))


def _pooled(cubes: Sequence[tuple[Summary, Part]], ranked: Sequence[Row]) -> list[Listed]:
    """All the candidates, strongest first. Those not in the ranked list get the ranks after it."""
    scales = [(part["scale"]["median"], part["scale"]["span"]) for _, part in cubes]
    scale = ScoreScale(*np.median(scales, axis=0).tolist())  # one, since the list is by raw score
    ranks = {(row["file"], row["rank_in_file"]): row["rank"] for row in ranked}
    objects = []
    for index, (summary, part) in enumerate(cubes):
        for one in part["objects"]:
            facts = one["facts"] | {"file": summary["file"], "rank_in_file": one["facts"]["rank"]}
            strength = float(scale.strengths(np.array(facts["peak_score"], float)))
            objects.append(one | {"scene": index, "facts": facts, "strength": strength})
    objects.sort(key=lambda one: -one["strength"])
    last = len(ranked)
    for one in objects:
        rank = ranks.get((one["facts"]["file"], one["facts"]["rank_in_file"]))
        last += rank is None
        one["facts"]["rank"] = rank or last
    return objects


def _worth_listing(objects: Sequence[Listed]) -> list[Listed]:
    """A quarter go to the cubes in turn, a quarter to the kinds, and the rest to the strongest."""
    best = sorted(objects, key=lambda one: -(_fact(one, "priority") or 0))
    sizes = [len(to_json(one, None)) for one in best]
    quarter = min(MOST, _OBJECT_BYTES * len(sizes) // max(sum(sizes), 1)) // 4
    by_cube = in_turn([one["scene"] for one in best])[:quarter]
    by_kind = in_turn([_fact(one, "kind") for one in best if one["flagged"]])[:quarter]
    flagged = [index for index, one in enumerate(best) if one["flagged"]]
    order = dict.fromkeys([*by_cube, *(flagged[k] for k in by_kind), *range(len(best))])
    fitting = np.cumsum([sizes[index] for index in order]) <= _OBJECT_BYTES
    chosen = [best[index] for index, fits in zip(order, fitting, strict=True) if fits][:MOST]
    return sorted(chosen, key=lambda one: _fact(one, "rank"))


def _given(
    parts: Sequence[Part], listed: Sequence[Listed], marks: Sequence[Mark], families: _Families
) -> list[Given]:
    """The marks of other cubes, and then those that the cubes knew for their own."""
    index_of = {(one["scene"], _fact(one, "rank_in_file")): k for k, one in enumerate(listed)}
    own = []
    for scene, part in enumerate(parts):
        for one in part["given"]:
            rank = None if one["object"] is None else _fact(part["objects"][one["object"]], "rank")
            own.append((stored_mark(one["entry"]), index_of.get((scene, rank))))
    known = {(mark.cube, mark.position) for mark, _ in own}
    others = [
        (m, None) for m in marks if m.spectra is not None and (m.cube, m.position) not in known
    ]
    return [families.given(mark, index) for mark, index in (*others, *own)]


def _with_pictures_that_fit(scenes: Sequence[Scene], listed: Sequence[Listed]) -> list[Scene]:
    """Cubes have their maps in the order of their first objects, while there is room."""
    room, pictured = _PICTURE_BYTES, set()
    for index in dict.fromkeys([*(one["scene"] for one in listed), 0]):
        room -= len(to_json(scenes[index], None))
        pictured |= {index} if room >= 0 else set()
    bare: Any = {"pictures": {"scene": [], "scores": []}}
    return [scene if k in pictured else scene | bare for k, scene in enumerate(scenes)]


def _spectra(one: Listed, scene: Scene) -> Floats:
    """`Mark.spectra` in the bands in use, and then the object's mean."""
    curves = one["curves"]
    around = unpacked(curves["surroundings"])
    peak, mean = around + unpacked(curves["peak"]), around + unpacked(curves["mean"], "u1")
    return np.array([peak, around, scene["background"], mean])


def _in_every_band(spectra: Floats, scene: Scene) -> Floats:
    spread = np.full((*spectra.shape[:-1], scene["shape"][2]), np.nan)
    spread[..., scene["bands"]] = spectra
    return spread


def _wavelengths(scene: Scene) -> Floats | None:
    return None if scene["wavelengths"] is None else np.array(scene["wavelengths"], float)


def _fact(one: Listed, name: str) -> Any:
    return one["facts"][name]
