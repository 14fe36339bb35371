"""`hsad.learn`: from clean references to a model with a threshold, one reference at a time."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from .._types import Progress
from ..detectors.inspection import calibration
from ..detectors.inspection.calibration import Peak
from ..detectors.inspection.drift import Usual
from ..detectors.inspection.fit import Inspection
from ..detectors.inspection.folds import FOLDS, held_out_scores
from ..detectors.inspection.mixture import Mixture, evenly, fit_mixture
from ..detectors.inspection.pooling import pool_in_place
from ..detectors.inspection.references import CleanSample, Reference, ReferenceReader, reading_notes
from ..detectors.inspection.subspace import Subspace
from ..detectors.model import InspectionModel, Model
from ..detectors.score_map import Settings
from ..engines.opening import open_engine
from ..engines.threads import Engine
from ..errors import InputError
from ..image.ranges import Bands, Crop
from ..io.folders import cubes_in
from ..io.layers.images import Image
from ..io.manifest import Manifest
from ..io.sources import is_path
from ..scene.prepared import PreparedScene
from ..scene.request import SceneRequest

_SPECK_MARGIN = 2  # so that single pixels add next to nothing to the false objects
_MOST_SPECK_WEIGHT = 0.25
_SETTLED = 1.15  # unseen over fitted scores, below which the references show all their variety
_CHECKED_PIXELS = 8192


class Suspect(TypedDict):
    """A place in a reference that is unlike all the rest."""

    file: str
    row: int
    column: int
    score: float


class LearningSummary(TypedDict):
    references: list[str]
    pixels: int
    bands_used: int
    components: int
    threshold: float
    false_objects_per_million_pixels: float
    more_references_would_help: bool
    suspects: list[Suspect]
    notes: list[str]


def learn(
    references: Any,
    *,
    screen: bool | None = None,
    exclude: Image | None = None,
    within: Image | None = None,
    background: Image | None = None,
    dark: Any = None,
    white: Any = None,
    crop: Crop | None = None,
    bands: Bands | None = None,
    wavelengths: Any = None,
    variable: str | None = None,
    shape: tuple[int, int] | str | None = None,
    nodata: float | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Model:
    """Learn what clean samples look like, so that `hsad.detect` finds whatever they did not show.

    The same references always give the same model. Memory does not grow with their number.

    Parameters
    ----------
    references : a list of paths, Cubes or (rows, columns, bands) arrays, or one of these
        Scans without foreign matter, in the same bands and units. A folder gives all its cubes.
    screen : bool, optional
        Drop noisy bands and repair defects, here and in the samples. Off by default.
    exclude, within, background, dark, white, crop, bands, wavelengths : optional
        As in `hsad.detect`. Each applies to every reference.
    variable, shape, nodata, jobs, scheduler, progress : optional
        As in `hsad.detect`.

    Returns
    -------
    Model
        With a `threshold` that was set on parts of the references which the fit had not seen. Its
        `notes` say how many false objects to expect, whether more references would help, and
        which places in them may be contamination.

    Examples
    --------
    >>> import hsad
    >>> from hsad.datasets import simulate_belt
    >>> model = learn([simulate_belt(seed=1), simulate_belt(seed=2)])
    >>> len(hsad.detect(simulate_belt(seed=3, foreign=2), model=model).objects())
    2
    """
    request = SceneRequest.among(dict(locals()))
    with open_engine(jobs, scheduler, progress) as engine:
        return learn_from(listed(references), request, bool(screen), engine)[0]


def listed(references: Any) -> list[Any]:
    """One reference or many as a list, with each folder's cubes in its place."""
    one = is_path(references) or len(getattr(references, "shape", (0,) * 4)) < 4
    sources: list[Any] = []
    for source in [references] if one or not np.iterable(references) else references:
        inside = cubes_in(Path(source)) if is_path(source) and os.path.isdir(source) else None
        sources += inside or [source]
    if not sources:
        raise InputError("There is no reference to learn from. Give at least one clean scan.")
    return sources


def learn_from(
    sources: Sequence[Any], request: SceneRequest, screen: bool, engine: Engine
) -> tuple[InspectionModel, LearningSummary]:
    """Sample the references, score every pixel by a fit that has not seen it, and fit to all."""
    reader = ReferenceReader(sources, request, screen, engine)
    references, bands, sample = reader.sampled()
    first = references[0]
    subspace = Subspace.of(sample.spectra)
    mixtures = _fold_mixtures(subspace, sample, engine)
    objects, specks = _held_out_peaks(reader.scenes(bands), mixtures)
    odd_objects, odd_specks = map(calibration.suspects_among, (objects, specks))
    threshold = calibration.threshold_over(objects[len(odd_objects) :])
    speck_threshold = _SPECK_MARGIN * calibration.threshold_over(specks[len(odd_specks) :])
    odd = odd_objects + [s for s in odd_specks if not any(map(s.touches, odd_objects))]
    if odd:
        sample = sample.without(odd)
        subspace = Subspace.of(sample.spectra)
    mixture = fit_mixture(subspace, sample.spectra, sample.grains)
    usual = Usual.of(mixture, evenly(sample.spectra, _CHECKED_PIXELS))
    fit = Inspection(mixture, usual, min(threshold / speck_threshold, _MOST_SPECK_WEIGHT))

    pixels = sum(reference.pixels for reference in references)
    rate = 1e6 * calibration.FALSE_OBJECTS / pixels
    surprise = _unseen_over_fitted(sample, mixtures, mixture)
    suspects = [_suspect(references[peak.reference], peak) for peak in odd]
    notes = [
        *reading_notes(references, bands),
        *_advice(rate, surprise),
        *map(_suspect_note, suspects),
    ]
    model = InspectionModel(
        fit,
        first.band_count,
        bands,
        next((it.wavelengths for it in references if it.wavelengths is not None), None),
        Settings(detector="inspection", screen=screen),
        threshold=threshold,
        references=first.corrections,
        notes=tuple(notes),
        sources=Manifest.joined(reference.manifest for reference in references),
    )
    return model, LearningSummary(
        references=[reference.name for reference in references],
        pixels=pixels,
        bands_used=len(bands),
        components=len(mixture.spectra),
        threshold=threshold,
        false_objects_per_million_pixels=rate,
        more_references_would_help=surprise > _SETTLED,
        suspects=suspects,
        notes=notes,
    )


def _fold_mixtures(subspace: Subspace, sample: CleanSample, engine: Engine) -> list[Mixture]:
    """For each fold, a fit to the pixels that are clear of it."""
    # A reference of one line has no second row of blocks, and nothing is clear of a small patch.
    seen = [clear if clear.mean() > 0.1 else ~clear for clear in sample.clear.T]
    tasks = ((subspace, sample.spectra[own], sample.grains[own]) for own in seen)
    return list(engine.map("Fitting", fit_mixture, tasks, FOLDS))


def _held_out_peaks(
    scenes: Iterator[PreparedScene], mixtures: Sequence[Mixture]
) -> tuple[list[Peak], list[Peak]]:
    """The highest of all the references: of pooled scores, and of single pixels'."""
    objects: list[Peak] = []
    specks: list[Peak] = []
    for index, scene in enumerate(scenes):
        scores = held_out_scores(scene, mixtures)
        specks = calibration.highest(specks + calibration.peaks_in(scores, index))
        pool_in_place(scores, speck_weight=0)
        objects = calibration.highest(objects + calibration.peaks_in(scores, index))
    return objects, specks


def _unseen_over_fitted(sample: CleanSample, mixtures: Sequence[Mixture], whole: Mixture) -> float:
    """How much higher the top scores are for pixels that a fit has not seen than for its own."""
    spectra, folds = (evenly(values, _CHECKED_PIXELS) for values in (sample.spectra, sample.folds))
    unseen = np.concatenate([it.scores(spectra[folds == k]) for k, it in enumerate(mixtures)])
    top_unseen, top_fitted = (float(np.quantile(s, 0.99)) for s in (unseen, whole.scores(spectra)))
    return top_unseen / max(top_fitted, 1e-9)


def _advice(rate: float, surprise: float) -> Iterator[str]:
    count = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
    yield f"Expect about {count} false object(s) in a million pixels of samples like these."
    if surprise > _SETTLED:
        yield (
            f"More references would help: parts that the fit had not seen score up to "
            f"{surprise:.1f} times as high as those that it had."
        )
    else:
        yield (
            "More references would hardly change the model, since parts that the fit had not seen "
            "score like the rest. They would only make false objects rarer."
        )


def _suspect_note(suspect: Suspect) -> str:
    return (
        f"{suspect['file']}: the place at row {suspect['row']}, column {suspect['column']} is "
        f"unlike all the rest (score {suspect['score']:.4g}), and may be contamination. It was "
        "left out of the model. If it is clean, add a reference that shows more of its kind."
    )


def _suspect(reference: Reference, peak: Peak) -> Suspect:
    top, left = reference.origin
    return Suspect(
        file=reference.name, row=top + peak.row, column=left + peak.column, score=peak.score
    )
