"""Units and fill values that a file states in an unusual way, or not at all."""

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import hsad

AT = np.linspace(450, 850, 9)


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def save_matlab73(path, variables):
    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            is_text = isinstance(value, str)
            numbers = np.array([list(map(ord, value))], np.uint16) if is_text else value
            file[name] = np.atleast_2d(numbers).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")


WRITERS = {
    "plain.mat": savemat,
    "struct.mat": lambda path, variables: savemat(path, {"s": variables}, do_compression=True),
    "v73.mat": save_matlab73,
    "a.h5": save_hdf5,
    "a.npz": lambda path, variables: np.savez(path, **variables),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(("unit", "values"), [("µm", AT / 1e3), ("cm-1", 1e7 / AT)])
def test_a_unit_in_a_variable_of_its_own(here, image, name, unit, values):
    bands = {"wavelength": values, "wavelength_units": unit}
    WRITERS[name](name, {"data": image, **bands})
    cube = hsad.read_cube(name)
    assert_allclose(cube.wavelengths, AT)
    assert not cube.notes

    WRITERS[name](f"library-{name}", {"roof": image[5, 7], **bands})
    found = hsad.search(cube, f"library-{name}")
    assert_allclose(found.scores, hsad.search(cube, like=(5, 7)).scores, atol=1e-6)


def test_the_note_on_a_missing_unit_is_one_line(here, image):
    savemat("a.mat", {"data": image, "wavelength": AT})
    (note,) = hsad.read_cube("a.mat").notes
    assert "assumed nm" in note and len(note) < 80


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_64BIT_DATA"])
def test_saturation_at_the_default_fill(here, image, form):
    values = image.astype(np.uint16)
    xr.DataArray(values, dims=("y", "x", "band")).to_netcdf("clean.nc")
    assert not hsad.detect("clean.nc", estimator="sample").notes

    values[3, 4, 5] = values[9, 9] = 65535
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        for dimension, size in zip(("y", "x", "band"), values.shape, strict=True):
            file.createDimension(dimension, size)
        file.createVariable("counts", "u2", ("y", "x", "band"))[:] = values
        missing = file["counts"][:].mask.any(axis=2)
    found = hsad.detect("a.nc", estimator="sample")
    assert_array_equal(np.isnan(found.scores), missing)
    assert "65535, counts as missing" in found.notes[-1]
    kept = hsad.detect("a.nc", estimator="sample", nodata="none")
    assert np.isfinite(kept.scores).all() and not kept.notes
