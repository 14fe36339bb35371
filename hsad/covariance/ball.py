"""Move a batch of spectra to the edge of a divergence ball: the root-find of every robust model."""

from collections.abc import Callable

import numpy as np

from .._types import Floats

Path = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""(γ, b) -> (a, d(a, b)): where a multiplier γ moves the eigenvalues b, and how far that is."""

_LOG_LIMIT = 300.0  # keeps γ² finite
_TOLERANCE = 1e-13
_SECANT_STEPS = 16


def move_to_radius(path: Path, nominal: Floats, radius: Floats, start: Floats) -> Floats:
    """Solve Σ d = radius for each row of ``nominal`` (m, p), from the guesses ``start`` at γ.

    The distance falls as γ grows, nearly along a line on log-log axes, so secant steps converge
    in a few rounds. The paper's upper bounds on γ do not always hold; the bracket is found by
    expansion instead, and bisection takes over wherever a secant step is of no use.
    """
    moved = np.empty_like(nominal)
    active = np.arange(len(nominal))
    x = np.clip(np.log(np.maximum(start, 1e-300)), -_LOG_LIMIT, _LOG_LIMIT)
    low, high = np.full_like(x, -np.inf), np.full_like(x, np.inf)
    last_x, last_miss = np.full_like(x, np.nan), np.full_like(x, np.nan)
    for step in range(200):
        with np.errstate(all="ignore"):
            moved[active], distance = path(np.exp(x)[:, None], nominal[active])
            miss = np.log(distance.sum(axis=1) / radius[active])
            low, high = np.where(miss > 0, x, low), np.where(miss > 0, high, x)
            slope = (miss - last_miss) / (x - last_x) if step else np.full_like(x, -2.0)
            reach = 8.0 * 2 ** min(step, 8)
            secant = x + np.clip(-miss / slope, -reach, reach)
            safe = np.where(np.isfinite(high - low), (low + high) / 2, x + np.sign(miss) * reach)
        useful = (low < secant) & (secant < high) & (step < _SECANT_STEPS or step % 2 == 0)
        following = np.clip(np.where(useful, secant, safe), -_LOG_LIMIT, _LOG_LIMIT)
        going = (np.abs(miss) > _TOLERANCE) & (high - low > _TOLERANCE) & (following != x)
        if not going.any():
            break
        last_x, last_miss, x = x[going], miss[going], following[going]
        active, low, high = active[going], low[going], high[going]
    return moved
