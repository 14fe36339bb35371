"""Estimators of the form αS + βI, which need only a few sums and no eigenvalues.

The weight functions are plain arithmetic, so that local RX can compile these very formulas.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .spectrum import Shrunk, Spectrum, total


def lw_weights(n: Any, p: int, trace: Any, square: Any, fourth: Any) -> tuple[Any, Any]:
    """Ledoit and Wolf's (2004) α and β from tr S, tr S² and the mean of |x − mean|⁴."""
    spread = np.maximum(square - trace**2 / p, 1e-300)
    noise = (fourth - square) / n
    # With two distinct samples the noise is zero, and what is computed is rounding error.
    intensity = np.minimum(noise * (n * noise > 1e-12 * square), spread) / spread
    return 1 - intensity, intensity * trace / p


def oas_weights(n: Any, p: int, trace: Any, square: Any, fourth: Any) -> tuple[Any, Any]:
    """The oracle-approximating α and β (Chen et al. 2010), in scikit-learn's form."""
    spread = np.maximum((n + 1) * (square - trace**2 / p), 1e-300)
    intensity = np.minimum(square + trace**2, spread) / spread
    return 1 - intensity, intensity * trace / p


def _blend(spectrum: Spectrum, weights: Callable[..., tuple[Any, Any]]) -> Shrunk:
    values = spectrum.values
    sums = total(values), total(values**2), spectrum.fourth
    alpha, beta = weights(spectrum.count, values.shape[-1], *sums)
    return Shrunk(alpha * values + beta)


def sample(spectrum: Spectrum) -> Shrunk:
    """The unbiased sample covariance."""
    return Shrunk(spectrum.values * (spectrum.count / spectrum.freedom))


def lw_linear(spectrum: Spectrum) -> Shrunk:
    """Ledoit and Wolf's linear shrinkage."""
    return _blend(spectrum, lw_weights)


def oas(spectrum: Spectrum) -> Shrunk:
    """Oracle-approximating shrinkage."""
    return _blend(spectrum, oas_weights)
