"""WISE and W-DRCOE. As in W-SCOPE, the radius bounds the *squared* Wasserstein distance."""

import numpy as np

from .._types import Floats
from .ball import Path, move_to_radius
from .spectrum import Shrunk, Spectrum, total


def wise(spectrum: Spectrum, radius: Floats | float) -> Shrunk:
    """The robust precision estimator of Nguyen, Kuhn and Mohajerin Esfahani (2022), inverted."""
    return _solve(spectrum, radius, _raise, np.inf)


def w_drcoe(spectrum: Spectrum, radius: Floats | float) -> Shrunk:
    """The robust covariance of Yue et al. (2024). It is zero once the radius reaches tr S."""
    return _solve(spectrum, radius, _lower, 1.0)


def _raise(gamma: Floats, b: Floats) -> tuple[Floats, Floats]:
    root = np.sqrt(b)
    gap = 2 / (gamma * (root + np.sqrt(b + 4 / gamma)))
    return (root + gap) ** 2, gap**2


def _lower(gamma: Floats, b: Floats) -> tuple[Floats, Floats]:
    u = 2 * np.sqrt(gamma / 6) * np.sinh(np.arcsinh(1.5 * np.sqrt(6 * b / gamma)) / 3)
    square = u * u
    return square, (2 * square * u / gamma) ** 2  # the gap √b − u, from 2u³ + γu = γ√b


def _solve(spectrum: Spectrum, radius: Floats | float, path: Path, limit: float) -> Shrunk:
    """Work in units of the trace, in which ``limit`` is the farthest that the path goes."""
    trace = total(spectrum.values)
    unit = np.where(trace > 0, trace, np.nan)
    b = (spectrum.values / unit).reshape(-1, spectrum.values.shape[-1])
    rho = (radius / unit).ravel()
    a = np.where((rho >= limit)[:, None], 0.0, b)
    binding = (rho > 0) & (rho < limit)
    a[binding] = move_to_radius(path, b[binding], rho[binding], rho[binding] ** -0.5)
    return Shrunk(a.reshape(spectrum.values.shape) * unit, np.broadcast_to(radius, unit.shape))
