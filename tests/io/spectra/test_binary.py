"""Spectra in ENVI libraries, MATLAB and NumPy files, and arrays."""

from pathlib import Path

import hdf5storage
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose
from scipy.io import savemat
from spectral.io.envi import SpectralLibrary

from hsad.errors import InputError, MissingFileError
from hsad.io.spectra.arrays import from_array
from hsad.io.spectra.reading import read_library

AT = np.linspace(0.4, 1.0, 7)
VALUES = np.random.default_rng(0).uniform(size=(3, 7))


def values_of(library):
    return [one.values for one in library.spectra]


@pytest.fixture
def sli(here):
    header = {"wavelength": AT, "fwhm": AT / 50, "spectra names": ["tar", "dry grass", "sand"]}
    SpectralLibrary(VALUES, header | {"wavelength units": "Micrometers"}).save("lib")


@pytest.mark.parametrize("name", ["lib.sli", "lib.hdr", "lib.sli.hdr"])
def test_a_library_that_spectral_python_wrote(sli, name):
    if name == "lib.sli.hdr":
        Path("lib.hdr").rename(name)
    library = read_library(f"{name}:grass")
    (only,) = library.spectra
    assert_allclose([only.values, only.axis.positions, only.axis.widths], [VALUES[1], AT, AT / 50])
    assert only.axis.unit == "Micrometers" and {p.suffix for p in library.files} == {".sli", ".hdr"}


def test_scale_fill_and_bad_bands_of_an_integer_library(here):
    np.array([[100, 7, 300, 400]], ">i2").tofile("a.sli")
    Path("a.hdr").write_text(
        "ENVI\nsamples=4\nlines=1\nbands=1\ndata type=2\ninterleave=bsq\nbyte order=1\n"
        "reflectance scale factor=1000\ndata ignore value=7\nbbl={1,1,1,0}\nwavelength={1,2,3,4}"
    )
    (only,) = read_library("a.sli").spectra
    assert_allclose(only.values, [0.1, np.nan, 0.3, np.nan])
    assert only.axis is None


def test_damaged_libraries(sli):
    header = Path("lib.hdr").read_text()
    for old, new, message in (
        ("lines = 3", "lines = 4", "truncated"),
        ("lines = 3", "lines = 0", "no spectra"),
        ("bands = 1", "bands = 3", "an image.*like="),
        ("samples = 7", "samples = 6", "'wavelength' has 7 numbers"),
    ):
        Path("lib.hdr").write_text(header.replace(old, new))
        with pytest.raises(InputError, match=message):
            read_library("lib.sli")
    Path("lib.hdr").unlink()
    with pytest.raises(MissingFileError, match=r"Put lib\.hdr beside it"):
        read_library("lib.sli")


@pytest.mark.parametrize("save", [savemat, hdf5storage.savemat])
@pytest.mark.parametrize("turned", [False, True])
def test_matlab_spectra_beside_their_wavelengths(here, save, turned):
    matrix = VALUES[:2].T if turned else VALUES[:2]
    save("a.mat", {"wavelength": AT, "lib": matrix, "sand": VALUES[2], "n": 3.0, "fwhm": AT / 50})
    library = read_library("a.mat")
    assert [one.name for one in library.spectra] == ["lib 1", "lib 2", "sand"]
    assert_allclose(values_of(library), VALUES)
    assert_allclose(library.spectra[2].axis.positions, AT)
    assert_allclose(values_of(read_library("a.mat:lib")), VALUES[:2])
    assert_allclose(values_of(read_library("a.mat:lib 2")), VALUES[1:2])


def test_a_target_saved_beside_its_cube(here):
    savemat("a.mat", {"data": np.ones((7, 5, 7)), "map": np.eye(7, 5), "d": VALUES[0][:, None]})
    assert_allclose(values_of(read_library("a.mat", 7)), VALUES[:1])
    np.save("cube.npy", np.ones((4, 5, 7)))
    with pytest.raises(InputError, match=r"no spectra, but 4x5x7.*like="):
        read_library("cube.npy", 7)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_numpy_files_with_and_without_wavelengths(here, turn):
    np.save("a.npy", turn(VALUES))
    assert_allclose(values_of(read_library("a.npy", 7)), VALUES)
    np.save("a.npy", turn([AT, *VALUES]))
    for bands in (7, 100):
        library = read_library("a.npy", bands)
        assert_allclose(values_of(library), VALUES)
        assert "for wavelengths" in library.notes[0]


def test_arrays_in_memory():
    assert_allclose(values_of(from_array(VALUES.tolist(), "target")), VALUES)
    labelled = xarray.DataArray(VALUES.T, {"wavelength": AT}, ["wavelength", "k"])
    library = from_array(labelled, "target")
    assert_allclose([*values_of(library), library.spectra[0].axis.positions], [*VALUES, AT])
    for wrong in (3.0, [], np.ones((2, 2, 2)), {"a": 1}, [[1, 2], [3]]):
        with pytest.raises(InputError, match=r"shape \(bands,\)"):
            from_array(wrong, "target")
