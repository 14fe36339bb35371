"""The folder of simulated cases beside HSAD_DATA, each with its right result."""

import json

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

import hsad


@pytest.fixture
def cases(data):
    if not (data.parent / "cases").is_dir():
        pytest.skip("there is no folder of cases beside HSAD_DATA")
    return data.parent / "cases"


PATHS = {
    "tiff-pages": "*.tif",
    "netcdf*": "*.nc",
    "pace-l2": "*.nc",
    "mars-crs": "*.tif",
    "erdas-lan": "*.lan",
    "desis": "DESIS*",
    "enmap-l1b": "*.XML",
    "wyvern-band-names": "*.tiff",
    "file-per-band": "*/",
    "zipped-delivery": "*.zip",
    "zarr-store": "*.zarr",
    "esri-bil-header": "scan.*",
    "pds-labels": "*.[hil][dmb]?",
}


@pytest.mark.parametrize("case", PATHS)
def test_deliveries(cases, case):
    paths = list(cases.glob(f"deliveries/{case}/{PATHS[case]}"))
    assert paths
    for path in paths:
        expected, cube = (
            json.loads((path.parent / "expected.json").read_text()),
            hsad.read_cube(path),
        )
        assert list(cube.shape) == expected["shape"]
        if cube.wavelengths is not None:
            assert_allclose(cube.wavelengths, expected["wavelengths"])
        truth = np.load(path.parent / "truth.npy")
        assert all(truth[found.row, found.column] for found in hsad.detect(cube).objects()[:3]), (
            path
        )


ON_THE_GRID = {"x": 500945, "y": 3999775}
STANDARDS = {
    "cf_coarsened": {"x": 500930, "y": 3999790, "row": 3, "column": 15, "pixels": 500},
    "cf_x_before_y": ON_THE_GRID,
    "cf_packed_coordinates": ON_THE_GRID,
    "cf_latlon": {"longitude": -116.969},
    "cf_mapping_without_wkt": {"longitude": -116.989496},
    "tiff_gcps": {"longitude": 10.063},
    "envi_geo_points": {"longitude": -117 + 0.1 * 31 / 49},
    "cf_unsigned": {"negative": 0},
    "cf_valid_range": {"pixels": 1997},
    "vrt_band_nodata": {"pixels": 1997},
    "cf_default_fill": {"pixels": 1500},
    "cf_mask_fill": {"pixels": 1000},
    "cf_wavenumber": {"first": 12500},
    "netcdf3_axes": ON_THE_GRID,
    "tiff_alpha": {"pixels": 1500, "first": 400},
    "envi_header_of_tiff": ON_THE_GRID,
    "envi_survey_feet": {},
    "envi_minor_offsets": {},
    "neon_radiance": {},
    "mat73_sparse_labels": {"labelled": 1},
}


@pytest.mark.parametrize("case", STANDARDS)
def test_standards(cases, case):
    folder = cases / "standards" / case
    for path in folder.glob("cube.*"):
        cube, background = hsad.read_cube(path), next(folder.glob("mask.*"), None)
        found = hsad.detect(cube, estimator="sample", background=background)
        first = found.objects()[0]
        facts = vars(first) | {"pixels": found.summary()["pixels_used"], "bands": cube.shape[2]}
        facts["negative"] = (cube.read() < 0).sum()
        facts["first"] = None if cube.wavelengths is None else cube.wavelengths[0]
        facts["labelled"] = None if cube.labels is None else cube.labels.sum()
        expected = {"row": 7, "column": 31, "pixels": 2000, "bands": 12} | STANDARDS[case]
        if case == "envi_survey_feet":
            to_degrees = pyproj.Transformer.from_crs(2229, 4326, always_xy=True).transform
            assert_allclose(
                (first.longitude, first.latitude), to_degrees(first.x, first.y), 0, 5e-8
            )
        assert {key: facts[key] for key in expected} == pytest.approx(expected, rel=0, abs=1e-6)
    assert list(folder.glob("cube.*"))


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("standards/hdf5_virtual_missing/cube.h5", "absent.h5"),
        ("standards/hdf5_missing_filter/cube.h5", "filter 32015"),
        ("standards/hdf5_external_link/cube.h5", "external link.*data.h5"),
        ("deliveries/hdf4/EO1H0.L1R", "HDF4"),
    ],
)
def test_refusals(cases, path, cause):
    with pytest.raises(ValueError, match=cause):
        hsad.read_cube(cases / path)
