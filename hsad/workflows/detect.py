"""`hsad.detect`: from a file or an array to a `Detection`."""

from collections.abc import Callable, Sequence
from typing import Any

from .._types import PathLike, Progress
from ..detectors.model import Model
from ..detectors.registry import OPTIONS, choose_method
from ..image.ranges import Bands, Crop
from ..io.layers import images
from ..plugin import Detector
from ..scene.request import SceneRequest
from .detection import Detection, as_model, marks_paths
from .outputs import Outputs
from .run import Plan, carry_out


def detect(
    cube: Any,
    *,
    detector: str | Detector | Callable[..., Any] | None = None,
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
    seed: int | None = None,
    screen: bool | None = None,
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
    **options: Any,
) -> Detection:
    """Score every pixel of a hyperspectral image by how anomalous it is.

    Parameters
    ----------
    cube : path, catalogue name, Cube, (rows, columns, bands) array or xarray.DataArray
    detector : str, hsad.plugin.Detector or function, optional
        'auto', 'rx', 'crd', 'subspace-rx', 'cluster-rx', 'utd', 'rxd-utd', '2s-glrt', 'pca-tlrsr',
        'aed', 'frfe-rx', 'kifd', 'iforest', or a plug-in's name. The default is 'rx' if there is an
        ``estimator`` or a ``window``, and otherwise 'auto'. A function gets a float64 (rows,
        columns, bands) array, with NaN at invalid pixels, and gives (rows, columns) scores.
    estimator : str or scikit-learn covariance estimator, optional
        Such as 'sample', 'lw-linear' or 'kl-scope'.
    radius, tau, nominal : optional
        As in `hsad.covariance.SCOPE`. The radius 'detection' is made for RX with 'w-scope'.
    window : (inner, outer), optional
        Odd widths. The background is then the ring between the two squares.
    local_mean : bool
        Take only the mean from the ring, and one covariance from the whole background.
    trim : float, optional
        Refit without this share of the highest-scoring pixels.
    components, noise_whitened : int, optional; bool
        Work on this many principal components, or noise-whitened (MNF) ones.
    max_size : int, optional
        For 'auto': the width in pixels of the largest object sought, 135 by default.
    subspace, clusters, regularization : optional
        For 'subspace-rx', 'cluster-rx' and 'crd'. `hsad detect --help` shows every default.
    seed : int, optional
        Seeds all that is random, such as the folds of a 'cv' radius. The default is 0.
    screen : bool, optional
        Drop noisy bands and repair defects first. By default on for 'auto', and otherwise off.
    exclude : path or (rows, columns) array, optional
        Nonzero at pixels to leave out of both the fit and the scores.
    dark, white : path, Cube or array, optional
        References with the cube's columns and bands, to flat-field it by.
    model : path, Model or Detection, optional
        Score against what was learnt from other cubes, instead of fitting a background.
    background, truth : path or (rows, columns) array, optional
        Nonzero at the pixels to learn from, and at the anomalies. Labels serve only the AUC.
    within : path or (rows, columns) array, optional
        Score only this area. Like every mask, it may be a file of polygons or points, as
        `FILE` or `FILE:LAYER`, or a georeferenced image of any extent.
    crop : 'R0:R1,C0:C1' or two slices, optional
    bands : str or indices, optional
        Such as '0:100,120' or '400-1340nm,1450-1790nm'.
    wavelengths : path, 'START:STOP' or a number for each band, optional
        In place of the cube's own, such as '400:1000'.
    variable, shape, nodata : optional
        As in `hsad.read_cube`.
    marks : path or list of paths, optional
        Marks from a review, to rank the objects by. They change no score.
    jobs : int, optional
        Cores to use; all by default.
    scheduler : str, optional
        'local' or a Dask scheduler's address.
    progress : callable, optional
        Called with a stage's name, the steps done and the steps in all.
    **options
        Those of a published detector or a plug-in, such as ``trees=100`` for 'iforest'.

    Returns
    -------
    Detection
        The scores, from which come masks, objects, a review and files.

    References
    ----------
    Reed and Yu, Adaptive multiple-band CFAR detection of an optical pattern with unknown spectral
    distribution, 1990 (RX). Chen, Nguyen and Xu, arXiv 2511.14146 (SCOPE).

    Examples
    --------
    >>> import numpy as np
    >>> image = np.random.default_rng(0).normal(size=(40, 50, 10))
    >>> image[7, 9] += 5
    >>> best = detect(image, estimator="kl-scope").objects()[0]
    >>> best.row, best.column
    (7, 9)
    """
    given = dict(locals())
    options |= {name: given[name] for name in OPTIONS}
    method = choose_method(as_model(model), detector, **options)
    plan = Plan(SceneRequest.among(given), method, Outputs(marks=marks_paths(marks)))
    return carry_out(plan, cube, jobs, scheduler, progress)
