"""The published detectors as a plain reading of their descriptions would give them.

They share no code with hsad's. The tests take them as oracles, and a benchmark times them. Each
takes a float64 (rows, columns, bands) array without fill, and hsad's options.
"""

from collections.abc import Callable
from math import factorial
from typing import Any

import numpy as np
from scipy.linalg import circulant
from scipy.spatial.distance import pdist
from skimage import filters, measure, morphology
from sklearn.decomposition import KernelPCA
from sklearn.ensemble import IsolationForest

Array = np.ndarray


def scale(x: Array, axis: Any = (0, 1)) -> Array:
    return (x - x.min(axis)) / np.ptp(x, axis)


def pca(cube: Array, count: int) -> Array:
    pixels = cube.reshape(-1, cube.shape[2])
    axes = np.linalg.eigh(np.cov(pixels.T))[1][:, ::-1][:, :count]
    axes = axes * np.sign([axis[np.abs(axis).argmax()] for axis in axes.T])
    return (cube - pixels.mean(axis=0)) @ axes


def otsu(x: Array) -> float:
    return filters.threshold_otsu(np.round(255 * x).astype(np.uint8)) / 255


def two_step_glrt(cube: Array, window: tuple[int, int] = (7, 9)) -> Array:
    (inner, outer), (rows, columns, p) = window, cube.shape
    reach, gap = outer // 2, (outer - inner) // 2
    padded = np.pad(scale(cube), [(reach, reach), (reach, reach), (0, 0)], "symmetric")
    inside = np.zeros((outer, outer), bool)
    inside[gap:-gap, gap:-gap] = True
    scores = np.empty((rows, columns))
    for r, c in np.ndindex(rows, columns):
        square = padded[r : r + outer, c : c + outer]
        x, y = square[inside].T, square[~inside].T
        values, vectors = np.linalg.eigh(y @ y.T)
        kept = values > p * np.spacing(values[-1])
        inverse = vectors[:, kept] / values[kept] @ vectors[:, kept].T
        scores[r, c] = np.linalg.eigvalsh(x.T @ inverse @ x)[-1]
    return scores


def pca_tlrsr(cube: Array, components: int = 5, sparsity: float = 0.01) -> Array:
    def by_slices(function: Callable[..., Array], *tensors: Array) -> Array:
        slices = (np.moveaxis(np.fft.fft(tensor), 2, 0) for tensor in tensors)
        return np.fft.ifft(np.moveaxis(function(*slices), 0, 2)).real

    def lower(tensor: Array, t: float) -> Array:
        def each(slices: Array) -> Array:
            u, s, vh = np.linalg.svd(slices, full_matrices=False)
            return u * np.maximum(s - t * (s[:, 4:5] + 1e-6) / (s + 1e-6), 0)[:, None] @ vh

        return by_slices(each, tensor)

    def shorten(tensor: Array, t: float) -> Array:
        length = np.linalg.norm(tensor, axis=2, keepdims=True)
        return tensor * np.maximum(length - t, 0) / np.maximum(length, 1e-300)

    x = scale(pca(cube, components))
    s, y = np.zeros_like(x), np.zeros_like(x)
    for mu in 1e-4 * 1.1 ** np.arange(100):
        a = lower(x - s - y / mu, 1 / mu)
        s = shorten(x - a - y / mu, 0.06 / mu)
        y += mu * (a + s - x)
    ah = by_slices(lambda a: a.conj().mT, a)
    inverse = by_slices(lambda a: np.linalg.inv(a.conj().mT @ a + np.eye(x.shape[1])), a)
    j, p, q = np.zeros_like(inverse), np.zeros_like(inverse), np.zeros_like(x)
    for mu in 1e-4 * 1.1 ** np.arange(100):
        z = lower(j - p / mu, 1 / mu)
        e = shorten(x - by_slices(np.matmul, a, j) + q / mu, sparsity / mu)
        j = by_slices(np.matmul, inverse, z + p / mu + by_slices(np.matmul, ah, x - e + q / mu))
        p += mu * (z - j)
        q += mu * (x - by_slices(np.matmul, a, j) - e)
    return np.linalg.norm(e, axis=2)


def aed(cube: Array, area: int = 25, sigma_range: float = 0.5) -> Array:
    components = pca(cube, 3)
    z = (components - components.mean((0, 1))) / components.std((0, 1), ddof=1)
    images = np.clip(np.round(1000 * (z + 3) / 6), 0, 1000).transpose(2, 0, 1)
    gaps = [morphology.area_closing(i, area) - morphology.area_opening(i, area) for i in images]
    y = np.zeros(cube.shape[:2])
    for gap in scale(np.array(gaps), None):
        dilated = gap.copy()
        dilated[1:] = np.maximum(dilated[1:], dilated[:-1])
        dilated[:, 1:] = np.maximum(dilated[:, 1:], dilated[:, :-1])
        for region in measure.regionprops(measure.label(dilated > otsu(dilated), connectivity=2)):
            if region.area <= y.size / 100:
                y[*region.coords.T] += gap[*region.coords.T]
    y, guide = scale(y, None), scale(components)
    for i in (1, 2, 3):
        s = 5 * np.sqrt(3) * 2 ** (3 - i) / np.sqrt(63)
        for _ in ("rows", "columns"):
            y, guide = y.T, guide.transpose(1, 0, 2)
            steps = [(k, k - 1) for k in range(1, len(y))]
            for k, previous in steps + [(b, a) for a, b in reversed(steps)]:
                delta = 1 + 5 / sigma_range * np.abs(guide[k] - guide[previous]).sum(axis=1)
                y[k] += np.exp(-np.sqrt(2) * delta / s) * (y[previous] - y[k])
    return y


def frfe_rx(cube: Array, order_shift: float = 0.1) -> Array:
    p = cube.shape[2]
    base = 2 - 2 * np.cos(2 * np.pi * np.arange(p) / p)
    terms = [factorial(k) ** 2 / factorial(2 * k) * base**k for k in range(1, p // 4 + 1)]
    g = -2 * np.sum(terms, axis=0)
    h = circulant(np.fft.ifft(g).real) + np.diag(g)
    parities, spaces = np.linalg.eigh(np.eye(p)[-np.arange(p)])
    pairs = []
    for first, space in enumerate((spaces[:, parities > 0], spaces[:, parities < 0])):
        vectors = space @ np.linalg.eigh(space.T @ h @ space)[1][:, ::-1]
        pairs += [(first + 2 * k, vector) for k, vector in enumerate(vectors.T)]
    m, e = map(np.array, zip(*pairs, strict=True))
    spectra = np.roll(cube.reshape(-1, p), -(p // 2), axis=1)

    def transformed(order: float) -> Array:
        x = np.abs(spectra @ (e.T * np.exp(-1j * np.pi * order * m / 2) @ e))
        return (x - x.mean()) / x.std(ddof=1)

    def entropy(band: Array) -> float:
        shares = np.unique(np.round(255 * np.clip(band, 0, 1)), return_counts=True)[1] / len(band)
        return -(shares * np.log2(shares)).sum()

    best = max(np.arange(11) / 10, key=lambda order: max(map(entropy, transformed(order).T)))
    x = transformed(best + order_shift)
    x -= x.mean(axis=0)
    inverse = np.linalg.pinv(np.cov(x.T), p * np.finfo(float).eps, hermitian=True)
    return (x @ inverse * x).sum(axis=1).reshape(cube.shape[:2])


def _forest(pixels: Array, trees: int, share: float) -> Array:
    forest = IsolationForest(n_estimators=trees, max_samples=share, random_state=0)
    return -forest.fit(pixels).score_samples(pixels)


def iforest(cube: Array, trees: int = 1000, subsample: float = 0.03) -> Array:
    return _forest(cube.reshape(-1, cube.shape[2]), trees, subsample).reshape(cube.shape[:2])


def kifd(
    cube: Array, trees: int = 1000, subsample: float = 0.03, kernel_components: int = 300
) -> Array:
    pixels = scale(cube).reshape(-1, cube.shape[2])
    sample = np.random.default_rng(0).permutation(pixels)[:2000]
    kernel = KernelPCA(kernel_components, kernel="rbf", gamma=0.5 / pdist(sample).mean() ** 2)
    features = kernel.fit(sample).transform(pixels).reshape(*cube.shape[:2], -1)
    scores = iforest(features, trees, subsample)
    level, untouched = otsu(scores), np.ones(scores.shape, bool)
    for _ in range(5):
        for region in measure.regionprops(measure.label(scores > level, connectivity=2)):
            if region.area >= scores.size // 120:
                inside = tuple(region.coords.T)
                scores[inside], untouched[inside] = _forest(features[inside], 100, 0.5), False
    scores[untouched] = _forest(features[untouched], trees, subsample)
    return scores


PLAIN: dict[str, Callable[..., Array]] = {
    "2s-glrt": two_step_glrt,
    "pca-tlrsr": pca_tlrsr,
    "aed": aed,
    "frfe-rx": frfe_rx,
    "kifd": kifd,
    "iforest": iforest,
}
