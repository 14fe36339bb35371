"""SCOPE from a covariance matrix alone."""

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats
from ..errors import InputError, OptionError
from .divergences import DIVERGENCES
from .estimators import choose, scope_name
from .fit import Fit
from .spectrum import Spectrum


def scope_pair(
    covariance: ArrayLike,
    *,
    divergence: str = "kl",
    radius: float | str = "asymptotic",
    tau: float | None = None,
    n_samples: int | None = None,
) -> tuple[Floats, Floats]:
    """SCOPE's covariance and precision matrices for a nominal covariance S.

    The covariance maximises log det Σ − τ‖Σ‖²/2 subject to D(Σ, S) ≤ radius.

    Parameters
    ----------
    covariance : array of shape (p, p)
        The nominal: symmetric and positive semidefinite. It may be singular only for
        'wasserstein' and 'frobenius' with a radius other than 'asymptotic'.
    divergence : {'kl', 'wasserstein', 'symmetrized-stein', 'frobenius', 'weighted-frobenius'}
    radius : float, 'asymptotic', 'detection' or 'search'
    tau : float, optional
        Eigenvalues move toward τ^-½. The default is p / ‖S‖².
    n_samples : int, optional
        The number of samples behind S, which every radius but a number needs.

    Returns
    -------
    covariance, precision : arrays of shape (p, p)

    Examples
    --------
    >>> covariance, precision = scope_pair([[1.0, 0.0], [0.0, 9.0]], radius=0.1)
    >>> covariance.diagonal().round(2)
    array([1.72, 7.19])

    References
    ----------
    Chen, Nguyen and Xu, SCOPE, arXiv 2511.14146.
    """
    estimator = choose(scope_name(divergence), radius, tau)
    if estimator.radius == "cv":
        raise OptionError("A cv radius needs the samples: use SCOPE(radius='cv').fit(samples).")
    asymptotic = estimator.radius == "asymptotic"
    if isinstance(estimator.radius, str) and (n_samples is None or not n_samples >= 1):
        raise OptionError(
            f"The {estimator.radius} radius needs n_samples of at least 1; got {n_samples!r}. "
            "Give it, or a number as the radius."
        )
    values, vectors = _checked_eigh(covariance)
    # The rank is the matrix's own: a nominal need not be a sample covariance.
    cleaned = Spectrum.of(values, np.inf, np.nan)
    count = np.array([float(n_samples or 1)])
    spectrum = Spectrum(cleaned.values, count, count, cleaned.fourth)
    if spectrum.singular and (asymptotic or DIVERGENCES[divergence.lower()].needs_full_rank):
        raise InputError(
            f"The matrix is singular (rank {np.count_nonzero(spectrum.values)} of {len(values)}). "
            "Use divergence='wasserstein' with a number as the radius, or fit SCOPE on the "
            "samples, which then starts from the Ledoit-Wolf estimate."
        )
    fit = Fit(np.zeros(len(values)), vectors, estimator.shrink(spectrum))
    return fit.covariance, fit.precision


def _checked_eigh(covariance: ArrayLike) -> tuple[Floats, Floats]:
    given = np.asarray(covariance)
    if given.ndim != 2 or given.shape[0] != given.shape[1] or not given.size:
        raise InputError(f"A covariance matrix is square; got shape {given.shape}.")
    if given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise InputError("A covariance matrix holds real numbers, without NaN or infinity.")
    matrix = given.astype(float)
    slack = np.abs(matrix).max() * (1e-5 if given.dtype == np.float32 else 1e-10)
    if np.abs(matrix - matrix.T).max() > slack:
        raise InputError("The matrix is not symmetric. If rounding did that, pass (S + S.T) / 2.")
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    if values[0] < -slack or values[-1] <= 0:
        raise InputError(
            "A covariance matrix is positive semidefinite and not zero; this one's eigenvalues "
            f"run from {values[0]:g} to {values[-1]:g}."
        )
    return values, vectors
