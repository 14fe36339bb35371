"""One non-square cube in every format and layout, written by other libraries."""

import pickle
import re

import h5py
import hdf5storage
import netCDF4
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.io import savemat
from scipy.sparse import csc_matrix
from spectral.io import envi

import hsad
from oracles import ENVI_TYPES, assert_reads, plain_rx, rx, write_envi, write_raster

pytestmark = pytest.mark.usefixtures("here")
CENTRES = np.linspace(400, 2400, 9)


def save_v73(path, variables):
    hdf5storage.savemat(
        path, variables, format="7.3", store_python_metadata=False, truncate_existing=True
    )


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("dtype", ENVI_TYPES)
def test_envi(image, interleave, order, dtype):
    image = (image // 20).astype(dtype)
    envi.save_image("a.hdr", image, interleave=interleave, byteorder=order)
    assert_reads("a.hdr", image)
    assert_reads("a.img", image)


@pytest.mark.parametrize("gap", [0, 10**6])
def test_raw_reads_with_and_without_reading_through_gaps(image, monkeypatch, gap):
    monkeypatch.setattr("hsad.io.base.raw._GAP_BYTES", gap)
    assert_reads(write_envi("a.img", image, "bil", ">f4", offset=13), image)


ODDITIES = {
    "no byte order or offset": lambda t: re.sub("(byte order|header offset).*\n", "", t).encode(),
    "comments": lambda t: (
        t.replace("\nbands", "\n; bands = 3 {\nbands").replace("bil", "bil ; x").encode()
    ),
    "empty values": lambda t: (t + "sensor type =\nfwhm = {}\ndata ignore value = \n").encode(),
    "letter case": lambda t: t.replace("bil", "Bil").replace("data type", "Data  Type").encode(),
    "leading commas": lambda t: t.replace(", ", "\n,").replace("{", "{,").encode(),
    "floats in bbl": lambda t: (t + "bbl = {" + "1.0, " * 8 + "1.000e+00}").encode(),
    "cp1252": lambda t: (t + "description = {5° µm = x\nlines = 2}").encode("cp1252"),
    "bom and crlf": lambda t: t.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    "micrometres": lambda t: (re.sub(r"(\d+)\.0", r"\1e-3", t) + "wavelength units = µm").encode(),
    "band names": lambda t: (
        re.sub(r"(\d+\.0)", r"B (\1 nm)", t).replace("wavelength", "band names").encode()
    ),
}


@pytest.mark.parametrize("oddity", ODDITIES)
def test_envi_header_oddities(image, oddity):
    header = write_envi(
        "a.img", image, "bil", extra=f"wavelength = {{{', '.join(map(str, CENTRES))}}}"
    )
    header.write_bytes(ODDITIES[oddity](header.read_text()))
    assert_allclose(assert_reads(header, image).wavelengths, CENTRES)


@pytest.mark.parametrize("suffix", ["", ".img", ".dat", ".raw", ".bil", ".BSQ", ".bip", ".hyspex"])
@pytest.mark.parametrize("pattern", ["{stem}.hdr", "{name}.HDR"])
@pytest.mark.platform
def test_envi_file_names(image, here, suffix, pattern):
    stem = "vol à 3.5 m [x]" if suffix else "été 1"
    data = here / (stem + suffix)
    header = write_envi(data, image).rename(pattern.format(stem=stem, name=data.name))
    assert_reads(header, image)
    assert_reads(data, image)


def test_envi_metadata(image):
    stored = image.copy()
    stored[0, 0, 5] = -99
    extra = "bbl = {1,0,1,1,1,1,1,1,1}\ndata ignore value = -99\nreflectance scale factor = 100\n"
    header = write_envi("a.img", stored, extra=extra + f"wavelength = {{{str(CENTRES)[1:-1]}}}")
    with open("a.img", "ab") as file:
        file.write(b"more")
    assert_allclose(hsad.read_cube(header).read()[1:], image[1:] / 100)
    found = hsad.detect(header, estimator="sample", bands="400-1150nm,1.6-2.2um")
    dropped = {"marked bad": [1], "not chosen": [4, 8]}
    assert found.summary()["bands_dropped"] == dropped and "4 bytes longer" in found.notes[0]
    assert np.isnan(found.scores).sum() == 1


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.tif", {"interleave": "pixel"}),
        ("A.TIFF", {"interleave": "band", "compress": "deflate", "endianness": "big"}),
        ("misleading.mat", {"tiled": True, "blockxsize": 16, "blockysize": 16, "bigtiff": "yes"}),
        ("a.img", {"driver": "HFA"}),
        ("a.bil", {"driver": "EHdr"}),
    ],
)
def test_rasters(image, name, options):
    assert_reads(write_raster(name, image, **options), image)


def test_geotiff_mask_and_enmap_sidecar(image, here):
    name = write_raster("E-SPECTRAL_IMAGE.TIF", image)
    with rasterio.open(name, "r+") as dataset:
        dataset.write_mask(np.arange(26)[:, None] + np.zeros(34) > 0)
    band = "<bandID><wavelengthCenterOfBand>{}</wavelengthCenterOfBand>"
    band += "<GainOfBand>2</GainOfBand></bandID>"
    (here / "E-METADATA.XML").write_text(
        f"<a><b>{''.join(map(band.format, CENTRES[::-1]))}</b></a>"
    )
    cube = hsad.read_cube(name)
    assert_array_equal(cube.wavelengths, CENTRES[::-1])
    assert_array_equal(cube.read(), 2 * image)
    assert_allclose(rx(cube)[1:], plain_rx(image[1:]))


@pytest.mark.parametrize("dtype", ["<i2", ">f8", "f2"])
@pytest.mark.parametrize("order", "CF")
def test_numpy(image, labels, dtype, order):
    image = image.astype(dtype, order=order)
    np.save("a.npy", image)
    assert_reads("a.npy", image)
    np.savez_compressed("a.npz", x=image, gt=labels, wl=CENTRES, junk=np.array([{}]))
    cube = assert_reads("a.npz", image)
    assert_array_equal(cube.labels, labels)
    assert_array_equal(cube.wavelengths, CENTRES)


def test_numpy_matrix_runs_along_rows(image):
    np.save("a.npy", image.reshape(-1, 9))
    assert_reads("a.npy", image, shape=(26, 34))


def matrix(image):
    return image.reshape(26 * 34, -1, order="F")


LAYOUTS = {
    "any names": lambda x, y: {"q": x, "r": y, "note": "text", "rgb": x[..., :3]},
    "struct": lambda x, y: {"s": {"inner": {"cube": x}, "gt": y}},
    "bands first": lambda x, y: {"a": x.transpose(2, 0, 1), "b": y},
    "bands by pixels": lambda x, y: {"Y": matrix(x).T, "nRow": 26, "nCol": 34, "y": matrix(y)},
    "pixels by bands": lambda x, y: {"X": matrix(x), "map": y},
    "constant mask": lambda x, y: {"a": x, "mask": np.ones_like(y), "y": matrix(y).T},
    "classes": lambda x, y: {"a": x, "gt": y * np.arange(34.0)},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("version", ["plain", "compressed", "7.3"])
def test_matlab(image, labels, layout, version):
    variables = LAYOUTS[layout](image, labels)
    if version == "7.3":
        save_v73("a.mat", variables)
    else:
        savemat("a.mat", variables, do_compression=version == "compressed")
    assert_array_equal(assert_reads("a.mat", image).labels, labels)


def test_matlab_cells_sparse_labels_and_given_shapes(image, labels):
    cell = np.array([None, "text"], object)
    cell[0] = image
    savemat("a.mat", {"c": cell, "gt": csc_matrix(labels * 1.0), "z": np.ones(3) * 1j})
    assert_array_equal(assert_reads("a.mat", image).labels, labels)
    for stored in (matrix(image), matrix(image).T, image.transpose(2, 0, 1)):
        savemat("b.dat", {"x": stored}, appendmat=False)
        assert_reads("b.dat", image, shape="26,34")


def test_large_uncompressed_arrays_stay_on_disk(rng):
    image = rng.normal(size=(90, 130, 12))
    savemat("a.mat", {"before": np.arange(3), "a": image})
    with h5py.File("a.h5", "w", userblock_size=512) as file:
        file["a"] = image.astype(">f8")
    for name in ("a.mat", "a.h5"):
        assert len(pickle.dumps(assert_reads(name, image))) < 5000


@pytest.mark.parametrize("options", [{}, {"chunks": (5, 7, 2), "compression": "gzip"}])
@pytest.mark.platform
def test_hdf5(image, options):
    with h5py.File("a.bin", "w") as file:
        file.create_dataset("deep/er/cube", data=image, **options)
        file["loop"] = file["/"]
        file["elsewhere"] = h5py.ExternalLink("missing.h5", "/")
    assert assert_reads("a.bin", image).variable == "deep/er/cube"


@pytest.mark.platform
def test_netcdf_conventions(image):
    with netCDF4.Dataset("a.nc", "w") as file:
        axes = {"y": 500 - 2.0 * np.arange(26), "band": CENTRES, "x": 100 + 2.0 * np.arange(34)}
        for name, values in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
        cube = file.createVariable("r", "i2", tuple(axes), fill_value=-5, zlib=True)
        cube[:] = image.transpose(0, 2, 1)
        cube.setncatts({"scale_factor": 0.5, "add_offset": 1.0, "grid_mapping": "crs"})
        file.createVariable("crs", "i4").spatial_ref = "EPSG:32611"
    cube = assert_reads("a.nc", image / 2 + 1)
    assert (cube.nodata, cube.crs, cube.transform) == (-5, "EPSG:32611", (2, 0, 99, 0, -2, 501))


def save_palette(mask, colours):
    picture = Image.fromarray(mask.astype(np.uint8)).convert("P")
    picture.putpalette(colours)
    picture.save("m.png")


MASK_WRITERS = {
    "m.mat": lambda m: savemat("m.mat", {"anything": m}),
    "v73.mat": lambda m: save_v73("v73.mat", {"anything": m}),
    "m.npy": lambda m: np.save("m.npy", m),
    "m.png": lambda m: Image.fromarray(m).save("m.png"),
    "rgb.png": lambda m: Image.fromarray(np.dstack([0 * m, m, 0 * m])).save("rgb.png"),
    "m.BMP": lambda m: Image.fromarray(m).save("m.BMP"),
    "m.tif": lambda m: write_raster("m.tif", m[..., None], nodata=255),
    "m.hdr": lambda m: write_envi("m.img", m[..., None]),
}


@pytest.mark.parametrize("name", MASK_WRITERS)
@pytest.mark.parametrize("value", [1, 255, np.arange(1, 35)], ids=["ones", "255", "classes"])
def test_masks(image, labels, name, value):
    half = np.arange(26)[:, None] + np.zeros(34) < 20
    MASK_WRITERS[name]((labels * value).astype(np.uint8))
    expected = hsad.detect(image, detector="rx", bands="0:2", truth=labels).auc
    assert hsad.detect(image, detector="rx", bands="0:2", truth=name).auc == expected < 1
    MASK_WRITERS[name]((half * value).astype(np.uint8))
    assert_allclose(rx(image, background=name), plain_rx(image, half))


@pytest.mark.parametrize("colours", [[0, 0, 0, 9, 0, 0], [68, 1, 84, 253, 231, 37]])
def test_palette_masks(image, labels, colours):
    save_palette(labels, colours)
    assert hsad.detect(image, detector="rx", truth="m.png").auc == 1


def test_rival_labels_are_not_guessed(image, labels):
    savemat("a.mat", {"x": image, "gt1": labels, "gt2": labels[::-1]})
    found = hsad.detect("a.mat", detector="rx")
    assert found.auc is None and "truth='a.mat:NAME'" in found.notes[0]
    assert hsad.detect("a.mat", detector="rx", truth="a.mat:gt1").auc == 1


def test_a_stored_zero_in_a_sparse_matrix_is_no_label(image):
    sparse = csc_matrix(([1.0, 0.0], ([5, 6], [7, 7])), (26, 34))
    savemat("a.mat", {"a": image, "gt": sparse})
    save_v73("b.mat", {"a": image})
    with h5py.File("b.mat", "r+") as file:
        file.create_group("gt").attrs.update(MATLAB_class=b"double", MATLAB_sparse=26)
        file["gt/data"], file["gt/ir"], file["gt/jc"] = sparse.data, sparse.indices, sparse.indptr
    for name in ("a.mat", "b.mat"):
        assert np.argwhere(hsad.read_cube(name).labels).tolist() == [[5, 7]]
