"""Ledoit and Wolf's nonlinear shrinkage: the analytical form (2020) and QIS (2022)."""

from collections.abc import Callable

import numpy as np

from .._types import Floats
from .spectrum import Shrunk, Spectrum

LW_NONLINEAR_FREEDOM = 12
"""The kernel's half-width √5 n^-⅓ must be below 1."""
_ROOT5 = np.sqrt(5.0)

_Formula = Callable[[Floats, float, float, int], tuple[Floats, float | None]]
"""(positive eigenvalues, c, n, p) -> (their shrunk values, the null directions' when c > 1)."""


def lw_nonlinear(spectrum: Spectrum) -> Shrunk:
    """Analytical nonlinear shrinkage."""
    return Shrunk(_each(spectrum, _analytical, LW_NONLINEAR_FREEDOM))


def qis(spectrum: Spectrum) -> Shrunk:
    """Quadratic-inverse shrinkage, rescaled to the sample's trace."""
    values = _each(spectrum, _quadratic_inverse, 1)
    trace = spectrum.values.sum(axis=-1, keepdims=True) * spectrum.count / spectrum.freedom
    return Shrunk(values * trace / values.sum(axis=-1, keepdims=True))


def _each(spectrum: Spectrum, formula: _Formula, least_freedom: int) -> Floats:
    """Apply a formula spectrum by spectrum: each one builds a p × p kernel.

    The published formulas assume rank min(p, n), which repeated samples or features break. With
    n < p the rank then stands in for n in the ratio c. With n ≥ p it stands in for p, and the
    directions without variance get the smallest shrunk value.
    """
    p = spectrum.values.shape[-1]
    shrunk = np.full(spectrum.values.shape, np.nan)
    for index in np.ndindex(shrunk.shape[:-1]):
        n = spectrum.freedom[index].item()
        values = spectrum.values[index]
        kept = values[values > 0]
        if n < least_freedom or not kept.size:
            continue
        scale = kept[-1] * spectrum.count[index].item() / n
        ratio = p / kept.size if n < p else kept.size / n
        moved, null = formula(kept / kept[-1], ratio, n, p if n < p else kept.size)
        filler = np.full(p - kept.size, moved.min() if null is None else null)
        shrunk[index] = scale * np.concatenate([filler, moved])
    return shrunk


def _hilbert_kernel(x: Floats) -> Floats:
    """The Hilbert transform of the Epanechnikov kernel."""
    with np.errstate(divide="ignore", invalid="ignore"):
        edge = (1 - x**2 / 5) * np.log(np.abs((_ROOT5 - x) / (_ROOT5 + x)))
        closed = -0.3 * x + 3 / (4 * _ROOT5) * np.where(np.abs(x) == _ROOT5, 0.0, edge)
        # The closed form cancels in the tails, which real spectra reach.
        y = 5 / x**2
        series = -3 / x * (1 / 3 + y * (1 / 15 + y * (1 / 35 + y / 63)))
    return np.where(np.abs(x) < 100, closed, series) / np.pi


def _analytical(values: Floats, c: float, n: float, p: int) -> tuple[Floats, float | None]:
    h = n ** (-1 / 3)
    widths = h * values
    x = (values[:, None] - values) / widths
    weights = 1 / (widths * values.size)
    density = np.pi * values * (3 / (4 * _ROOT5) * np.maximum(1 - x**2 / 5, 0) @ weights)
    hilbert = np.pi * values * (_hilbert_kernel(x) @ weights)
    if c <= 1:
        return values / ((c * density) ** 2 + (1 - c - c * hilbert) ** 2), None
    at_zero = _hilbert_kernel(np.array(-1 / h)) * weights.sum()
    return values / (density**2 + hilbert**2), float(1 / (np.pi * (c - 1) * at_zero))


def _quadratic_inverse(values: Floats, c: float, n: float, p: int) -> tuple[Floats, float | None]:
    h = (min(c**2, c**-2) / p) ** 0.35
    inverse = 1 / values
    gap = 1 - inverse[:, None] / inverse
    spread = gap**2 + h**2
    theta, eta = (gap / spread).mean(axis=1), (h / spread).mean(axis=1)
    if c <= 1:
        return values / ((1 - c + c * theta) ** 2 + (c * eta) ** 2), None
    return values / (theta**2 + eta**2), float(1 / ((c - 1) * inverse.mean()))
