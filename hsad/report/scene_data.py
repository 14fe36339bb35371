"""What a report's script is given of one scene: its maps, its candidates and their marks."""

import base64
import hashlib
from itertools import pairwise
from typing import Any, TypedDict

import numpy as np

from .._types import Floats, Numbers
from ..findings.features import feature, features
from ..findings.listing import Findings
from ..findings.marks.files import mark_entry
from ..findings.marks.given import file_name
from ..findings.objects import Row, object_row
from ..findings.record import RunRecord
from ..findings.review.candidates import Candidates
from ..findings.review.session import lessons_by_candidate
from ..image.colours import data_url, png
from ..image.cube import Cube
from . import layers, pictures
from .gallery import exhibits
from .search_command import search_command


class Packed(TypedDict):
    """Values as steps from ``low`` to ``high``, each of one or two bytes, in base 64."""

    low: float
    high: float
    steps: str


class Listed(TypedDict):
    """An object or a lesser peak."""

    scene: int
    facts: Row
    flagged: bool
    """False for a lesser peak."""
    offered: bool
    strength: float
    directions: str
    family: int
    """Directions can be compared only within a family: cubes whose bands can be matched."""
    geometry: dict[str, object] | None
    window: list[int]
    """The chip's top, bottom, left and right, in the cube as cropped."""
    chip: str
    outline: str
    curves: dict[str, Packed]
    """In the bands in use. All but 'surroundings' are differences from that."""
    command: str


class Given(TypedDict):
    """A mark that the run was given."""

    entry: dict[str, Any]
    """As a marks file holds it."""
    object: int | None
    """The index of its object, if that is listed."""
    here: bool
    directions: str
    family: int
    """−1 if its bands cannot be matched."""


class Axis(TypedDict):
    """The bands in use."""

    name: str
    values: list[float]
    runs: list[tuple[int, int]]
    """The start and stop of each stretch of bands without a gap."""


class Scene(TypedDict):
    name: str | None
    fingerprint: str
    shape: list[int]
    origin: list[int]
    step: int
    pictures: dict[str, list[layers.Tile]]
    caption: str
    flags: layers.Flags | None
    axis: Axis
    bands: list[int]
    wavelengths: list[float] | None
    background: list[float]


class Content(TypedDict):
    scenes: list[Scene]
    objects: list[Listed]
    given: list[Given]


def scene_content(
    findings: Findings, candidates: Candidates, outlined: bool, small: bool = False
) -> Content:
    """A ``small`` map, as each of a campaign's cubes has, is coarse and has no slider."""
    run, cube, shown = findings.run, findings.run.cube, exhibits(findings, candidates)
    step = layers.picture_step(cube.shape, small)
    overview = pictures.Overview.of(cube, step, [one.window for one in shown], findings.engine)
    scene = Scene(
        name=file_name(cube),
        fingerprint=_fingerprint(run),
        shape=list(cube.shape),
        origin=list(cube.origin),
        step=step,
        pictures={
            "scene": layers.colour_tiles(overview.colours, small),
            "scores": layers.score_tiles(run.scores, step),
        },
        caption=overview.caption,
        flags=None if small else layers.flags(findings),
        axis=_axis(cube),
        bands=cube.bands.tolist(),
        wavelengths=None if cube.wavelengths is None else cube.wavelengths.tolist(),
        background=findings.contrast.mean.tolist(),
    )
    flagged = [found for found in candidates.objects if found.rank <= len(findings.groups)]
    lesser = candidates.objects[len(flagged) :]
    places = [*features(findings, flagged, outlined), *map(feature, lesser)]
    objects = [
        Listed(
            scene=0,
            facts=object_row(found),
            flagged=index < len(flagged),
            offered=candidates.offered[index],
            strength=float(candidates.strengths[index]),
            directions=in_base64(candidates.directions[index]),
            family=0,
            geometry=places[index].geometry,
            window=[edge for part in shown[index].window for edge in (part.start, part.stop)],
            chip=data_url(png(overview.chips[index])),
            outline=shown[index].outline,
            curves=_curves(candidates.spectra[index], shown[index].curves),
            command=search_command(run, found),
        )
        for index, found in enumerate(candidates.objects)
    ]
    given = [
        Given(
            entry=mark_entry(lesson.mark),
            object=key if isinstance(key, int) else None,
            here=lesson.here,
            directions=in_base64(lesson.directions),
            family=0 if lesson.directions.any() else -1,
        )
        for key, lesson in lessons_by_candidate(findings, candidates).items()
    ]
    return Content(scenes=[scene], objects=objects, given=given)


def in_base64(values: Numbers) -> str:
    return base64.b64encode(values.tobytes()).decode()


def packed(values: Floats, kind: str = "<u2") -> Packed:
    low, high = float(values.min()), float(values.max())
    steps = np.round((values - low) / (high - low or 1) * np.iinfo(kind).max)
    return Packed(low=low, high=high, steps=in_base64(steps.astype(kind)))


def unpacked(values: Packed, kind: str = "<u2") -> Floats:
    shares = np.frombuffer(base64.b64decode(values["steps"]), kind) / np.iinfo(kind).max
    return values["low"] + shares * (values["high"] - values["low"])


def _curves(spectra: Floats, drawn: dict[str, Floats]) -> dict[str, Packed]:
    """A marks file takes the first two. A byte is enough for those that are only drawn."""
    peak, surroundings, _ = spectra
    curves = {"surroundings": packed(surroundings), "peak": packed(peak - surroundings)}
    return curves | {name: packed(values - surroundings, "u1") for name, values in drawn.items()}


def _fingerprint(run: RunRecord) -> str:
    """Names the stored marks, so that they follow these scores to a report at another threshold."""
    scores = run.scores[~np.isnan(run.scores)]
    facts = f"{run.name} {run.cube.shape} {run.cube.origin} {run.title} {scores.mean():.6g}"
    return hashlib.sha256(facts.encode(errors="replace")).hexdigest()[:16]


def _axis(cube: Cube) -> Axis:
    """A gap is a dropped band, a jump in wavelength, or a step back where detectors overlap."""
    known = cube.wavelengths is not None
    values = cube.bands if cube.wavelengths is None else cube.wavelengths[cube.bands]
    gaps = np.diff(cube.bands) > 1
    if len(values) > 1:
        steps = np.diff(values.astype(float))
        usual = np.median(steps)
        gaps |= (steps * usual < 0) | (np.abs(steps) > 4 * abs(usual))
    edges = [0, *(np.flatnonzero(gaps) + 1).tolist(), len(values)]
    name = "wavelength (nm)" if known else "band"
    return Axis(
        name=name, values=values.astype(float).round(2).tolist(), runs=list(pairwise(edges))
    )
