"""Cubes from arrays."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import hsad

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    "order", [("y", "x", "band"), ("band", "y", "x"), ("y", "band", "x"), ("x", "band", "y")]
)
@pytest.mark.parametrize("backing", ["numpy", "dask", "file"])
def test_xarray(image, order, backing):
    coords = {"y": np.arange(26) * -3.0, "x": np.arange(34) + 100, "site": "A"}
    coords["wavelength"] = ("band", np.arange(9) * 100 + 400)
    array = xr.DataArray(image, dims=("y", "x", "band"), coords=coords).transpose(*order)
    if backing == "file":
        array.to_netcdf("a.nc")
        array = xr.open_dataarray("a.nc")
    array = array.chunk({"y": 10, "band": 4}) if backing == "dask" else array
    scores = hsad.detect(array, estimator="oas", bands="400-900nm", crop="2:20,2:20").scores
    array.close()
    expected = hsad.detect(image[2:20, 2:20, :6], estimator="oas").scores
    assert_allclose(scores.transpose("y", "x"), expected)
    assert_array_equal(scores.x, coords["x"][2:20])
    assert scores.site == "A" and "wavelength" not in scores.coords


def test_a_dataset_is_told_from_its_variables(image):
    dataset = xr.Dataset({"radiance": (("y", "x", "band"), image)})
    with pytest.raises(hsad.HsadError, match="'radiance'"):
        hsad.detect(dataset)
