"""The rim of a resampled image, whose pixels are part ground and part fill."""

import numpy as np

from ..._types import Bools, Floats

_WIDEST = 3
_LEAST_PIXELS = 20
_AROUND = [(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]


def blended_rim(brightness: Floats, valid: Bools, fill: Bools) -> Bools:
    """The rings of valid pixels around the fill that differ from the ground just inside them."""
    rim = np.zeros_like(valid)
    if not fill.any():
        return rim
    rings, reached = [], fill
    for _ in range(_WIDEST + 2):
        grown = _grown(reached)
        rings.append(grown & ~reached & valid)
        reached = grown
    steps = [_inward_steps(brightness, *rings[k : k + 2]) for k in range(_WIDEST + 1)]
    if min(map(len, steps)) < _LEAST_PIXELS:
        return rim
    usual = np.quantile(steps[_WIDEST], 0.95)
    for ring, step in zip(rings[:_WIDEST], steps, strict=False):
        # A twentieth would be over the usual by chance. Far over it, a smaller share is proof.
        margin = 2 / np.sqrt(len(step))
        if np.mean(step > usual) < 0.12 + margin and np.mean(step > 3 * usual) < 0.04 + margin / 2:
            break
        rim |= ring
    return rim


def _grown(mask: Bools) -> Bools:
    tall = mask.copy()
    tall[1:] |= mask[:-1]
    tall[:-1] |= mask[1:]
    grown = tall.copy()
    grown[:, 1:] |= tall[:, :-1]
    grown[:, :-1] |= tall[:, 1:]
    return grown


def _inward_steps(brightness: Floats, ring: Bools, inner: Bools) -> Floats:
    """How far each pixel of a ring is from the touching pixels of the next, relative to both."""
    rows, columns = np.nonzero(ring)
    sums, counts = np.zeros((2, len(rows)))
    for down, across in _AROUND:
        there = (
            np.clip(rows + down, 0, len(ring) - 1),
            np.clip(columns + across, 0, ring.shape[1] - 1),
        )
        sums += np.where(inner[there], brightness[there], 0)
        counts += inner[there]
    touching = counts > 0
    own, inside = brightness[rows, columns][touching], sums[touching] / counts[touching]
    return np.abs(own - inside) / np.maximum(np.abs(own) + np.abs(inside), 1e-300)
