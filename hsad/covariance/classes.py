"""The estimators as scikit-learn classes. Only this module imports scikit-learn."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from .._types import Floats
from .cross_validation import fold_moments
from .estimators import Estimator, choose, scope_name
from .fit import Sample
from .moments import Moments


class _Shrinkage(EmpiricalCovariance):
    """Fitting, distances and likelihood, for whichever estimator a subclass names."""

    store_precision = True

    def __init__(self, *, assume_centered: bool = False) -> None:
        self.assume_centered = assume_centered

    def _estimator(self) -> Estimator:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit on samples of shape (n, p). ``y`` is ignored."""
        estimator = self._estimator()
        samples = validate_data(self, X, dtype=np.float64)
        if estimator.radius == "cv":
            folds = fold_moments(samples, self.random_state)
        else:
            folds = [Moments.of(samples)]
        self._fit = Sample(folds, centred=not self.assume_centered).fit(estimator)
        self.location_ = self._fit.mean
        self.covariance_ = self._fit.covariance
        self.precision_ = self._fit.precision
        for name, value in self._fit.chosen.items():
            setattr(self, f"{name}_", value)
        return self

    def mahalanobis(self, X: ArrayLike) -> Floats:
        """The squared Mahalanobis distance of each sample, shape (n,)."""
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=np.float64, reset=False)
        white = (samples - self.location_) @ self._fit.whitener
        return np.vecdot(white, white)

    def score(self, X_test: ArrayLike, y: Any = None) -> float:
        """The mean Gaussian log-likelihood of the samples; −∞ for a singular estimate."""
        distances = self.mahalanobis(X_test)
        values = self._fit.shrunk.values
        if not values.all():
            return -np.inf
        return float(-(distances.mean() + np.log(2 * np.pi * values).sum()) / 2)


class SCOPE(_Shrinkage):
    """The distributionally robust covariance and precision of Chen, Nguyen and Xu.

    The estimate maximises log det Σ − τ‖Σ‖²/2 subject to D(Σ, S) ≤ ρ, where S divides by n.

    Parameters
    ----------
    divergence : {'kl', 'wasserstein', 'symmetrized-stein', 'frobenius', 'weighted-frobenius'}
    radius : 'asymptotic', 'cv', 'detection', 'search' or float, optional
        ρ. The default is 'asymptotic', or 'cv' for the two Frobenius divergences. Those two aim at
        the covariance. 'detection' aims at `mahalanobis` as an anomaly score and 'search' at
        matched filters, and both suit 'wasserstein' best.
    tau : float, optional
        Eigenvalues move toward τ^-½. The default is p / ‖S‖², but 'search' sets a larger one.
    nominal : {'sample', 'lw-linear'}
        The centre of the ball. A singular sample covariance gives way to 'lw-linear' wherever the
        divergence or the asymptotic radius needs full rank.
    assume_centered : bool
        Take the mean to be zero.
    random_state : int
        Seeds the folds of 'cv'.

    Attributes
    ----------
    location_ : array of shape (p,)
    covariance_, precision_ : arrays of shape (p, p)
    radius_, tau_ : float
    nominal_ : str
        The values that were used.

    Examples
    --------
    >>> samples = np.random.default_rng(0).normal(size=(20, 30))
    >>> model = SCOPE().fit(samples)
    >>> model.nominal_, np.allclose(model.covariance_ @ model.precision_, np.eye(30))
    ('lw-linear', True)

    References
    ----------
    Chen, Nguyen and Xu, SCOPE, arXiv 2511.14146.
    """

    def __init__(
        self,
        divergence: str = "kl",
        *,
        radius: float | str | None = None,
        tau: float | None = None,
        nominal: str = "sample",
        assume_centered: bool = False,
        random_state: int = 0,
    ) -> None:
        self.divergence = divergence
        self.radius = radius
        self.tau = tau
        self.nominal = nominal
        self.assume_centered = assume_centered
        self.random_state = random_state

    def _estimator(self) -> Estimator:
        return choose(scope_name(self.divergence), self.radius, self.tau, self.nominal)


class LedoitWolfNonlinear(_Shrinkage):
    """Analytical nonlinear shrinkage (Ledoit and Wolf 2020).

    Its kernel needs 12 degrees of freedom. Smaller samples get `QIS`, the same authors' successor,
    and ``method_`` says which ran. ``assume_centered`` and the other attributes are as in `SCOPE`.

    References
    ----------
    Ledoit and Wolf, Analytical nonlinear shrinkage of large-dimensional covariance matrices, 2020.

    Examples
    --------
    >>> LedoitWolfNonlinear().fit(np.random.default_rng(0).normal(size=(20, 5))).covariance_.shape
    (5, 5)
    """

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Fit on samples of shape (n, p). ``y`` is ignored."""
        freedom = len(validate_data(self, X)) - (not self.assume_centered)
        enough = freedom >= choose("lw-nonlinear").least_freedom
        self.method_ = "lw-nonlinear" if enough else "qis"
        return super().fit(X)

    def _estimator(self) -> Estimator:
        return choose(self.method_)


class QIS(_Shrinkage):
    """Quadratic-inverse shrinkage (Ledoit and Wolf 2022), with attributes as in `SCOPE`.

    References
    ----------
    Ledoit and Wolf, Quadratic shrinkage for large covariance matrices, 2022.

    Examples
    --------
    >>> QIS().fit(np.random.default_rng(0).normal(size=(20, 5))).covariance_.shape
    (5, 5)
    """

    def _estimator(self) -> Estimator:
        return choose("qis")


class _WassersteinBall(_Shrinkage):
    def __init__(
        self, *, radius: float | str = "cv", assume_centered: bool = False, random_state: int = 0
    ) -> None:
        self.radius = radius
        self.assume_centered = assume_centered
        self.random_state = random_state


class WISE(_WassersteinBall):
    """Wasserstein inverse-covariance shrinkage (Nguyen, Kuhn and Mohajerin Esfahani 2022).

    ``radius`` is 'cv', 'detection', 'search' or a bound on the squared Wasserstein distance. The
    rest is as in `SCOPE`.

    References
    ----------
    Nguyen, Kuhn and Mohajerin Esfahani, Distributionally robust inverse covariance estimation: the
    Wasserstein shrinkage estimator, 2022.

    Examples
    --------
    >>> WISE().fit(np.random.default_rng(0).normal(size=(20, 5))).covariance_.shape
    (5, 5)
    """

    def _estimator(self) -> Estimator:
        return choose("wise", self.radius)


class WDRCOE(_WassersteinBall):
    """The Wasserstein distributionally robust covariance (Yue, Rychener, Kuhn and Nguyen 2024).

    ``radius`` is as in `WISE`. Zero eigenvalues stay zero, and ``precision_`` is then the
    pseudo-inverse. The rest is as in `SCOPE`.

    References
    ----------
    Yue, Rychener, Kuhn and Nguyen, A geometric unification of distributionally robust covariance
    estimators: shrinking the spectrum by inflating the ambiguity set, 2024.

    Examples
    --------
    >>> WDRCOE().fit(np.random.default_rng(0).normal(size=(20, 5))).covariance_.shape
    (5, 5)
    """

    def _estimator(self) -> Estimator:
        return choose("w-drcoe", self.radius)
