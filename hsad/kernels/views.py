"""The inner loops of `auto` for large scenes. `detectors/auto` has the same in NumPy."""

import numpy as np

from .._types import Floats, Ints, Numbers
from . import compiled


@compiled
def centred(stored: Numbers, centre: Floats, gain: Floats, out: Floats) -> None:
    for n in range(len(stored)):
        for b in range(len(centre)):
            out[n, b] = (stored[n, b] - centre[b]) * gain[b]


@compiled(reassociate=True)
def spectral_measures(
    pixels: Floats,
    products: Floats,
    bump_scales: Floats,
    damping: Floats,
    largest: float,
    out: Floats,
) -> None:
    """Each pixel's three lengths and its features, from its matched filters and components."""
    bands, zero = pixels.shape[1], out.dtype.type(0)
    ones, twos, fours = bump_scales[0], bump_scales[1], bump_scales[2]
    # Zeros after the last band let one loop serve runs of every width. Their scales are zero too.
    matched = np.zeros(bands + 3, out.dtype)
    for n in range(len(pixels)):
        whole = narrow = part = zero
        for b in range(bands):
            matched[b] = products[n, b]
            whole += pixels[n, b] * products[n, b]
        for b in range(bands):
            one = matched[b]
            two = one + matched[b + 1]
            four = two + matched[b + 2] + matched[b + 3]
            x, y, z = one * one * ones[b], two * two * twos[b], four * four * fours[b]
            narrow += x * x + y * y + z * z
        for k in range(len(damping)):
            component = products[n, bands + k]
            part += component * component
            out[n, 3 + k] = component * damping[k]
        out[n, 0] = np.sqrt(np.sqrt(narrow))
        out[n, 1] = np.sqrt(part)
        out[n, 2] = np.sqrt(max(whole, part))
        if not out[n, 0] + out[n, 2] < largest:  # no feature is much longer than RX
            for k in range(out.shape[1]):
                out[n, k] = max(out[n, k], -largest) if out[n, k] < largest else largest


@compiled
def add_closeness(
    features: Floats,
    skipped: int,
    weights: Floats,
    offsets: Ints,
    first: int,
    floor: float,
    totals: Floats,
) -> None:
    """See `detectors.auto.contrast.add_closeness`. Every inner loop runs along a row."""
    rows, count, columns = features.shape
    squares, both = np.empty(columns, features.dtype), np.empty(columns, features.dtype)
    for lower in range(first, rows):
        for o in range(len(offsets)):
            upper, across, ring = lower - offsets[o, 0], offsets[o, 1], offsets[o, 2]
            width = columns - abs(across)
            if upper < 0 or width <= 0:
                continue
            # Unsigned, so that no test for a negative index keeps the loops from being vectorised.
            here, there, length = (
                np.uintp(max(-across, 0)),
                np.uintp(max(across, 0)),
                np.uintp(width),
            )
            for c in range(length):
                squares[c] = floor
            for k in range(skipped, count - 3, 4):
                for c in range(length):
                    w = features[upper, k, here + c] - features[lower, k, there + c]
                    x = features[upper, k + 1, here + c] - features[lower, k + 1, there + c]
                    y = features[upper, k + 2, here + c] - features[lower, k + 2, there + c]
                    z = features[upper, k + 3, here + c] - features[lower, k + 3, there + c]
                    squares[c] += w * w + x * x + y * y + z * z
            for k in range(count - (count - skipped) % 4, count):
                for c in range(length):
                    w = features[upper, k, here + c] - features[lower, k, there + c]
                    squares[c] += w * w
            for c in range(length):
                both[c] = weights[upper, here + c] * weights[lower, there + c]
                squares[c] = both[c] / np.sqrt(squares[c])
            for row, start in ((upper, here), (lower, there)):
                for c in range(length):
                    totals[row, ring, start + c] += squares[c]
                    totals[row, 2 + ring, start + c] += both[c]
