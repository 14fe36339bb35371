"""Real files in the layouts that users bring."""

import json
import shutil

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose
from spectral.io import envi

import hsad
from oracles import plain_rx, rx


def test_every_sample_file(data):
    extras = {
        "envi-san-diego": {"truth": data / "formats/envi-san-diego-mask.bmp"},
        "mat-separate-san-diego": {"truth": data / "formats/mat-separate-san-diego-gt.mat"},
        "mat-bands-by-pixels-san-diego": {"shape": (100, 100)},
        "mat-pixels-by-bands-hydice": {"shape": (80, 100)},
    }
    sources = json.loads((data / "sources.json").read_text())
    cubes = [s for s in sources if s["shape"] and not s["file"].endswith((".bmp", "-gt.mat"))]
    assert len(cubes) == 30
    for source in cubes:
        path = data / source["file"]
        found = hsad.detect(path, estimator="sample", **extras.get(path.stem, {}))
        assert "x".join(map(str, found.summary()["shape"])) == source["shape"], path
        assert found.auc == pytest.approx(source["rx_auc"], abs=5e-4), path


def test_matlab_layouts_of_one_scene_agree(data):
    expected = hsad.datasets.load("san-diego-1").read()
    for name in ("mat73-san-diego-1", "mat-separate-san-diego", "mat-bands-by-pixels-san-diego"):
        cube = hsad.read_cube(data / f"formats/{name}.mat", shape=(100, 100))
        assert_allclose(cube.read(), expected)


def test_metadata_of_real_products(data):
    neon = hsad.read_cube(data / "formats/hdf5-neon-sjer.h5")
    assert (neon.crs, neon.transform) == ("EPSG:32611", (1, 0, 257000, 0, -1, 4112000))
    assert 0.05 < np.median(neon.read()) < 0.5
    enmap = hsad.read_cube(data / "formats/geotiff-enmap-potsdam.tif")
    assert enmap.wavelengths[0] == 418.24 and len(enmap.bands) == 218
    muufl = hsad.detect(data / "formats/mat-muufl-validity-mask.mat", estimator="sample")
    assert muufl.summary()["pixels_used"] == 3884


@pytest.mark.parametrize(
    ("name", "first", "crs"),
    [("aviris-3", 389.75, None), ("enmap-berlin", 460, 32633), ("resonon-pika.bip", 394.6, 32615)],
)
def test_header_only_samples(data, tmp_path, rng, name, first, crs):
    header = shutil.copy(data / f"formats/envi-header-only-{name}.hdr", tmp_path / "a.hdr")
    fields = envi.read_envi_header(header)
    shape = tuple(int(fields[key]) for key in ("lines", "samples", "bands"))
    stored = np.memmap(
        tmp_path / "a.img", envi.envi_to_dtype[fields["data type"]], "w+", shape=np.prod(shape)
    )
    image = (
        stored.reshape(shape)
        if fields["interleave"] == "bip"
        else np.moveaxis(stored.reshape(shape[2], *shape[:2]), 0, 2)
    )
    image[:20, :20] = rng.integers(1, 999, image[:20, :20].shape)
    cube = hsad.read_cube(header)
    assert cube.shape == shape and cube.wavelengths[0] == pytest.approx(first)
    assert (cube.crs and rasterio.CRS.from_wkt(cube.crs).to_epsg()) == crs
    if crs:
        assert_allclose(rx(cube, crop="0:20,0:20"), plain_rx(image[:20, :20]), rtol=1e-8)


def test_bands_first_real_data_is_recognised_without_labels(data, tmp_path):
    image = hsad.datasets.load("hydice").read()
    for stored in (image, image.transpose(2, 0, 1), image[:, :60, :60]):
        np.save(tmp_path / "a.npy", stored)
        assert hsad.read_cube(tmp_path / "a.npy").shape[0] == 80


def test_a_real_header_beside_a_tiff(data):
    with rasterio.open(data / "targets/hysu.tif") as dataset:
        expected = dataset.read(masked=True).transpose(1, 2, 0) / 1e4
    for name in ("hysu.hdr", "hysu.tif"):
        cube = hsad.read_cube(data / "targets" / name)
        assert_allclose(cube.read(), expected.filled(np.nan))
        assert_allclose([cube.wavelengths[0], cube.widths[0]], [417.4, 4.76])
