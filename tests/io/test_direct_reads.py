"""Large HDF5 and TIFF files are read around their libraries, and must give the same values."""

import h5py
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_array_equal

import hsad
from hsad.errors import InputError
from hsad.io.formats.gdal import array
from hsad.io.formats.hdf5_chunks import has_plain_chunks, read_chunks

pytestmark = pytest.mark.usefixtures("here")

SHAPE, CHUNKS = (70, 90, 21), (32, 40, 8)
GZIP = {"compression": "gzip"}


def random_key(rng):
    starts = rng.integers(SHAPE)
    return tuple(map(slice, starts.tolist(), rng.integers(starts + 1, np.add(SHAPE, 1)).tolist()))


@pytest.mark.parametrize("dtype", ["<i2", ">u2", ">f8"])
@pytest.mark.parametrize("filters", [{}, GZIP, {**GZIP, "shuffle": True}])
def test_chunks_read_as_h5py_reads_them(rng, dtype, filters):
    values = rng.uniform(0, 30000, SHAPE).astype(dtype)
    with h5py.File("a.h5", "w", userblock_size=512) as file:
        file.create_dataset("data", data=values, chunks=CHUNKS, **filters)
    with h5py.File("a.h5") as file:
        assert has_plain_chunks(file["data"])
        for key in (random_key(rng) for _ in range(10)):
            assert_array_equal(read_chunks(file["data"], key), values[key])


def test_a_chunk_that_was_never_written_is_fill(rng):
    with h5py.File("a.h5", "w") as file:
        data = file.create_dataset("data", SHAPE, "i2", chunks=CHUNKS, fillvalue=7)
        data[:32] = rng.integers(1000, size=(32, *SHAPE[1:]))
        expected = data[()]
    assert_array_equal(hsad.read_cube("a.h5", shape=SHAPE[:2]).stored(), expected)


@pytest.mark.parametrize("cut", [slice(None, -3), slice(5, None)])
def test_a_damaged_chunk_is_an_error(rng, cut):
    with h5py.File("a.h5", "w") as file:
        data = file.create_dataset("data", data=rng.normal(size=SHAPE), chunks=CHUNKS, **GZIP)
        data.id.write_direct_chunk((32, 0, 0), data.id.read_direct_chunk((32, 0, 0))[1][cut])
    with pytest.raises(InputError, match=r"a\.h5"):
        hsad.read_cube("a.h5", shape=SHAPE[:2]).stored()


@pytest.mark.parametrize(
    ("options", "raw"),
    [
        ({}, True),
        ({"endianness": "big"}, True),
        ({"nbits": 12}, False),
        ({"tiled": True, "blockxsize": 32, "blockysize": 32}, False),
    ],
)
def test_strips_read_as_gdal_reads_them(rng, monkeypatch, options, raw):
    monkeypatch.setattr(array, "_LEAST_RAW_BYTES", 0)
    values = rng.integers(4096, size=SHAPE, dtype="u2")
    size = dict(zip(("height", "width", "count"), SHAPE, strict=True))
    with rasterio.open("a.tif", "w", dtype="uint16", **size, **options) as dataset:
        dataset.write(values.transpose(2, 0, 1))
    source = hsad.read_cube("a.tif").source
    assert bool(source._raw) == raw
    for key in (random_key(rng) for _ in range(10)):
        assert_array_equal(source[key], values[key])
