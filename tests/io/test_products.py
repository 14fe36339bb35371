"""Sensor products, written to their published layouts, and maps that lie on the right ground."""

import csv
import json

import h5py
import netCDF4
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.transform import Affine
from rasterio.warp import transform

import hsad
from hsad.image.arrays import read_all
from hsad.io.layers.images import read_image
from oracles import plain_rx, rx, write_envi, write_raster

pytestmark = pytest.mark.usefixtures("here")
CENTRES = np.linspace(400, 2400, 9)
GOOD = np.arange(9) != 4
ROW, COLUMN = np.mgrid[:26, :34]
LONGITUDE, LATITUDE = 20 + 0.001 * (COLUMN + ROW), 45 - 0.001 * ROW


def assert_product(name, image, bands=GOOD):
    cube = hsad.read_cube("a.h5")
    assert cube.format == name
    assert_allclose(cube.wavelengths, CENTRES)
    assert_allclose(cube.read(), image)
    assert_allclose(rx(cube), plain_rx(image[..., bands]), rtol=1e-8)
    return cube


def peak_position(path):
    with rasterio.open(path) as dataset:
        scores = dataset.read(1)
        return dataset.xy(*np.unravel_index(np.nanargmax(scores), scores.shape))


def test_neon(image):
    with h5py.File("a.h5", "w") as file:
        group = file.create_group("SITE/Reflectance")
        group["Reflectance_Data"] = image
        group["Reflectance_Data"].attrs.update(Scale_Factor=1e4, Data_Ignore_Value=-9999.0)
        group.attrs["Band_Window_1_Nanometers"] = [1340, 1445]
        group["Metadata/Spectral_Data/Wavelength"] = CENTRES
        group["Metadata/Coordinate_System/EPSG Code"] = "32611"
        group["Metadata/Coordinate_System/Map_Info"] = (
            "UTM,1,1,5,9,1,1,11,North,WGS-84,units=Meters,0"
        )
    assert assert_product("NEON", image / 1e4).transform == (1, 0, 5, 0, -1, 9)


@pytest.mark.parametrize("with_table", [True, False])
@pytest.mark.parametrize("name", ["map.tif", "map.hdr"])
def test_emit_gets_a_grid_only_through_its_table(image, cli, with_table, name):
    with h5py.File("a.h5", "w") as file:
        file["reflectance"] = image
        file["sensor_band_parameters/wavelengths"] = CENTRES
        file["sensor_band_parameters/good_wavelengths"] = GOOD.astype("u1")
        file["location/lon"], file["location/lat"] = LONGITUDE, LATITUDE
        file.attrs["geotransform"] = [19.9995, 0.001, 0, 45.0005, 0, -0.001]
        for axis, index in {"x": COLUMN, "y": ROW}.items() if with_table else ():
            table = np.zeros((26, 60), "i4")
            table[ROW, COLUMN + ROW] = index + 1
            file[f"location/glt_{axis}"] = table
    assert assert_product("EMIT", image).transform is None
    found = cli(f"detect a.h5 --detector rx --crop 2:20,3:30 -o {name} -o a.geojson --json").json
    assert_allclose(
        [found["objects"][0][key] for key in ("longitude", "latitude")], (20.012, 44.995)
    )
    with rasterio.open(name.replace("hdr", "img")) as dataset:
        assert dataset.transform.is_identity != with_table
        assert np.isfinite(dataset.read(1)).sum() == 18 * 27
        assert bool(dataset.gcps[0]) != with_table
    if with_table:
        assert_allclose(peak_position(name.replace("hdr", "img")), (20.012, 44.995))


@pytest.mark.parametrize("kind", ["reflectance", "radiance"])
def test_aviris(image, kind):
    with h5py.File("a.h5", "w") as file:
        file[f"{kind}/{kind}"], file[f"{kind}/wavelength"] = image.transpose(2, 0, 1), CENTRES
        file["transverse_mercator"] = 0
        file["transverse_mercator"].attrs.update(
            spatial_ref="EPSG:32611", GeoTransform="5 2 0 9 0 -2"
        )
    assert assert_product("AVIRIS", image, slice(None)).transform == (2, 0, 5, 0, -2, 9)


@pytest.mark.parametrize(
    ("names", "hiding"),
    [
        (None, [0, 1, 3, 4]),
        ("Cloud flag,Water flag,AOD550,SpecTf-Cloud Probability,SpecTf-Cloud Flag", [0, 4]),
    ],
)
def test_emit_mask_gives_only_what_hides_the_ground(names, hiding):
    count = len(names.split(",")) if names else 8
    mask = (COLUMN[..., None] == np.arange(count)).astype("f4")
    mask[:, -1] = -9999
    with h5py.File("mask.nc", "w") as file:
        file["mask"] = mask
        if names:
            file["sensor_band_parameters/mask_bands"] = names.split(",")
    assert_array_equal(read_image("mask.nc", [(26, 34)], "mask").values, np.isin(COLUMN, hiding))
    with pytest.raises(ValueError, match=r"26x34.*20x30"):
        read_image("mask.nc", [(20, 30)], "mask")


@pytest.mark.parametrize("level", ["SAT", "L2"])
def test_prisma(image, level):
    stored = image.transpose(0, 2, 1).astype("u2")
    with h5py.File("a.h5", "w") as file:
        fields = file.create_group("HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields")
        fields["VNIR_Cube"] = np.pad(stored[:, 3::-1], ((0, 0), (2, 0), (0, 0)))
        fields["SWIR_Cube"] = stored[:, :3:-1]
        for part in ("VNIR", "SWIR"):
            errors = fields[f"{part}_Cube"][()] % 5
            fields[f"{part}_PIXEL_{level}_ERR_MATRIX"] = errors.astype("u1")
        fields["Cloud_Mask"] = np.select([ROW == 0, ROW == 1], [1, 255]).astype("u1")
        file.attrs.update(List_Fwhm_Vnir=[0, 0, 4, 3, 2, 1], List_Fwhm_Swir=[9, 8, 7, 6, 5])
        file.attrs.update(List_Cw_Vnir=[0, 0, *CENTRES[3::-1]], List_Cw_Swir=CENTRES[:3:-1])
        file.attrs.update(
            L2ScaleVnirMin=0.1, L2ScaleVnirMax=1.1, L2ScaleSwirMin=0, L2ScaleSwirMax=2
        )
        file.attrs.update(
            Epsg_Code=32632, Product_ULcorner_easting=15, Product_LRcorner_easting=1005
        )
        file.attrs.update(Product_ULcorner_northing=765, Product_LRcorner_northing=15)
    expected = np.dstack([0.1 + image[..., :4] / 65535, image[..., 4:] / 65535 * 2])
    cube = assert_product("PRISMA", expected, slice(None))
    assert cube.transform == (30, 0, 0, 0, -30, 780)
    assert_array_equal(cube.widths, np.arange(1, 10))
    # Codes 2 and 3 mark bright, dark or less certain values, which are still measurements.
    assert_array_equal(read_all(cube.suspect), np.isin(image % 5, (1, 4)))
    assert_array_equal(cube.obscured, ROW == 0)


@pytest.mark.parametrize("kind", ["SWATHS", "GRIDS"])
def test_tanager(image, kind):
    with h5py.File("a.h5", "w") as file:
        group = file.create_group(f"HDFEOS/{kind}/HYP")
        cube = group.create_dataset(
            "Data Fields/surface_reflectance", data=image.transpose(2, 0, 1)
        )
        cube.attrs.update(wavelengths=CENTRES, good_wavelengths=GOOD, fwhm=CENTRES / 100)
        group["Data Fields/beta_cloud_mask"] = np.where(ROW == 0, 255, ROW == 1).astype("u1")
        group["Data Fields/beta_cirrus_mask"] = (ROW == 2).astype("u1")
        group["Data Fields/surface_reflectance_uncertainty"] = cube[()] // 100
        group["Geolocation Fields/Longitude"] = LONGITUDE
        group["Geolocation Fields/Latitude"] = LATITUDE
        corners = "UpperLeftPointMtrs=(0.0,780.0)\nLowerRightMtrs=(1020.0,0.0)\nZoneCode=-33"
        file["HDFEOS INFORMATION/StructMetadata.0"] = corners
    cube = assert_product("Tanager", image)
    assert_array_equal(cube.obscured, np.isin(ROW, (1, 2)))
    assert_allclose(cube.widths, CENTRES / 100)
    if kind == "GRIDS":
        assert (cube.crs, cube.transform) == ("EPSG:32733", (30, 0, 0, 0, -30, 780))
    else:
        assert hsad.detect(cube, detector="rx").objects()[0].longitude == pytest.approx(20.012)
    other = hsad.read_cube("a.h5", variable="surface_reflectance_uncertainty", shape=(26, 34))
    assert_array_equal(other.read(), image // 100)


@pytest.mark.parametrize("angle", [0, 30, -115])
@pytest.mark.parametrize("source", ["a.tif", "a.hdr"])
def test_a_known_pixel_lands_on_its_ground(image, cli, angle, source):
    place = Affine.translation(480000, 3618000) * Affine.rotation(angle) * Affine.scale(3, -3)
    write_raster("a.tif", image, crs="EPSG:32611", transform=place)
    x, y = place * (2.5, 1.5)
    info = f"UTM, 3.5, 2.5, {x}, {y}, 3, 3, 11, North, WGS-84, units=Meters, rotation={angle}"
    write_envi("a.img", image, extra=f"map info = {{{info}}}")
    outputs = "-o m.tif -o m.hdr -o o.csv -o o.geojson --mask-output flags.tif"
    cli(f"detect {source} --estimator kl-scope --crop 2:22,4:30 --false-alarm-rate 0.002 {outputs}")
    expected = place * (7.5, 5.5)
    for name in ("m.tif", "m.img", "flags.tif"):
        assert_allclose(peak_position(name), expected, atol=1e-6, rtol=0)
        with rasterio.open(name) as dataset:
            assert dataset.crs.to_epsg() == 32611 and dataset.shape == (20, 26)
            assert np.isnan(dataset.nodata) or dataset.nodata == 255
            assert "kl-scope" in (dataset.tags() | dataset.tags(ns="ENVI")).values()
    with open("o.csv") as table, open("o.geojson") as features:
        (row,), (feature,) = csv.DictReader(table), json.load(features)["features"]
    assert_allclose([float(row[key]) for key in ("row", "column", "x", "y")], (5, 7, *expected))
    lonlat = np.ravel(transform("EPSG:32611", "EPSG:4326", [expected[0]], [expected[1]]))
    assert_allclose(feature["geometry"]["coordinates"], lonlat, atol=1e-8, rtol=0)


def test_a_sheared_grid_is_not_written_wrongly_to_envi(image, cli, here):
    write_raster("a.tif", image, crs="EPSG:32611", transform=Affine(3, 2, 1000, 0, -3, 2000))
    assert "sheared" in cli("detect a.tif --detector rx -o m.npy -o m.hdr", status=1).err
    assert [path.name for path in here.iterdir()] == ["a.tif"]


def test_neon_radiance(image):
    with h5py.File("a.h5", "w") as file:
        group = file.create_group("SITE/Radiance")
        group["RadianceIntegerPart"] = (image // 100).astype("u1")
        group["RadianceDecimalPart"] = (image % 100).astype("u2") * 500
        group["RadianceDecimalPart"].attrs["Scale_Factor"] = 50000.0
        group["Metadata/Spectral_Data/Wavelength"] = CENTRES
    assert_product("NEON radiance", image / 100, slice(None))
    with h5py.File("a.h5", "r+") as file:
        file["SITE/Radiance/RadianceDecimalPart"][0] = 2**16 - 9999
    assert_array_equal(np.isnan(rx("a.h5")), ROW == 0)


def test_pace(image):
    dimensions = {"number_of_lines": 26, "pixels_per_line": 34, "wavelength_3d": 9}
    with netCDF4.Dataset("a.h5", "w") as file:
        for name, size in (dimensions | {"number_of_bands": 12}).items():
            file.createDimension(name, size)
        for name in ("Rrs", "Rrs_unc", "other"):
            file.createVariable(f"geophysical_data/{name}", "i2", tuple(dimensions))[:] = image
        for name, values in {"longitude": LONGITUDE, "latitude": LATITUDE}.items():
            file.createVariable(f"navigation_data/{name}", "f8", tuple(dimensions)[:2])[:] = values
        bands = file.createGroup("sensor_band_parameters")
        bands.createVariable("wavelength", "f8", ("number_of_bands",))[:] = np.arange(300, 312)
        bands.createVariable("wavelength_3d", "f8", ("wavelength_3d",))[:] = CENTRES
    cube = assert_product("PACE", image, slice(None))
    assert hsad.detect(cube, detector="rx").objects()[0].longitude == pytest.approx(20.012)
