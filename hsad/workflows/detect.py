"""`hsad.detect`: from a file or an array to a `Detection`."""

import time
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._types import PathLike, Progress
from ..detectors.settings import OPTIONS, Settings, resolve
from ..engines.threads import Engine, open_engine
from ..errors import OptionError, naming
from ..image.ranges import Bands, Crop
from ..io import masks
from ..io.in_memory import is_labelled, labelled_scores
from ..io.selection import OpenedCube, ReadOptions
from ..passes.model import Model, read_model
from ..passes.prepare import prepare, score
from ..passes.scene import ScoreMap
from .detection import Detection, RunRecord


@dataclass(frozen=True)
class DetectionPlan:
    """All that decides a detection but the cube, checked once for any number of cubes."""

    reading: ReadOptions
    method: Settings | Model
    background: masks.Image | None = None

    @staticmethod
    def of(options: dict[str, Any]) -> "DetectionPlan":
        """From `detect`'s keywords. Others are ignored."""
        reading = {name: options.get(name) for name in ReadOptions.__dataclass_fields__}
        tuning = {name: options.get(name) for name in OPTIONS}
        if options.get("model") is None:
            return DetectionPlan(ReadOptions(**reading), resolve(tuning), options.get("background"))
        if tuning["detector"] == "rx":
            del tuning["detector"]
        if given := [name for name, value in tuning.items() if value]:
            raise OptionError(
                f"A model is already fitted. Leave out --{given[0].replace('_', '-')}."
            )
        model = read_model(Path(options["model"]))
        return DetectionPlan(ReadOptions(**reading), model, options.get("background"))

    @property
    def files(self) -> tuple[Path, ...]:
        """The inputs other than the cube."""
        model = (self.method.path,) if isinstance(self.method, Model) and self.method.path else ()
        return (*masks.files_of(self.reading.truth), *masks.files_of(self.background), *model)

    def absolute(self) -> "DetectionPlan":
        """The job with paths that mean the same in any working folder."""
        method = self.method
        if isinstance(method, Model) and method.path:
            method = replace(method, path=method.path.resolve())
        reading = replace(self.reading, truth=masks.absolute(self.reading.truth))
        return DetectionPlan(reading, method, masks.absolute(self.background))

    def run(self, opened: OpenedCube, engine: Engine) -> RunRecord:
        started, cube, method = time.perf_counter(), opened.cube, self.method
        background = None
        if self.background is not None:
            background = opened.mask(self.background, "background mask")
        with naming(cube.name):
            if isinstance(method, Model):
                scene = prepare(method.select_bands(cube), background, engine, keep_constant=True)
                method.select_bands(scene.cube)  # the survey may have found one of them empty
                scored = ScoreMap(scene.distances(method.background), {"pixels_used": 0})
                scored.background = method.background
                settings = method.facts | {"model": str(method.path)}
            else:
                scene = prepare(cube, background, engine)
                scored = score(scene, method)
                settings = settled(method, scored)
        return RunRecord(
            whole=opened.whole,
            crop=opened.crop,
            cube=scene.cube,
            labels=cube.labels,
            fit_on=scene.fit_on,
            scored=scored,
            settings=settings,
            inputs=(*cube.files, *self.files),
            seconds=time.perf_counter() - started,
        )


def settled(settings: Settings, scored: ScoreMap) -> dict[str, Any]:
    """The settings with what the detector chose. A radius's rule is kept beside its value."""
    options = settings.as_options()
    chosen = {key: value for key, value in scored.chosen.items() if key != "pixels_used"}
    if isinstance(options.get("radius"), str):
        options["radius_rule"] = options.pop("radius")
    if chosen.get("detector", settings.detector) != settings.detector:
        kept = {key: v for key, v in options.items() if key in ("components", "noise_whitened")}
        options = {"fallback_from": settings.detector} | kept
    return options | chosen


def detect(
    cube: Any,
    *,
    detector: str | None = None,
    estimator: Any = None,
    radius: float | str | None = None,
    tau: float | None = None,
    nominal: str | None = None,
    window: tuple[int, int] | str | None = None,
    local_mean: bool = False,
    trim: float | None = None,
    components: int | None = None,
    noise_whitened: bool = False,
    max_size: int | None = None,
    subspace: int | None = None,
    clusters: int | None = None,
    regularization: float | None = None,
    seed: int = 0,
    model: PathLike | None = None,
    background: masks.Image | None = None,
    truth: masks.Image | None = None,
    crop: Crop | None = None,
    bands: Bands | None = None,
    variable: str | None = None,
    shape: tuple[int, int] | str | None = None,
    nodata: float | str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Detection:
    """Score every pixel of a hyperspectral image by how anomalous it is.

    Parameters
    ----------
    cube : path, catalogue name, Cube, (rows, columns, bands) array or xarray.DataArray
    detector : {'auto', 'rx', 'crd', 'subspace-rx', 'cluster-rx', 'utd', 'rxd-utd'}, optional
        'rx' if there is an ``estimator`` or a ``window``, and otherwise 'auto'.
    estimator : str or scikit-learn covariance estimator, optional
        Such as 'sample', 'lw-linear' or 'kl-scope'.
    radius, tau, nominal : optional
        As in `hsad.covariance.SCOPE`.
    window : (inner, outer), optional
        Odd widths. The background is then the ring between the two squares.
    local_mean : bool
        Take only the mean from the ring, and one covariance from the whole background.
    trim : float, optional
        Refit without this share of the highest-scoring pixels.
    components, noise_whitened : int, optional; bool
        Work on this many principal components, or noise-whitened (MNF) ones.
    max_size : int, default 15
        For 'auto': the width in pixels of the largest object sought.
    subspace, clusters, regularization : default 3, 5 and 1e-6
        For 'subspace-rx', 'cluster-rx' and 'crd'.
    seed : int
        Seeds the folds of a 'cv' radius.
    model : path, optional
        Score against a background saved by `Detection.save` instead of fitting one.
    background, truth : path or (rows, columns) array, optional
        Nonzero at the pixels to learn from, and at the anomalies. Labels serve only the AUC.
    crop : 'R0:R1,C0:C1' or two slices, optional
    bands : str or indices, optional
        Such as '0:100,120' or '400-1340nm,1450-1790nm'.
    variable, shape, nodata : optional
        As in `hsad.read_cube`.
    jobs : int, optional
        Cores to use; all by default.
    scheduler : str, optional
        'local' or a Dask scheduler's address.
    progress : callable, optional
        Called with a stage's name, the steps done and the steps in all.

    Examples
    --------
    >>> import numpy as np
    >>> image = np.random.default_rng(0).normal(size=(40, 50, 10))
    >>> image[7, 9] += 5
    >>> best = detect(image, estimator="kl-scope").objects()[0]
    >>> best.row, best.column
    (7, 9)
    """
    job = DetectionPlan.of(locals())
    opened = job.reading.open(cube)
    with open_engine(jobs, scheduler, progress) as engine:
        run = job.run(opened, engine)
    for warning in run.scored.warnings:
        warnings.warn(warning, stacklevel=2)
    if is_labelled(cube):
        run = replace(run, labelled_scores=labelled_scores(cube, run.scores, run.cube.origin))
    return Detection(run)
