"""The CF decoder, against the reading of netCDF4, xarray and rioxarray."""

import pickle
import re
import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pyproj
import pytest
import rioxarray
import tifffile
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.transform import Affine

import hsad
from hsad.io.in_memory import from_array
from hsad.io.layers.images import marked, read_image
from oracles import rx

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::UserWarning", "ignore:.*multiple fill values"),
]
ROW, COLUMN = np.mgrid[:26, :34]
CENTRES = np.linspace(400, 2400, 9)


def labelled(image, crs="EPSG:32611"):
    coords = {"y": 3999985 - 30.0 * np.arange(26), "x": 500015 + 30.0 * np.arange(34)}
    coords["wavelength"] = ("wavelength", CENTRES, {"units": "nm"})
    array = xr.DataArray(image, coords, ("y", "x", "wavelength"), "reflectance")
    return array.rio.write_crs(crs).rio.write_transform() if crs else array


def centres(cube):
    rows, columns = np.indices(cube.shape[:2])
    return cube.georeference.xy(rows + 0.5, columns + 0.5)


def varied(array, rng):
    """Subset, coarsened, and in either direction. The GeoTransform goes stale."""
    array = array.isel(y=slice(rng.integers(4), None), x=slice(rng.integers(4), None))
    if rng.random() < 0.5:
        array = array.coarsen(y=2, x=rng.integers(1, 4), boundary="trim").mean()
    return array.isel({axis: slice(None, None, rng.choice([1, -1])) for axis in "xy"})


def through_xarray(name, **options):
    def write(array, packing):
        array.encoding.update(packing)
        (array.to_zarr if name.endswith("zarr") else array.to_netcdf)(name, mode="w", **options)
        return name, xr.load_dataset(name, decode_coords="all").reflectance

    return write


def through_netcdf4(format):
    def write(array, packing):
        with netCDF4.Dataset("a.nc", "w", format=format) as file:
            for k, name in enumerate(array.dims):
                file.createDimension(name, array.shape[k] if k else None)
                file.createVariable(name, "f8", (name,))[:] = array[name].values
            file.createVariable("crs", "S1").setncatts(pyproj.CRS(32611).to_cf())
            stored = packing.get("dtype", "f8"), array.dims
            variable = file.createVariable("r", *stored, fill_value=packing.get("_FillValue"))
            variable.setncatts({k: v for k, v in packing.items() if k.endswith(("tor", "set"))})
            variable[:] = np.ma.array(np.nan_to_num(array.values), mask=np.isnan(array.values))
        with netCDF4.Dataset("a.nc") as file:
            return "a.nc", array.copy(data=file["r"][:].filled(np.nan))

    return write


def through_zarr(array, packing):
    group = zarr.open_group("b.zarr", mode="w")
    for name in array.dims:
        group.create_array(name, data=array[name].values, dimension_names=[name])
    options = {"chunks": (15, 14, 8), "dimension_names": array.dims}
    group.create_array("r", data=array.values, attributes={"crs": "EPSG:32611"}, **options)
    return "b.zarr", array.copy(data=zarr.open_array("b.zarr/r")[:])


def through_rioxarray(array, packing):
    array = array.transpose("wavelength", "y", "x")
    array.encoding.update(packing)
    array.rio.to_raster("a.tif", recalc_transform=True)
    with rioxarray.open_rasterio("a.tif", mask_and_scale=True) as read:
        return "a.tif", read.rename(band="wavelength").load()


def through_tifffile(array, packing):
    """A page to a band, with GeoTIFF's transformation and EPSG code."""
    array = array.transpose("wavelength", "y", "x")
    (x, dx), (y, dy) = ((array[k].item(0), array[k].item(1) - array[k].item(0)) for k in "xy")
    matrix = [dx, 0, 0, x - dx / 2, 0, dy, 0, y - dy / 2, *[0] * 7, 1]
    keys = [1, 1, 0, 3, 1024, 0, 1, 1, 1025, 0, 1, 1, 3072, 0, 1, 32611]
    options = {"extratags": [(34264, "d", 16, matrix), (34735, "H", 16, keys)]}
    options |= {"compression": "zlib" if "dtype" in packing else None, "metadata": {"axes": "CYX"}}
    tifffile.imwrite("b.tif", array.values, photometric="minisblack", **options)
    return "b.tif", array.copy(data=tifffile.imread("b.tif"))


def in_memory(decode):
    def write(array, packing):
        name, expected = through_xarray("a.nc")(array, packing)
        options = {"mask_and_scale": decode, "decode_coords": "all"}
        return xr.load_dataset(name, **options).reflectance, expected

    return write


WRITERS = {
    "xarray NetCDF-4": through_xarray("a.nc"),
    "xarray NetCDF-3": through_xarray("a.nc", format="NETCDF3_64BIT", engine="scipy"),
    "xarray Zarr 2": through_xarray("a.zarr", zarr_format=2),
    "xarray Zarr 3": through_xarray("a.zarr", zarr_format=3),
    "netCDF4": through_netcdf4("NETCDF4"),
    "netCDF4 classic": through_netcdf4("NETCDF3_CLASSIC"),
    "netCDF4 CDF-5": through_netcdf4("NETCDF3_64BIT_DATA"),
    "zarr": through_zarr,
    "rioxarray": through_rioxarray,
    "tifffile": through_tifffile,
    "DataArray": in_memory(True),
    "packed DataArray": in_memory(False),
}
ORDERS = ["yxw", "ywx", "xyw", "xwy", "wyx", "wxy"]
PACKED = {"dtype": "int16", "scale_factor": 0.25, "add_offset": 1000.0, "_FillValue": -30000}


@pytest.mark.parametrize("writer", WRITERS)
def test_values_and_positions_equal_the_libraries_own(image, writer):
    rng = np.random.default_rng(list(WRITERS).index(writer))
    for k, order in enumerate(rng.permutation(ORDERS)):
        array = varied(labelled(image.astype(float)), rng).copy()
        array[3, 4, 5] = np.nan
        array = array.transpose(*({"w": "wavelength"}.get(axis, axis) for axis in map(str, order)))
        source, expected = WRITERS[writer](array, PACKED if k % 2 else {"_FillValue": -9999.0})
        if isinstance(source, str):
            cube, image_axes = hsad.read_cube(source), ["y", "x"]
        else:
            cube = from_array(source)
            image_axes = [name for name in source.dims if name != "wavelength"]
        cube = pickle.loads(pickle.dumps(cube)).crop(slice(1, None), slice(2, None))
        expected = expected.transpose(*image_axes, "wavelength")[1:, 2:]
        assert_allclose(cube.read(), expected, rtol=1e-7, err_msg=order)
        for got, axis in zip(centres(cube), "xy", strict=True):
            wanted = expected[axis].broadcast_like(expected[..., 0]).transpose(*image_axes)
            assert_allclose(got, wanted, rtol=0, atol=1e-6, err_msg=order)
        assert pyproj.CRS(cube.crs).to_epsg() == 32611
        assert cube.format.count("TIFF") or np.array_equal(cube.wavelengths, CENTRES)


MISSING = {
    "default fill": ({}, [-32767]),
    "several": ({"_FillValue": -1, "missing_value": np.int16([-2, -3])}, [-1, -2, -3]),
    "range": ({"valid_range": np.int16([5, 9000]), "scale_factor": 0.5}, [4, 9001, -7]),
    "least": ({"valid_min": np.int16(5), "add_offset": 7.0}, [4]),
    "most": ({"valid_max": np.int16(9000), "_FillValue": -1}, [9001, -1]),
    "unsigned": ({"_Unsigned": "true", "_FillValue": -1, "scale_factor": 1e-5}, [-1]),
}


@pytest.mark.parametrize("format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("kind", MISSING)
def test_missing_data_is_what_netcdf4_masks(image, format, kind):
    attributes, marks = dict(MISSING[kind][0]), MISSING[kind][1]
    image[0, : len(marks), 2] = marks
    image[1, 0, 0] = -20000 if kind == "unsigned" else 9000
    with netCDF4.Dataset("a.nc", "w", format=format) as file:
        names = [file.createDimension(*d).name for d in zip("yxz", image.shape, strict=True)]
        variable = file.createVariable(
            "r", "i2", names, fill_value=attributes.pop("_FillValue", None)
        )
        variable[:] = image
        variable.setncatts(attributes)
    with netCDF4.Dataset("a.nc") as file:
        expected = file["r"][:].astype(float).filled(np.nan)
    assert np.isnan(expected).sum() == len(marks)
    assert_allclose(hsad.read_cube("a.nc").read(), expected)
    assert np.isfinite(hsad.read_cube("a.nc", nodata="none").read()).all()
    for source in ("a.nc", xr.load_dataarray("a.nc")):
        assert_array_equal(np.isnan(rx(source)), np.isnan(expected).any(axis=2))


def test_a_range_that_arithmetic_left_behind_is_ignored(image):
    array = labelled(image).assign_attrs(valid_range=np.int16([100, 9000]))
    assert np.isfinite(rx(array.copy(data=image / 1e4))).all()


def test_a_range_in_unpacked_units(image):
    array = labelled(image).assign_attrs(scale_factor=1e-4, valid_range=[0.0, 1.0])
    array[0, 0, 0] = 10001
    array.to_netcdf("a.nc")
    assert np.isnan(rx("a.nc")).sum() == 1


@pytest.mark.parametrize(
    ("unit", "values"),
    [
        ("m", CENTRES * 1e-9),
        ("1e-6 m", CENTRES / 1e3),
        ("microns", CENTRES / 1e3),
        ("Angstrom", CENTRES * 10),
        ("cm^-1", 1e7 / CENTRES),
        ("1/m", 1e9 / CENTRES),
        (None, CENTRES / 1e3),
    ],
)
def test_units_of_wavelengths_and_widths(image, unit, values):
    attributes = {"units": unit} if unit else {}
    coords = {"wl": ("z", values, attributes), "fwhm": ("z", values / 50, attributes)}
    xr.DataArray(image, coords, ("y", "x", "z")).to_netcdf("a.nc")
    cube = hsad.read_cube("a.nc")
    assert_allclose([cube.wavelengths, cube.widths], [CENTRES, CENTRES / 50])
    assert ["assumed micrometres" in note for note in cube.notes] == ([] if unit else [True])


def in_kilometres(array):
    return array.assign_coords({k: (k, array[k].values / 1e3, {"units": "km"}) for k in "xy"})


def without_wkt(array):
    del array.spatial_ref.attrs["crs_wkt"], array.spatial_ref.attrs["spatial_ref"]
    return array


def packed_coordinates(array):
    for axis in "xy":
        array[axis].encoding = {
            "dtype": "i2",
            "scale_factor": 15.0,
            "add_offset": array[axis].item(0),
        }
    return array


def named_by_attributes(array):
    array.x.attrs, array.y.attrs = {"axis": "X"}, {"standard_name": "projection_y_coordinate"}
    return array.rename(x="i", y="j", wavelength="k").transpose("i", "k", "j")


def as_swath(array):
    to_degrees = pyproj.Transformer.from_crs(32611, 4326, always_xy=True).transform
    lon, lat = to_degrees(*np.meshgrid(array.x, array.y))
    coords = {"a": (("x", "y"), lon.T, {"units": "degrees_east"}), "lat": (("y", "x"), lat)}
    return xr.DataArray(array.values, coords, array.dims)


def rotated(array):
    turn = (
        Affine.translation(500225, 3999835) * Affine.rotation(20) * Affine.translation(-8.5, -5.5)
    )
    x, y = turn * (COLUMN + 1.5, ROW + 0.5)
    coords = {"xc": (("y", "x"), x), "yc": (("y", "x"), y)}
    return array.drop_vars(["x", "y"]).assign_coords(coords)


PLACES = [in_kilometres, without_wkt, packed_coordinates, named_by_attributes, as_swath, rotated]
PLACES += [
    lambda array: array.drop_vars(["x", "y"]),
    lambda array: array.expand_dims("time"),
    lambda array: array.isel(x=[*range(20), 25, 30]),
]


@pytest.mark.parametrize("change", PLACES)
def test_the_anomaly_lies_on_its_ground(image, change):
    change(labelled(image)).to_netcdf("a.nc")
    first = hsad.detect("a.nc", estimator="sample").objects()[0]
    wanted = pyproj.Transformer.from_crs(32611, 4326, always_xy=True).transform(500225, 3999835)
    assert (first.row, first.column) == (5, 7)
    assert_allclose((first.longitude, first.latitude), wanted, rtol=0, atol=1e-8)


def test_longitudes_and_latitudes_in_single_precision(image):
    coords = {"lat": np.float32(10 + 0.01 * ROW[:, 0]), "lon": np.float32(200 + 0.01 * COLUMN[0])}
    xr.DataArray(image, coords, ("lat", "lon", "z")).to_netcdf("a.nc")
    first = hsad.detect("a.nc", estimator="sample").objects()[0]
    assert_allclose((first.longitude, first.latitude), (-159.93, 10.05), atol=2e-5)
    assert hsad.read_cube("a.nc").crs == "EPSG:4326"


@pytest.mark.parametrize(
    ("change", "note"),
    [
        (lambda a: a.isel(x=[0, 1, 5, 6]), "not evenly spaced"),
        (lambda a: a, "no CRS"),
        (lambda a: a.assign_attrs(grid_mapping="gone"), "'gone' is missing"),
        (lambda a: a.assign_attrs(crs="EPSG:4326"), "not degrees"),
        (lambda a: a.drop_vars("x").assign_attrs(crs="EPSG:32611"), "no usable coordinates"),
    ],
)
def test_a_position_that_cannot_be_used_is_noted(image, change, note):
    change(labelled(image, None)).to_netcdf("a.nc")
    found = hsad.detect("a.nc", estimator="sample")
    assert note in " ".join(found.notes) and found.objects()[0].longitude is None


def test_labels_and_masks_turn_with_the_cube_and_fill_marks_nothing(image, labels):
    marks = np.where(ROW == 0, 255, labels).astype("u1")
    dataset = labelled(image).to_dataset().assign(gt=(("y", "x"), marks, {"_FillValue": 255}))
    dataset.transpose("wavelength", "x", "y").to_netcdf("a.nc")
    assert_array_equal(hsad.read_cube("a.nc").labels, labels)
    assert_array_equal(marked(read_image("a.nc:gt", [(26, 34)], "mask").values), labels)
    assert "shape=(34, 26)" in hsad.read_cube("a.nc").notes[0]
    assert_array_equal(hsad.read_cube("a.nc", shape=(34, 26)).labels, labels.T)


@pytest.mark.parametrize("by", ["name", "attribute"])
def test_a_variable_to_a_band(image, rng, by):
    dataset = labelled(image)[..., 0].drop_vars("wavelength").to_dataset(name="elevation")
    for k in rng.permutation(9):
        name = f"Lt_{CENTRES[k]:.0f}" if by == "name" else f"Lt_{9 - k}"
        attributes = {"scale_factor": k + 1.0, "_FillValue": np.int16(-k - 1)}
        attributes |= {"wavelength": CENTRES[k]} if by == "attribute" else {}
        dataset[name] = ("y", "x"), np.where(ROW + COLUMN == 0, -1, image[..., k]), attributes
    dataset.to_netcdf("a.nc")
    expected = np.where((ROW + COLUMN == 0)[..., None], -1, image) * np.arange(1.0, 10)
    expected[0, 0, 0] = np.nan
    cube = hsad.read_cube("a.nc")
    assert_array_equal(cube.read(), expected)
    assert_array_equal(cube.wavelengths, CENTRES)
    assert cube.transform == (30, 0, 500000, 0, -30, 4000000)

    dataset.assign({f"rho_{k}": dataset.elevation for k in range(3)}).to_netcdf("b.nc")
    with pytest.raises(ValueError, match=r"2 possible cubes.*variable='"):
        hsad.read_cube("b.nc")
    for name in ("Lt", "Lt_*"):
        assert hsad.read_cube("b.nc", variable=name).shape == image.shape


def test_uncertainty_is_no_rival_and_a_series_is_refused(image):
    array = labelled(image)
    xr.Dataset({"r": array, "r_unc": array // 9}).to_netcdf("a.nc")
    assert hsad.read_cube("a.nc").variable == "r"
    array.expand_dims(time=2).to_netcdf("b.nc")
    with pytest.raises(ValueError, match="more than three axes"):
        hsad.read_cube("b.nc")


def test_a_cut_classic_file_is_not_padded(image, here):
    labelled(image).to_netcdf("a.nc", format="NETCDF3_CLASSIC")
    (here / "a.nc").write_bytes((here / "a.nc").read_bytes()[:-8])
    with pytest.raises(ValueError, match="truncated"):
        hsad.read_cube("a.nc")


@pytest.mark.parametrize("size", [512, 4096, 2**20])
def test_hdf5_behind_a_user_block(image, size):
    with h5py.File("a.h5", "w", userblock_size=size) as file:
        file["a"] = image
    cube = hsad.read_cube("a.h5")
    assert_array_equal(cube.read(), image)
    assert "as bands last" in cube.notes[0] and "shape=(34, 9)" in cube.notes[0]


def test_hdf5_errors_name_their_true_cause(image, here):
    with h5py.File("part.h5", "w") as file:
        file["a"] = image
    with h5py.File("virtual.h5", "w") as file:
        layout = h5py.VirtualLayout(image.shape, image.dtype)
        layout[:] = h5py.VirtualSource("part.h5", "a", image.shape)
        file.create_virtual_dataset("a", layout)
    with h5py.File("link.h5", "w") as file:
        file["a"] = h5py.ExternalLink("part.h5", "a")
    with h5py.File("filter.h5", "w") as file:
        options = {"chunks": image.shape, "compression": 32008, "allow_unknown_filter": True}
        file.create_dataset("a", image.shape, "i2", **options).id.write_direct_chunk(
            (0, 0, 0), b"x"
        )
    cube = hsad.read_cube("virtual.h5")
    assert_array_equal(cube.read(), image)
    assert [file.name for file in cube.files] == ["virtual.h5", "part.h5"]

    with h5py.File("part.h5", "r+"):
        command = [sys.executable, "-m", "hsad", "info", "part.h5"]
        said = subprocess.run(command, capture_output=True, text=True).stderr
    assert "open for writing" in said and "damaged" not in said
    (here / "part.h5").unlink()
    causes = {"virtual": "part.h5, which is not there", "link": "link to 'a' in part.h5"}
    for name, cause in (causes | {"filter": r"32008 \(Bitshuffle\)"}).items():
        with pytest.raises(ValueError, match=cause) as caught:
            hsad.read_cube(f"{name}.h5")
        assert "damaged" not in str(caught.value)


def test_zarr_masks_and_missing_codecs(image, labels, here):
    zarr.create_array("m.zarr", data=labels, zarr_format=2)
    assert hsad.detect(image, detector="rx", truth="m.zarr").auc == 1
    text = (here / "m.zarr/.zarray").read_text()
    (here / "m.zarr/.zarray").write_text(re.sub(r'"id": "\w+"', '"id": "exotic"', text))
    with pytest.raises(ValueError, match=r"codec that is not installed.*exotic"):
        hsad.read_cube("m.zarr")
