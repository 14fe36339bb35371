"""Reference and published figures on the real scenes and sample files."""

import csv
import json
import shutil

import numpy as np
import pytest
import rasterio
import spectral
from numpy.testing import assert_allclose
from spectral.io import envi

import hsad
from hsad.covariance.estimators import ESTIMATORS
from oracles import REFERENCE, ROOT, SCENES, plain_rx, rx

pytestmark = [
    pytest.mark.usefixtures("data"),
    pytest.mark.filterwarnings("ignore:The covariance is"),
]
FIVE = ["sample", "lw-linear", "kl-scope", "w-scope", "ss-scope"]
with open(REFERENCE / "rx-auc.csv") as file:
    AUCS = list(csv.DictReader(file))


@pytest.mark.parametrize("name", SCENES)
def test_reference_aucs_and_spectral_python(name):
    cube = hsad.datasets.load(name)
    for row in (row for row in AUCS if row["scene"] == name):
        aucs = [hsad.detect(cube, estimator=e, crop=row["crop"] or None).auc for e in FIVE]
        assert_allclose(aucs, [float(row[e]) for e in FIVE], atol=5e-4, rtol=0, err_msg=row["crop"])
    assert_allclose(rx(cube), spectral.rx(cube.read()), rtol=1e-6)


@pytest.mark.parametrize("name", SCENES)
def test_every_estimator_whole_and_with_fewer_pixels_than_bands(name):
    cube = hsad.datasets.load(name)
    for estimator in ESTIMATORS:
        for crop in (None, "40:49,40:50"):
            assert np.isfinite(hsad.detect(cube, estimator=estimator, crop=crop).scores).all()


def test_object_crops_and_their_means(data):
    evaluation = hsad.evaluate(data / "scenes", estimators=FIVE, crop_objects=1.2)
    means = [row["auc"] for row in evaluation.means]
    assert_allclose(means, [0.721, 0.946, 0.916, 0.734, 0.922], atol=5e-4, rtol=0)
    rows = (row for row in evaluation.results if row["name"] == "sample")
    crops = [(row["scene"], crop["crop"]) for row in rows for crop in row["crops"]]
    assert crops == [(row["scene"], row["crop"]) for row in AUCS if row["crop"]]


def test_auto_meets_its_targets():
    results = hsad.evaluate(ROOT / "datasets/all.toml", {"auto": {}}, estimators="sample").results
    plain, auto = (np.array([(r["auc"], r["pd_1"]) for r in results[k::2]]) for k in (0, 1))
    assert len(auto) == 11 and auto[:, 0].mean() >= 0.993 and auto[:, 1].mean() >= 0.84
    assert auto[:, 0].min() >= 0.97 and (auto[:, 0] >= plain[:, 0]).all()


@pytest.mark.parametrize(
    ("name", "window", "weight", "published"),
    [
        ("abu-airport-2", (15, 17), 1e-6, 0.9681),
        ("abu-urban-1", (7, 9), 1e-6, 0.9940),
        ("abu-beach-1", (15, 25), 1, 0.9946),  # docs/detectors.md says why the weight differs
    ],
)
def test_crd_is_near_its_published_figures(name, window, weight, published):
    found = hsad.detect(name, detector="crd", window=window, regularization=weight)
    assert found.auc == pytest.approx(published, abs=0.01)


def test_the_papers_table_shows_spectir_as_missing(cli):
    reply = cli(
        "evaluate --json",
        ROOT / "datasets/paper.toml",
        "--detectors",
        ROOT / "detectors/paper.toml",
    )
    assert len(reply.json["results"]) == 4 * 8 and reply.json["missing"][0]["scene"] == "spectir"
    assert "spectir.mat" in reply.err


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


def test_bands_first_real_data_is_recognised_without_labels(tmp_path):
    image = hsad.datasets.load("hydice").read()
    for stored in (image, image.transpose(2, 0, 1), image[:, :60, :60]):
        np.save(tmp_path / "a.npy", stored)
        assert hsad.read_cube(tmp_path / "a.npy").shape[0] == 80
