"""`hsad.search`: from a cube and a material's spectrum to a `Detection`."""

from collections.abc import Sequence
from typing import Any

from .._types import PathLike, Progress
from ..detectors.model import Model
from ..detectors.search.detector import Search, saved_background
from ..detectors.search.targets import Targets
from ..findings.kinds import Kind
from ..findings.objects import DetectedObject
from ..image.ranges import Bands, Crop
from ..io.layers import images
from ..scene.request import SceneRequest
from .detection import Detection, as_model, marks_paths
from .outputs import Outputs
from .run import Plan, carry_out


def search(
    cube: Any,
    target: Any = None,
    method: str = "ace",
    estimator: Any = None,
    screen: bool | None = None,
    *,
    like: Any = None,
    radius: float | str | None = None,
    tau: float | None = None,
    nominal: str | None = None,
    trim: float | None = None,
    seed: int = 0,
    exclude: images.Image | None = None,
    dark: Any = None,
    white: Any = None,
    model: PathLike | Model | Detection | None = None,
    background: images.Image | None = None,
    truth: images.Image | None = None,
    within: images.Image | None = None,
    crop: Crop | None = None,
    bands: Bands | None = None,
    wavelengths: Any = None,
    variable: str | None = None,
    shape: tuple[int, int] | str | None = None,
    nodata: float | str | None = None,
    marks: PathLike | Sequence[PathLike] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Detection:
    """Score every pixel of a hyperspectral image by how well it matches a target.

    With several targets a pixel takes its best score, and each object names its target.

    Parameters
    ----------
    cube : path, catalogue name, Cube, (rows, columns, bands) array or xarray.DataArray
    target : (bands,) or (k, bands) array, 'FILE', 'FILE:NAME', found object, or a list, optional
        A file is a spectral library, and NAME is any part of one spectrum's name. An object or a
        kind that was found stands for its mean spectrum.
    method : {'ace', 'matched-filter', 'cem', 'sam'}
        With z and s the whitened pixel and target less the mean, 'ace' is the squared cosine
        between them with its sign kept, and 'matched-filter' is zᵀs / sᵀs. 'cem' is that without
        removing the mean. 'sam' is minus the angle between the raw spectra, in radians.
    estimator : str or scikit-learn covariance estimator, optional
        The default is 'w-scope'.
    screen : bool, optional
        Drop noisy bands and repair defects first. On by default.
    like : (row, column), found object, or a list of them, optional
        Pixels to take as targets, counted from 0 in the image before any crop. An object stands
        for its peak.
    radius, tau, nominal : optional
        As in `hsad.covariance.SCOPE`. The default radius is 'search'.
    trim : float, optional
        Refit the background without this share of the best matches.
    model : path, Model or Detection, optional
        A background that global RX learnt, in place of the scene's own.
    **others
        As in `hsad.detect`.

    Returns
    -------
    Detection
        Its scores are highest for the best match.

    References
    ----------
    Kraut and Scharf, The CFAR adaptive subspace detector is a scale-invariant GLRT, 1999 (ACE).

    Examples
    --------
    >>> import numpy as np
    >>> image = np.random.default_rng(0).normal(size=(40, 50, 10))
    >>> image[7, 9] += np.arange(10)
    >>> image[30, 20] += np.arange(10)
    >>> [(found.row, found.column) for found in search(image, like=(7, 9)).objects()[:2]]
    [(7, 9), (30, 20)]
    """
    request = SceneRequest.among(locals())
    detector = Search(
        targets=Targets.of(_spectra_of(target), _pixels_of(like)),
        method=method,
        estimator=estimator,
        radius=radius,
        tau=tau,
        nominal=nominal,
        trim=trim,
        seed=seed,
        screen=screen,
        model=saved_background(as_model(model)),
    )
    plan = Plan(request, detector, Outputs(marks=marks_paths(marks)))
    return carry_out(plan, cube, jobs, scheduler, progress)


def _spectra_of(target: Any) -> Any:
    if isinstance(target, list | tuple):
        return list(map(_spectra_of, target))
    found = target.strongest if isinstance(target, Kind) else target
    return found.spectrum if isinstance(found, DetectedObject) else target


def _pixels_of(like: Any) -> Any:
    if isinstance(like, list | tuple):
        return tuple(map(_pixels_of, like))
    found = like.strongest if isinstance(like, Kind) else like
    return (found.row, found.column) if isinstance(found, DetectedObject) else like
