"""SCOPE's five divergences, in units of the target τ^-½, where τ = 1.

Each has a generator d(a, b), and a map from the multiplier γ and a nominal eigenvalue b to the
positive root a of 1/a − a = γ ∂d/∂a. Generators also take the gap a − b, because subtracting
loses it when γ is large; the root's own equation gives it in full.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._types import Floats
from .spectrum import total


@dataclass(frozen=True)
class Divergence:
    """One row of the paper's table of divergences."""

    generator: Callable[[Floats, Floats, Floats], Floats]
    """(a, b, a − b) -> d(a, b)."""
    root: Callable[[Floats, Floats], Floats]
    """(γ, b) -> a."""
    compliance: Callable[[Floats, Floats], Floats]
    """(a, b) -> (a − b) / (∂d/∂a)."""
    degree: int
    """d(sa, sb) = s^degree d(a, b)."""
    needs_full_rank: bool
    constant: Callable[[Floats], Floats] | None = None
    """b -> n²ρ of Corollary 1, for spectra whose mean square is 1."""

    def path(self, gamma: Floats, b: Floats) -> tuple[Floats, Floats]:
        """The moved eigenvalues, and their divergences from ``b``."""
        a = self.root(gamma, b)
        gap, rest = a - b, 1 - a
        implied = rest * (1 + a) * self.compliance(a, b) / (gamma * a)
        return a, self.generator(a, b, np.where(np.abs(gap) < np.abs(rest), implied, gap))

    def to_target(self, b: Floats) -> Floats:
        """The divergence of the target from ``b``, beyond which a radius changes nothing."""
        return total(self.generator(np.ones_like(b), b, 1 - b))


def _kl(a: Floats, b: Floats, gap: Floats) -> Floats:
    r = gap / b
    distance = (r - np.log(a / b)) / 2
    # That cancels for small r. With s = r / (2 + r), the logarithm is 2 artanh s.
    if (near := np.abs(r) < 0.06).any():
        r = r[near]
        s = r / (2 + r)
        square = s * s
        tail = 1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9 + square / 11)))
        distance[near] = s * (r / 2 - square * tail)
    return distance


def _kl_root(gamma: Floats, b: Floats) -> Floats:
    # Rationalised: the printed root cancels to zero for small b.
    return 2 * (2 + gamma) * b / (gamma + np.sqrt(gamma**2 + 8 * (2 + gamma) * b**2))


def _descend(x: Floats, newton_step: Callable[[Floats], Floats]) -> Floats:
    """Newton's method from above the root of a convex function, where it cannot overshoot."""
    for _ in range(60):
        step = newton_step(x)
        x = x - step
        if not (step > 1e-8 * x).any():  # convergence is quadratic, so this step was the last
            break
    return x


def _wasserstein_root(gamma: Floats, b: Floats) -> Floats:
    # u = √a solves u⁴ + γu² − γ√b u − 1 = 0. Dropping either positive term bounds it from above.
    s = np.sqrt(b)
    bound = np.minimum((s + np.sqrt(b + 4 / gamma)) / 2, np.cbrt(1 + gamma * s))

    def step(u: Floats) -> Floats:
        square = u * u
        return (square * square - 1 + gamma * u * (u - s)) / (4 * square * u + gamma * (2 * u - s))

    return _descend(np.minimum(bound, np.maximum(s, 1)), step) ** 2


def _stein_root(gamma: Floats, b: Floats) -> Floats:
    # a solves 2ba³ + γa² − 2ba − γb² = 0, bounded in the same way.
    bound = np.minimum(b * ((1 + np.hypot(1, gamma)) / gamma), 1 + np.cbrt(gamma * b / 2))
    g = gamma / (2 * b)
    gbb = gamma * b / 2

    def step(a: Floats) -> Floats:
        inner = a * (a + g) - 1
        return (a * inner - gbb) / (inner + a * (2 * a + g))

    return _descend(np.minimum(bound, np.maximum(b, 1)), step)


def _frobenius_root(gamma: Floats, b: Floats) -> Floats:
    share = gamma / (1 + 2 * gamma) * b
    return share + np.sqrt(share**2 + 1 / (1 + 2 * gamma))


def _kl_constant(b: Floats) -> Floats:
    p, inverse = b.shape[-1], total(b**-2)
    return ((p + 1) * inverse / (4 * (inverse - p))) ** 2 * total((1 - b**2) ** 2)


def _wasserstein_constant(b: Floats) -> Floats:
    p = b.shape[-1]
    return ((p + 1) * p / (16 * total(1 / b - b))) ** 2 * total((1 - b**2) ** 2 / b)


DIVERGENCES = {
    "kl": Divergence(
        generator=_kl,
        root=_kl_root,
        compliance=lambda a, b: 2 * a * b,
        degree=0,
        needs_full_rank=True,
        constant=_kl_constant,
    ),
    "wasserstein": Divergence(
        generator=lambda a, b, gap: (gap / (np.sqrt(a) + np.sqrt(b))) ** 2,
        root=_wasserstein_root,
        compliance=lambda a, b: a + np.sqrt(a * b),
        degree=1,
        needs_full_rank=False,
        constant=_wasserstein_constant,
    ),
    "symmetrized-stein": Divergence(
        generator=lambda a, b, gap: gap**2 / (2 * a * b),
        root=_stein_root,
        compliance=lambda a, b: 2 * a * a * b / (a + b),
        degree=0,
        needs_full_rank=True,
        constant=lambda b: _kl_constant(b) / 2,
    ),
    "frobenius": Divergence(
        generator=lambda a, b, gap: gap**2,
        root=_frobenius_root,
        compliance=lambda a, b: np.full_like(a, 0.5),
        degree=2,
        needs_full_rank=False,
    ),
    "weighted-frobenius": Divergence(
        generator=lambda a, b, gap: gap**2 / b,
        root=lambda gamma, b: _frobenius_root(gamma / b, b),
        compliance=lambda a, b: b / 2,
        degree=1,
        needs_full_rank=True,
    ),
}
