"""Plain, slow statements of what the package computes, and independent file writers."""

import pickle
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import sqrtm

import hsad

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
SCENES = [f"abu-airport-{k}" for k in (1, 2, 4)] + [f"abu-urban-{k}" for k in (1, 2, 5)]
SCENES += ["abu-beach-1", "hydice", "pavia", "san-diego-1", "san-diego-2"]
ENVI_TYPES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}


def plain_rx(image, fit_on=None):
    pixels = image.reshape(-1, image.shape[2]).astype(float)
    background = pixels if fit_on is None else pixels[fit_on.ravel()]
    gaps = pixels - background.mean(axis=0)
    scores = np.einsum("ij,ji->i", gaps, np.linalg.solve(np.cov(background.T), gaps.T))
    return scores.reshape(image.shape[:2])


def rx(cube, **options):
    return hsad.detect(cube, estimator="sample", **options).scores


def assert_reads(path, image, **options):
    cube = pickle.loads(pickle.dumps(hsad.read_cube(path, **options)))
    assert_array_equal(cube.read(), image)
    part = cube.crop(slice(3, 20), slice(5, 30)).crop(slice(1, 9), slice(2, 4))
    assert_array_equal(part.read(), image[4:12, 7:9])
    assert_allclose(rx(cube), plain_rx(image), rtol=1e-9)
    return cube


def ring_mask(shape, row, column, window):
    mask = np.zeros(shape[:2], bool)
    for width, value in ((window[1], True), (window[0], False)):
        top = min(max(row - width // 2, 0), shape[0] - width)
        left = min(max(column - width // 2, 0), shape[1] - width)
        mask[top : top + width, left : left + width] = value
    return mask


def matrix_divergence(name, a, b):
    """The paper's table of divergences, on matrices."""
    p = len(a)
    if name == "wasserstein":
        root = sqrtm(b)
        return np.trace(a + b) - 2 * np.sqrt(np.linalg.eigvalsh(root @ a @ root).clip(0)).sum()
    if name == "frobenius":
        return np.sum((a - b) ** 2)
    ratio = np.linalg.solve(b, a)
    if name == "kl":
        return (np.trace(ratio) - p - np.linalg.slogdet(ratio)[1]) / 2
    if name == "symmetrized-stein":
        return (np.trace(ratio) + np.trace(np.linalg.inv(ratio))) / 2 - p
    return np.trace((a - b) @ np.linalg.solve(b, a - b))


def write_envi(path, image, interleave="bsq", dtype=None, extra="", offset=0):
    """Write ``path`` and a header beside it, and give the header's path."""
    dtype = np.dtype(dtype or image.dtype)
    order = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave]
    path = Path(path)
    path.write_bytes(b"x" * offset + image.transpose(order).astype(dtype).tobytes())
    rows, columns, bands = image.shape
    header = path.with_suffix(".hdr")
    header.write_text(
        f"ENVI\nsamples = {columns}\nlines = {rows}\nbands = {bands}\nheader offset = {offset}\n"
        f"data type = {ENVI_TYPES[dtype.str[1:]]}\ninterleave = {interleave}\n"
        f"byte order = {int(dtype.str[0] == '>')}\n{extra}\n"
    )
    return header


def write_raster(path, image, driver="GTiff", **profile):
    import rasterio

    rows, columns, bands = image.shape
    size = {"height": rows, "width": columns, "count": bands, "dtype": image.dtype}
    with rasterio.open(path, "w", driver=driver, **size, **profile) as dataset:
        dataset.write(image.transpose(2, 0, 1))
    return path


def linear_rpcs(west, north, step):
    """RPCs of a north-up image with this outer corner, exact at a height of 300 m."""
    from rasterio.rpc import RPC

    one, longitude, latitude, height = np.eye(20)[:4]
    return RPC(
        height_off=300,
        height_scale=500,
        lat_off=north - 10.5 * step,
        lat_scale=10 * step,
        long_off=west + 10.5 * step if west + 10.5 * step <= 180 else west + 10.5 * step - 360,
        long_scale=10 * step,
        line_off=10,
        line_scale=10,
        samp_off=10,
        samp_scale=10,
        line_num_coeff=(-latitude).tolist(),
        line_den_coeff=one.tolist(),
        samp_num_coeff=(longitude + 0.1 * height).tolist(),
        samp_den_coeff=one.tolist(),
    )


def write_pds(label, image, name="IMAGE", data="b.img"):
    """A detached PDS3 label, and its line-interleaved image after one record of other bytes."""
    rows, columns, bands = image.shape
    stored = image.transpose(0, 2, 1).astype("<f4").tobytes()
    Path(data).write_bytes(b"x" * 4 * columns + stored)
    lines = f"""PDS_VERSION_ID = PDS3
        RECORD_TYPE = FIXED_LENGTH
        RECORD_BYTES = {4 * columns} /* a line of one band */
        ^{name} = ("{data.upper()}", 2)
        OBJECT = {name}
          LINES = {rows}
          LINE_SAMPLES = {columns}
          BANDS = {bands}
          SAMPLE_TYPE = PC_REAL
          SAMPLE_BITS = 32
          BAND_STORAGE_TYPE = LINE_INTERLEAVED
        END_OBJECT = {name}
        END
    """
    Path(label).write_bytes(lines.replace("\n        ", "\r\n").encode())
