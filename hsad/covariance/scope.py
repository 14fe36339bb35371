"""SCOPE (Chen, Nguyen and Xu, arXiv 2511.14146) as a map from spectra to spectra."""

import numpy as np

from .._types import Bools, Floats
from .ball import move_to_radius
from .divergences import Divergence
from .linear import lw_linear
from .spectrum import Shrunk, Spectrum, root_mean_square, total
from .task_radii import WASSERSTEIN, TaskRadius


def scope(
    spectrum: Spectrum,
    divergence: Divergence,
    radius: Floats | float | TaskRadius | None,
    tau: float | None,
    linear_nominal: bool,
) -> Shrunk:
    """Shrink a batch of spectra. A ``radius`` of None is the asymptotic one."""
    nominal, replaced = _nominal(spectrum, divergence, radius is None, linear_nominal)
    target = _target(nominal, tau)
    if radius is None:
        radius = asymptotic_radius(nominal, spectrum.count, divergence)
    elif isinstance(radius, TaskRadius):
        if tau is None:
            target = radius.target(nominal)
        radius = task_radius(radius, nominal, spectrum.count, divergence, target)
    values = shrink(nominal, divergence, radius, target)
    return Shrunk(values, np.broadcast_to(radius, target.shape), target**-2, replaced)


def largest_radius(
    spectrum: Spectrum, divergence: Divergence, tau: float | None, linear_nominal: bool
) -> Floats:
    """The radius at which every eigenvalue reaches the target."""
    nominal, _ = _nominal(spectrum, divergence, False, linear_nominal)
    target = _target(nominal, tau)
    return divergence.to_target(nominal / target) * target**divergence.degree


def asymptotic_radius(nominal: Floats, count: Floats, divergence: Divergence) -> Floats:
    """Corollary 1's constant over n², with the nominal in place of the true covariance."""
    assert divergence.constant is not None
    unit = _target(nominal, None)
    b = nominal / unit
    with np.errstate(divide="ignore", invalid="ignore"):
        radius = divergence.constant(b) / count**2
    # The constant is 0/0 for a multiple of the identity, which is its own target.
    spherical = np.abs(b - 1).max(axis=-1, keepdims=True) < 1e-7
    return np.where(spherical, 0.0, radius) * unit**divergence.degree


def task_radius(
    rule: TaskRadius, nominal: Floats, count: Floats, divergence: Divergence, target: Floats
) -> Floats:
    """What a rule comes to in a divergence's own units."""
    radius = _radius_that_moves(nominal, divergence, rule.distance(nominal, count, target), target)
    if divergence.degree == 0:
        # KL and Stein multiply all small eigenvalues alike, which a detector does not see. They
        # help only at large radii, such as the asymptotic one of a small sample, so that is kept.
        radius = np.maximum(radius, asymptotic_radius(nominal, count, divergence))
    return radius


def _radius_that_moves(
    nominal: Floats, divergence: Divergence, distance: Floats, target: Floats
) -> Floats:
    """The radius that leaves the estimate at this squared Wasserstein distance from the nominal."""
    if divergence is WASSERSTEIN:
        return distance

    def path(gamma: Floats, b: Floats) -> tuple[Floats, Floats]:
        a = divergence.root(gamma, b)
        return a, WASSERSTEIN.generator(a, b, a - b)

    b, wanted = (nominal / target).reshape(-1, nominal.shape[-1]), (distance / target).ravel()
    a, moving = b.copy(), wanted > 0
    a[moving] = move_to_radius(path, b[moving], wanted[moving], wanted[moving] ** -0.5)
    radius = total(divergence.generator(a, b, a - b)).reshape(target.shape)
    return radius * target**divergence.degree


def shrink(
    nominal: Floats, divergence: Divergence, radius: Floats | float, target: Floats
) -> Floats:
    """Solve the paper's (P-Vec) for each spectrum of shape (..., p), where τ = target⁻²."""
    b = (nominal / target).reshape(-1, nominal.shape[-1])
    rho = np.broadcast_to(radius / target**divergence.degree, target.shape).ravel()
    largest = divergence.to_target(b)[:, 0]
    a = np.where((rho >= largest)[:, None], 1.0, b)
    binding = (rho > 0) & (rho < largest)
    b, rho = b[binding], rho[binding]
    # For large γ the gap is (1/b − b) compliance / γ, and d is half the gap² over compliance.
    near = np.maximum(b, 1e-16)
    start = np.sqrt(total((1 / near - near) ** 2 * divergence.compliance(near, near))[:, 0] / 2)
    a[binding] = move_to_radius(divergence.path, b, rho, start / np.sqrt(rho))
    return a.reshape(nominal.shape) * target


def _nominal(
    spectrum: Spectrum, divergence: Divergence, asymptotic: bool, linear_nominal: bool
) -> tuple[Floats, Bools]:
    """The centre of the ball: S, or Ledoit-Wolf's where asked for or where S will not do."""
    needs_full_rank = divergence.needs_full_rank or asymptotic
    replaced = (spectrum.singular & needs_full_rank) | linear_nominal
    nominal = spectrum.values
    if replaced.any():
        nominal = np.where(replaced, lw_linear(spectrum).values, nominal)
    usable = nominal[..., :1] > 0 if needs_full_rank else nominal[..., -1:] > 0
    return np.where(usable, nominal, np.nan), replaced


def _target(nominal: Floats, tau: float | None) -> Floats:
    if tau is not None:
        return np.full_like(nominal[..., :1], tau**-0.5)
    return root_mean_square(nominal)
