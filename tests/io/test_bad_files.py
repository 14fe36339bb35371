"""Damaged and hostile files give a result or one of our errors, quickly."""

import shutil
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pytest
import tifffile
import xarray as xr
from PIL import Image
from scipy.io import savemat

import hsad
from oracles import write_envi, write_pds, write_raster

pytestmark = pytest.mark.usefixtures("here")


def save_hdf5(image):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("g/a", data=image, compression="gzip").attrs["wavelengths"] = np.arange(
            4
        )


def labelled(image):
    coords = {"y": 90.0 - np.arange(7), "x": 5.0 + np.arange(6), "wl": 400.0 + 9 * np.arange(4)}
    return xr.DataArray(image, coords, ("y", "x", "wl"), "r", {"crs": "EPSG:32611"})


def save_zarr(image):
    labelled(image).drop_vars(["x", "y"]).to_zarr("a.zarr", zarr_format=2, consolidated=False)


def save_archive(image, kind):
    Path("inside").mkdir()
    write_envi("inside/b.img", image)
    shutil.make_archive("a", kind, "inside")


def save_bands(image):
    Path("bands").mkdir()
    for band in range(image.shape[2]):
        write_raster(f"bands/b{band}.tif", image[..., [band]])


MAP_INFO = "map info = {UTM, 1, 1, 480805.4, 3618830.5, 3.5, 3.5, 11, North, WGS-84}"
WRITERS = {
    "a.mat": lambda x: savemat("a.mat", {"s": {"a": x}, "map": x[..., 0] > 2080}),
    "z.mat": lambda x: savemat("z.mat", {"a": x}, do_compression=True),
    "v73.mat": lambda x: hdf5storage.savemat("v73.mat", {"a": x}, format="7.3"),
    "a.h5": save_hdf5,
    "a.npy": lambda x: np.save("a.npy", x),
    "a.npz": lambda x: np.savez_compressed("a.npz", a=x),
    "a.tif": lambda x: write_raster("a.tif", x, compress="deflate"),
    "a.hdr": lambda x: write_envi("a.img", x, extra=f"bbl = {{1,1,0,1}}\n{MAP_INFO}"),
    "a.img": lambda x: write_envi("a.img", x),
    "classic.nc": lambda x: labelled(x).to_netcdf("classic.nc", format="NETCDF3_64BIT"),
    "a.nc": lambda x: labelled(x).to_netcdf("a.nc"),
    "a.zarr/r/.zarray": save_zarr,
    "a.zarr/r/0.0.0": save_zarr,
    "pages.tif": lambda x: tifffile.imwrite("pages.tif", x.T, compression="zlib", photometric=1),
    "imagej.tif": lambda x: tifffile.imwrite("imagej.tif", x.T, imagej=True),
    "a.zip": lambda x: save_archive(x, "zip"),
    "a.tar.gz": lambda x: save_archive(x, "gztar"),
    "bands/b2.tif": save_bands,
    "esri.hdr": lambda x: write_raster("esri.bil", x, driver="EHdr"),
    "a.lbl": lambda x: write_pds("a.lbl", x, "RDN_IMAGE"),
    "mask.png": lambda x: Image.fromarray(x[..., 0] > 2000).save("mask.png"),
    "model.npz": lambda x: hsad.detect(x, estimator="oas").save(model="model.npz"),
}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_mutated_and_truncated_files(image, rng, name):
    image = image[:7, :6, :4].astype(np.float32)
    WRITERS[name](image)
    original, refused = np.fromfile(name, np.uint8), 0
    arguments = {
        "mask.png": {"cube": image, "estimator": "oas", "truth": name},
        "model.npz": {"cube": image, "model": name},
    }.get(name, {"cube": Path(name).parts[0], "estimator": "oas"})
    trials = 40 if "/" in name or name in ("a.nc", "pages.tif", "imagej.tif") else 150
    for trial in range(trials):
        damaged = original[: rng.integers(len(original))] if trial % 5 == 0 else original.copy()
        if trial % 5:
            spots = rng.integers(min(len(original), 400 if trial % 2 else 10**6), size=3)
            damaged[spots] = rng.integers(256, size=3)
        damaged.tofile(name)
        try:
            assert np.isfinite(hsad.detect(**arguments).scores).any()
        except hsad.HsadError as error:
            assert Path(name).stem + "." in str(error) or Path(name).parts[0] in str(error)
            refused += 1
    assert refused >= trials // 8


def claims_terabytes(name):
    if name == "a.hdr":
        header = write_envi("a.img", np.ones((2, 3, 4), "i2"))
        header.write_text(header.read_text().replace("lines = 2", "lines = 99999999999"))
    elif name == "a.npy":
        with open(name, "wb") as file:
            fields = {"descr": "<f8", "fortran_order": False, "shape": (40000, 40000, 200)}
            np.lib.format.write_array_header_1_0(file, fields)
    elif name == "a.h5":
        with h5py.File(name, "w") as file:
            file.create_dataset("a", (40000, 40000, 200), "f4", chunks=(64, 64, 8))
    elif name == "a.tif":
        size = {"width": 40000, "height": 40000, "count": 200, "dtype": "float32"}
        hsad.io.formats.raster.open_raster(
            name, "w", driver="GTiff", sparse_ok=True, tiled=True, **size
        ).close()
    else:  # a MATLAB v5 variable of 3.2 GB, whose first bytes are sound
        body = struct.pack(
            "<4I2I3i4x2I8s2I", 6, 8, 6, 0, 5, 12, 2000, 1000, 200, 1, 1, b"a", 9, 32 * 10**8
        )
        packed = zlib.compress(struct.pack("<2I", 14, len(body) + 32 * 10**8) + body) + bytes(
            4 * 10**6
        )
        start = b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(packed))
        Path(name).write_bytes(start + packed)


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with ulimit")
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.hdr", "2,399,999,999,976 bytes"),
        ("a.npy", "2,560,000,000,128 bytes"),
        ("a.h5", "1,280,000,000,000 bytes"),
        ("a.tif", "1,280,000,000,000 bytes"),
        ("a.mat", "-v7.3"),
    ],
)
def test_huge_claims_are_refused_under_a_cap(name, message):
    import hsad.io.formats.raster  # noqa: F401

    claims_terabytes(name)
    command = f'ulimit -v 1500000; OPENBLAS_NUM_THREADS=1 "{sys.executable}" -m hsad detect {name}'
    done = subprocess.run(command, shell=True, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and name in done.stderr and message in done.stderr, done.stderr
    assert "Traceback" not in done.stderr


def test_nothing_is_unpickled(here):
    class Trap:
        def __reduce__(self):
            return Path.touch, (here / "sprung",)

    np.save("a.npy", np.array([Trap()]))
    np.savez("a.npz", kind=np.array([Trap()]))
    for arguments in ({"cube": "a.npy"}, {"cube": "a.npz"}, {"cube": "a.npy", "model": "a.npz"}):
        with pytest.raises(hsad.HsadError):
            hsad.detect(**arguments)
    assert not (here / "sprung").exists()


def test_damage_inside_compressed_matlab_data_is_noticed(image):
    savemat("a.mat", {"a": image}, do_compression=True)
    content = bytearray(Path("a.mat").read_bytes())
    content[-1] ^= 1
    Path("a.mat").write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        hsad.read_cube("a.mat")


@pytest.mark.parametrize(
    "layout", [{}, {"interleave": "band"}, {"tiled": True}, {"compress": "lzw"}]
)
def test_a_cut_geotiff_is_not_padded(rng, layout):
    write_raster("a.tif", rng.integers(1, 999, (256, 256, 5), np.int16), **layout)
    Path("a.tif").write_bytes(Path("a.tif").read_bytes()[:-3000])
    with pytest.raises(ValueError, match=r"a\.tif.*truncated"):
        hsad.detect("a.tif", estimator="oas")


def test_limits(image):
    with h5py.File("deep.h5", "w") as file:
        file["g/" * 40 + "a"] = image
    np.save("wide.npy", np.ones((2, 3, 10_001), "u1"))
    write_envi("long.img", image, extra=" " * 2**24)
    for name, message in (
        ("deep.h5", "32 levels"),
        ("wide.npy", "10,000 bands"),
        ("long.hdr", "limit"),
    ):
        with pytest.raises(ValueError, match=message):
            hsad.read_cube(name)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lines = 26", "lines = 27", "needs 16,524 bytes, but the file has 15,912"),
        ("lines = 26", "", "'lines = ...' is missing"),
        ("lines = 26", "lines = 2.6", "whole number"),
        ("lines = 26", "lines = 26\nlines = 13", "twice"),
        ("type = 2", "type = 6", "complex"),
        ("bsq", "bqs", "bsq, bil or bip"),
        ("order = 0", "order = 2", "0 or 1"),
        ("ENVI", "ENVI\nwavelength = {1, 2", "never closed"),
        ("ENVI", "ENVI\nmap info = {UTM, 1}", "six numbers"),
    ],
)
def test_bad_envi_headers(image, old, new, message):
    header = write_envi("a.img", image)
    header.write_text(header.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        hsad.read_cube(header)


def test_missing_and_rival_partners(image):
    write_envi("a.img", image)
    write_envi("a.dat", image)
    with pytest.raises(ValueError, match=r"a\.img, a\.dat"):
        hsad.read_cube("a.hdr")
    Path("a.hdr").rename("b.hdr")
    with pytest.raises(FileNotFoundError, match="no data file"):
        hsad.read_cube("b.hdr")
    with pytest.raises(ValueError, match=r"a\.hdr beside it"):
        hsad.read_cube("a.img")


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (b"\x0e\x03\x13\x01", "HDF4.*h4toh5"),
        (b"\x1f\x8b", "gzip"),
        (b"version https://git-lfs", "git lfs pull"),
        (b"<!DOCTYPE html>", "web page"),
        (b"PDS_VERSION_ID = PDS3\nOBJECT = TABLE\nEND_OBJECT\nEND\n", "no IMAGE or QUBE"),
    ],
)
def test_a_sound_file_of_another_kind_is_not_called_damaged(start, cause):
    Path("a.dat").write_bytes(start + b" " * 2000)
    with pytest.raises(ValueError, match=cause) as caught:
        hsad.read_cube("a.dat")
    assert "damaged" not in str(caught.value)


def test_other_true_causes(image):
    write_raster("a.tif", image.astype(np.complex64))
    tifffile.imwrite("b.tif", image[..., 0])
    with tifffile.TiffFile("b.tif", mode="r+") as tiff:
        tiff.pages[0].tags["Compression"].overwrite(34712)
    for name, cause in {"a.tif": "complex", "b.tif": "codec", "a.tif/b": "Not a directory"}.items():
        with pytest.raises(ValueError, match=cause) as caught:
            hsad.detect(name)
        assert "damaged" not in str(caught.value)
