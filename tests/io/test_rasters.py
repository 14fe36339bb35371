"""TIFF stacks, masks, headers and labels beside images, and positions without a grid."""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio.control import GroundControlPoint
from rasterio.enums import ColorInterp
from rasterio.env import get_gdal_config
from rasterio.transform import Affine

import hsad
from oracles import assert_reads, linear_rpcs, rx, write_envi, write_pds, write_raster

pytestmark = pytest.mark.usefixtures("here")
CENTRES = np.linspace(400, 2400, 9)
WAVELENGTHS = f"wavelength = {{{', '.join(map(str, CENTRES))}}}\nwavelength units = nm\n"
ROW, COLUMN = np.mgrid[:26, :34]


def pillow(pages, **options):
    first, *rest = map(Image.fromarray, pages)
    first.save("a.tif", save_all=True, append_images=rest, **options)


def page_by_page(pages):
    with tifffile.TiffWriter("a.tif") as tiff:
        tiff.write(pages[0, ::4, ::4])  # a thumbnail
        for page in pages:
            tiff.write(page)


STACKS = {
    "Pillow": pillow,
    "Pillow LZW": partial(pillow, compression="tiff_lzw"),
    "ImageJ": lambda x: tifffile.imwrite("a.tif", x, imagej=True, byteorder=">"),
    "ImageJ, one IFD": lambda x: tifffile.imwrite("a.tif", x, imagej=True, truncate=True),
    "OME": lambda x: tifffile.imwrite("a.tif", x, ome=True, tile=(16, 16), bigtiff=True),
    "bands first": lambda x: tifffile.imwrite("a.tif", x),
    "bands last": lambda x: tifffile.imwrite("a.tif", x.transpose(1, 2, 0), compression="zlib"),
    "named axes": lambda x: tifffile.imwrite("a.tif", x.swapaxes(0, 1), metadata={"axes": "YCX"}),
    "a single time": lambda x: tifffile.imwrite("a.tif", x[None]),
    "page by page": page_by_page,
}


@pytest.mark.parametrize("writer", STACKS)
def test_tiff_stacks(image, writer):
    STACKS[writer](image.transpose(2, 0, 1).astype("u2"))
    cube = assert_reads("a.tif", image)
    assert cube.format == "TIFF stack" and not cube.loaded
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[:9000])
    with pytest.raises(ValueError, match="truncated"):
        rx("a.tif")


def test_what_is_assumed_of_pages_is_said_and_can_be_overruled(image):
    pillow(image.astype("u2"))
    assert (
        "26 pages as bands. If they are rows, give shape=(26, 34)"
        in hsad.read_cube("a.tif").notes[0]
    )
    assert_reads("a.tif", image, shape=(26, 34))
    labels = {"Labels": [f"{centre} nm" for centre in CENTRES]}
    tifffile.imwrite("b.tif", image.transpose(2, 0, 1), imagej=True, metadata=labels)
    assert_array_equal(hsad.read_cube("b.tif").wavelengths, CENTRES)
    tifffile.imwrite("c.tif", np.stack([image, image]), photometric=1, planarconfig="contig")
    assert "only the first of its 2 images" in assert_reads("c.tif", image).notes[0]
    tifffile.imwrite("d.tif", np.stack([image.T, image.T]), imagej=True)
    with pytest.raises(ValueError, match="hyperstack of 2x9x34x26"):
        hsad.read_cube("d.tif")


def test_overviews_are_no_pages_and_one_band_is_warned_of(image):
    with rasterio.open(write_raster("a.tif", image[..., :1]), "r+") as dataset:
        dataset.build_overviews([2, 4])
    (note,) = hsad.read_cube("a.tif").notes
    assert "only one band" in note


@pytest.mark.parametrize(
    ("dtype", "opaque"), [("u2", 65535), ("i2", 32767), ("f4", 255), ("f4", 1)]
)
@pytest.mark.parametrize("at", [1, 9])
def test_alpha_of_any_type(image, dtype, opaque, at):
    write_raster("a.tif", np.insert(image.astype(dtype), at, (ROW > 3) * opaque, axis=2))
    with rasterio.open("a.tif", "r+") as dataset:
        kinds = [ColorInterp.undefined] * 9
        dataset.colorinterp = [*kinds[:at], ColorInterp.alpha, *kinds[at:]]
    assert_array_equal(hsad.read_cube("a.tif").read(), image)
    assert_array_equal(np.isnan(rx("a.tif")), ROW <= 3)


def test_a_fourth_band_of_data_is_not_alpha(image):
    image = (image[..., :4] // 20).astype("u1")
    image[0, 0, 3] = 0
    assert_reads(write_raster("a.tif", image), image)


def write_vrt(source, fills):
    bands = "".join(
        f'<VRTRasterBand dataType="{"Float32" if band == 1 else "Int16"}" band="{band}">'
        f"<NoDataValue>{fill}</NoDataValue><SimpleSource>"
        f'<SourceFilename relativeToVRT="1">{source}</SourceFilename>'
        f"<SourceBand>{band}</SourceBand></SimpleSource></VRTRasterBand>"
        for band, fill in enumerate(fills, 1)
    )
    Path("a.vrt").write_text(f'<VRTDataset rasterXSize="34" rasterYSize="26">{bands}</VRTDataset>')


def test_a_fill_value_and_a_type_for_each_band(image):
    image[0, :3, 4] = 1, 5, 9
    write_vrt(write_raster("a.tif", image), range(1, 10))
    assert np.argwhere(np.isnan(rx("a.vrt"))).tolist() == [[0, 1]]
    Path("a.tif").unlink()
    with pytest.raises(FileNotFoundError, match=r"takes pixels from a\.tif"):
        hsad.read_cube("a.vrt")


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def test_a_remote_mask_is_named(image, labels):
    write_raster("mask.tif", labels[..., None].astype(np.int16))
    with HTTPServer(("127.0.0.1", 0), Quiet) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"/vsicurl/http://127.0.0.1:{server.server_port}/mask.tif"
        write_vrt(address, [-1])
        found = hsad.detect(image, estimator="sample", truth="a.vrt")
        server.shutdown()
    assert found.auc > 0.9 and address in " ".join(found.notes)


def test_a_remote_source_is_named(image):
    write_raster("a.tif", image)
    with HTTPServer(("127.0.0.1", 0), Quiet) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"/vsicurl/http://127.0.0.1:{server.server_port}/a.tif"
        write_vrt(f"{address}?token=secret", [-1] * 9)
        (note,) = hsad.read_cube("a.vrt").notes
        server.shutdown()
    assert note == f"Fetches pixels over the network from {address}."
    with pytest.raises(ValueError, match=f"Cannot fetch {address}"):
        rx("a.vrt")


def test_gdal_cache_is_left_alone(image):
    cube, before = hsad.read_cube(write_raster("a.tif", image)), get_gdal_config("GDAL_CACHEMAX")
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: cube.stored(), range(40)))
    assert get_gdal_config("GDAL_CACHEMAX") == before


@pytest.mark.parametrize("name", ["a.hdr", "a.tif.hdr"])
def test_an_envi_header_beside_a_tiff(image, name):
    extra = f"file type = TIFF\nreflectance scale factor = 4\nfwhm = {{{'7,' * 9}}}\n{WAVELENGTHS}"
    text = write_envi("other.img", image, extra=extra).read_text().replace("bsq", "tif")
    Path(name).write_text(text)
    write_raster("a.tif", image, compress="deflate")
    for path in (name, "a.tif"):
        cube = assert_reads(path, image / 4)
        assert_array_equal([cube.wavelengths, cube.widths], [CENTRES, [7] * 9])
    Path(name).write_text(text.replace("lines = 26", "lines = 20"))
    assert "Ignored the header" in assert_reads("a.tif", image).notes[0]
    with pytest.raises(ValueError, match=r"20x34x9, but a\.tif holds 26x34x9"):
        hsad.read_cube(name)


def test_the_header_of_raw_data_is_not_taken_for_a_tiff_of_that_name(image):
    write_envi("a.img", image[::-1], extra="reflectance scale factor = 4")
    assert_reads(write_raster("a.tif", image), image)


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
def test_envi_frame_offsets(image, interleave):
    extra = "minor frame offsets = {4, 2}\nmajor frame offsets = {6, 8}"
    header = write_envi("a.img", image, interleave, extra=extra)
    frames = image.transpose({"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave])
    frames = np.pad(frames, ((0, 0), (0, 0), (2, 1))).reshape(len(frames), -1)
    np.pad(frames, ((0, 0), (3, 4))).tofile("a.img")
    assert not assert_reads(header, image).notes


@pytest.mark.parametrize("layout", ["bil", "bip", "bsq"])
def test_esri_headers(image, layout):
    write_envi(f"a.{layout}", image, layout, ">i2", offset=6)
    keys = f"NROWS 26\nNCOLS 34\nNBANDS 9\nNBITS 16\nBYTEORDER M\nLAYOUT {layout.upper()}\n"
    keys += "SKIPBYTES 6\nULXMAP 105\nULYMAP 195\nXDIM 10\nYDIM 10\nWAVELENGTH_UNITS nm\n"
    Path("a.hdr").write_text(
        keys + "\n".join(["WAVELENGTHS", *map(str, CENTRES), "WAVELENGTHS_END"])
    )
    for path in ("a.hdr", f"a.{layout}"):
        cube = assert_reads(path, image)
        assert_array_equal(cube.wavelengths, CENTRES)
        assert cube.transform == (10, 0, 100, 0, -10, 200)


def test_esri_padding(image):
    np.pad(image.transpose(0, 2, 1), ((0, 0), (0, 0), (0, 2))).tofile("a.bil")
    Path("a.hdr").write_text("nrows 26\nncols 34\nnbands 9\nnbits 16\nbandrowbytes 72\n")
    assert "assumed I" in " ".join(assert_reads("a.hdr", image).notes)


@pytest.mark.parametrize("name", ["IMAGE", "RDN_IMAGE"])
def test_pds_by_label_or_by_image(image, name):
    write_pds("a.lbl", image, name)
    for path in ("a.lbl", "b.img"):
        assert assert_reads(path, image).format.startswith("PDS")
    Path("b.img").unlink()
    with pytest.raises(FileNotFoundError, match=r"describes B\.IMG"):
        hsad.read_cube("a.lbl")


CORNERS = [(0, 0), (0, 34), (26, 0), (26, 34)]


def by_gcps(image):
    points = [GroundControlPoint(r, c, 20 + c / 1000, 45 - r / 1000) for r, c in CORNERS]
    return write_raster("a.tif", image, gcps=points, crs="EPSG:4326")


def by_geo_points(image):
    points = [f"{c + 1}, {r + 1}, {45 - r / 1000}, {20 + c / 1000}" for r, c in CORNERS]
    return write_envi("a.img", image, extra=f"geo points = {{{', '.join(points)}}}")


def by_rpc_info(image):
    terms, axes = linear_rpcs(20, 45, 0.001).to_dict(), ("line", "samp", "lat", "long", "height")
    numbers = [terms[f"{axis}_{kind}"] for kind in ("off", "scale") for axis in axes]
    numbers += [n for a in axes[:2] for k in ("num", "den") for n in terms[f"{a}_{k}_coeff"]]
    return write_envi("a.img", image, extra=f"rpc info = {{{str(numbers)[1:-1]}, 0, 0, 1}}")


def by_arrays(image, step=2):
    write_raster("g.tif", np.dstack([20 + COLUMN / 1000, 45 - ROW / 1000])[::step, ::step])
    tags = {"X_DATASET": "g.tif", "X_BAND": 1, "Y_DATASET": "g.tif", "Y_BAND": 2}
    with rasterio.open(write_raster("a.tif", image), "r+") as dataset:
        dataset.update_tags(ns="GEOLOCATION", PIXEL_STEP=step, LINE_STEP=step, **tags)
    return "a.tif"


def by_rpcs(image):
    return write_raster("a.tif", image, rpcs=linear_rpcs(20, 45, 0.001))


@pytest.mark.parametrize("write", [by_gcps, by_geo_points, by_rpcs, by_rpc_info, by_arrays])
def test_positions_without_a_grid(image, cli, write):
    path = write(image)
    assert "not georeferenced" not in cli("info", path).out
    line = "detect --detector rx --crop 2:22,4:30 -o m.tif -o o.geojson --json"
    first = cli(line, path).json["objects"][0]
    assert_allclose((first["longitude"], first["latitude"]), (20.0075, 44.9945), rtol=0, atol=1e-8)
    again = hsad.read_cube("m.tif").georeference.lonlat(np.array([3]), np.array([3]))
    assert_allclose(np.ravel(again), (20.0075, 44.9945), rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    ("extra", "note"),
    [
        ("geo points = {1, 1, 45, 20, 9, 9, 44, 21}", "takes three"),
        ("geo points = {1, 1, 45, 20, 2, 2, 44, 21, 3, 3, 43, 22}", "not in line"),
        ("geo points = {1, 1, 45}", "groups of four"),
        (f"rpc info = {{{'0,' * 93}}}", "RPCs"),
        ("map info = {Geographic Lat/Lon, 1, 1, 5e5, 4e6, 30, 30, WGS-84}", "not degrees"),
        ("map info = {Arbitrary, 1, 1, 5, 4, 30, 30}", "x and y only"),
    ],
)
def test_a_position_that_cannot_be_used_is_noted(image, extra, note):
    found = hsad.detect(write_envi("a.img", image, extra=extra), detector="rx")
    assert note in found.notes[0] and found.objects()[0].longitude is None


def test_mars_has_x_and_y_and_an_invented_crs_is_not_believed(image):
    write_raster("a.tif", image, crs="+proj=eqc +R=3396190", transform=Affine(2, 0, 0, 0, -2, 0))
    first = hsad.detect("a.tif", detector="rx").objects()[0]
    assert (first.x, first.y, first.longitude) == (15, -11, None)
    start = b"HEAD74" + np.int16([2, 9, 0, 0, 0]).tobytes() + np.int32([34, 26]).tobytes()
    Path("a.lan").write_bytes(start.ljust(128, b"\0") + image.transpose(0, 2, 1).tobytes())
    assert assert_reads("a.lan", image).georeference is None
    header = write_envi("b.img", image, extra="map info = {UTM, 1, 1, 5e5, 4e6, 3, 3, 11, North}")
    assert "assumed NAD27" in hsad.read_cube(header).notes[0]


def test_survey_feet(image):
    extra = "map info = {Lambert Conformal Conic, 1, 1, 65e5, 18e5, 3, 3, North America 1983, "
    extra += f"units=Feet}}\ncoordinate system string = {{{pyproj.CRS(2229).to_wkt('WKT1_ESRI')}}}"
    first = hsad.detect(write_envi("a.img", image, extra=extra), detector="rx").objects()[0]
    wanted = pyproj.Transformer.from_crs(2229, 4326, always_xy=True).transform(first.x, first.y)
    assert_allclose((first.longitude, first.latitude), wanted, rtol=0, atol=5e-8)
