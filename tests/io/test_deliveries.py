"""Folders and archives, and the products that come in them."""

import gc
import io
import pickle
import shutil
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import hsad
from hsad.io import archives
from hsad.io.folders import cubes_in
from oracles import assert_reads, plain_rx, write_envi, write_raster

pytestmark = pytest.mark.usefixtures("here")
CENTRES = np.linspace(400, 2400, 9)
GAINS = np.arange(1.0, 10)


@pytest.fixture
def folder(here):
    (here / "scene").mkdir()
    return Path("scene")


def write_bands(folder, image, pattern):
    for k in range(image.shape[2]):
        path, band = folder / pattern.format(k=k + 5, nm=CENTRES[k]), image[..., [k]]
        if path.suffix == ".png":
            Image.fromarray(band[..., 0].astype("u2")).save(path)
        else:
            (write_envi if path.suffix == ".img" else write_raster)(path, band)


@pytest.mark.parametrize(
    "pattern", ["EO1_B{k:03}_L1T.TIF", "b{k}.png", "b{k}.img", "x2_{nm:.0f}.tif", "{k}_{nm}nm.tif"]
)
def test_a_file_to_a_band(image, labels, folder, cli, pattern):
    write_bands(folder, image, pattern)
    np.save(folder / "truth.npy", labels)
    cube = assert_reads(folder, image)
    assert np.array_equal(cube.wavelengths, CENTRES) == ("nm" in pattern)
    assert "gap" not in " ".join(cube.notes)
    cli("detect scene --estimator sample --output-dir out -o .npy")
    assert_allclose(np.load("out/scene.npy"), plain_rx(image))


def test_grey_bands_saved_in_colour(image, folder):
    image = (image // 20).astype("u1")
    for k in range(9):
        Image.fromarray(image[..., k]).convert("RGBA").save(folder / f"{k}.png")
    assert_reads(folder, image)


def test_faults_among_band_files_are_named(image, folder):
    write_bands(folder, image, "b{k}.tif")
    (folder / "b7.tif").rename(folder / "b7a.tif")
    notes = " ".join(hsad.read_cube(folder).notes)
    assert "Missing: 7 (between b6.tif and b8.tif)" in notes and "Left out b7a.tif" in notes
    write_raster(folder / "b7.tif", image[:20, :, :1])
    with pytest.raises(ValueError, match=r"b5\.tif is 26x34, but b7\.tif is 20x34"):
        hsad.read_cube(folder)
    write_bands(folder, image, "other{k}.tif")
    with pytest.raises(ValueError, match="2 series of bands"):
        hsad.read_cube(folder)


def test_a_folder_of_whole_cubes_stays_a_campaign(image, labels, folder):
    for k in range(3):
        write_raster(folder / f"line{k}.tif", image)
        write_raster(folder / f"line{k}_gt.tif", labels[..., None].astype("u1"))
        write_raster(folder / f"preview{k}.png", labels[..., None].astype("u1"), "PNG")
    write_envi("a.img", image, extra="file type = TIFF").rename(folder / "line0.hdr")
    xr.DataArray(image, dims=("y", "x", "band")).to_zarr(folder / "z.zarr", consolidated=False)
    found = {cube.name: mask and mask.name for cube, mask in cubes_in(folder).items()}
    assert found == {f"line{k}.tif": f"line{k}_gt.tif" for k in range(3)} | {"z.zarr": None}
    assert list(cubes_in(folder / "z.zarr")) == [folder / "z.zarr"]
    with pytest.raises(ValueError, match=r"4 cube.*Name one"):
        hsad.read_cube(folder)


def write_table(path, band):
    rows = (
        band.format(centre, centre / 100, gain) for centre, gain in zip(CENTRES, GAINS, strict=True)
    )
    path.write_text(
        f"<level_X><bandCharacterisation>{''.join(rows)}</bandCharacterisation></level_X>"
    )


def write_enmap(folder, image):
    band = "<bandID><wavelengthCenterOfBand>{}</wavelengthCenterOfBand><FWHMOfBand>{}</FWHMOfBand>"
    write_table(folder / "ENMAP01-METADATA.XML", band + "<GainOfBand>{}</GainOfBand></bandID>")
    write_raster(folder / "ENMAP01-SPECTRAL_IMAGE_VNIR.TIF", image[..., :4])
    write_raster(folder / "ENMAP01-SPECTRAL_IMAGE_SWIR.TIF", image[..., 4:])
    write_raster(folder / "ENMAP01-QL_PIXELMASK_SWIR.TIF", image[..., 4:] * 0)


def test_enmap_l1b(image, folder):
    write_enmap(folder, image)
    parts = {"SPECTRAL_IMAGE_VNIR.TIF": np.s_[:4], "SPECTRAL_IMAGE_SWIR.TIF": np.s_[4:]}
    for name, part in (parts | {"METADATA.XML": np.s_[:]}).items():
        cube = assert_reads(folder / f"ENMAP01-{name}", (image * GAINS)[..., part])
        assert_array_equal([cube.wavelengths, cube.widths], [CENTRES[part], CENTRES[part] / 100])
    assert list(cubes_in(folder)) == [folder / "ENMAP01-METADATA.XML"]
    write_raster(folder / "ENMAP01-SPECTRAL_IMAGE.TIF", image[..., :7])
    assert "lists 9 bands" in hsad.read_cube(folder / "ENMAP01-SPECTRAL_IMAGE.TIF").notes[0]


@pytest.mark.parametrize("beside", ["SPECTRAL_IMAGE.hdr", "METADATA.xml"])
def test_desis(image, folder, beside):
    write_raster(folder / "DESIS-HSI-SPECTRAL_IMAGE.tif", image)
    if beside.endswith("xml"):
        band = "<band><wavelengthCenterOfBand>{}</wavelengthCenterOfBand><wavelengthWidthOfBand>{}"
        band += "</wavelengthWidthOfBand><gainOfBand>{}</gainOfBand></band>"
        write_table(folder / f"DESIS-HSI-{beside}", band)
    else:
        lists = {"wavelength": CENTRES, "fwhm": CENTRES / 100, "data gain values": GAINS}
        extra = "".join(f"{key} = {{{str(values)[1:-1]}}}\n" for key, values in lists.items())
        write_envi("a.img", image, extra=extra).rename(folder / f"DESIS-HSI-{beside}")
    for path in (folder, *folder.iterdir()):
        cube = assert_reads(path, image * GAINS)
        assert cube.format == "DESIS GeoTIFF"
        assert_array_equal([cube.wavelengths, cube.widths], [CENTRES, CENTRES / 100])


CONTENTS = {
    "EnMAP": lambda folder, x: write_enmap(folder, (x / GAINS)),
    "bands": lambda folder, x: write_bands(folder, x, "b{k}.tif"),
    "ENVI and a preview": lambda folder, x: (
        write_envi(folder / "a.img", x),
        write_raster(folder / "rgb.tif", x[..., :3]),
    ),
    "Zarr": lambda folder, x: xr.DataArray(x, dims=("y", "x", "band")).to_zarr(
        folder, consolidated=False
    ),
}


@pytest.mark.parametrize("kind", ["zip", "gztar"])
@pytest.mark.parametrize("content", CONTENTS)
@pytest.mark.platform
def test_archives(image, folder, here, monkeypatch, kind, content):
    CONTENTS[content](folder, image)
    path = shutil.make_archive("a", kind, ".", folder)
    (scratch := here / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    cube = hsad.read_cube(path)
    assert_allclose(cube.read(), image)
    assert cube.files == (Path(path),) and not cube.loaded
    sent = pickle.dumps(cube)
    del cube
    gc.collect()
    assert not list(scratch.iterdir())
    assert_allclose(pickle.loads(sent).read(), image)  # as on a worker on another machine
    archives._read_again.cache_clear()


def test_one_of_several_cubes_in_an_archive(image, folder):
    write_raster(folder / "a.tif", image)
    write_raster(folder / "b.tif", image[::-1])
    shutil.make_archive("a", "zip", folder)
    with pytest.raises(ValueError, match=r"2 cubes: a\.tif, b\.tif.*variable="):
        hsad.read_cube("a.zip")
    assert_array_equal(hsad.read_cube("a.zip", variable="b.tif").read(), image[::-1])


def test_archives_stay_inside_their_folder_and_their_limits(here, monkeypatch):
    (scratch := here / "deep" / "scratch").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    with zipfile.ZipFile("out.zip", "w") as archive:
        archive.writestr("../../out.tif", "x")
    with tarfile.open("link.tar", "w") as tar:
        link, through = tarfile.TarInfo("up"), tarfile.TarInfo("up/out.txt")
        link.type, link.linkname = tarfile.SYMTYPE, str(here)
        for member in (link, through, tarfile.TarInfo(str(here / "absolute.txt"))):
            tar.addfile(member, io.BytesIO())
    with zipfile.ZipFile("many.zip", "w") as archive:
        for k in range(4):
            archive.writestr(f"{k}.txt", "x")
    with zipfile.ZipFile("large.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.img", bytes(2**22))
    monkeypatch.setattr(archives, "MAX_ENTRIES", 3)
    monkeypatch.setattr(archives, "_ALWAYS_BYTES", 0)
    causes = {"out.zip": "outside", "link.tar": "no cube", "many.zip": "3 entries"}
    causes["large.zip"] = "limit of .* bytes"
    for name, cause in causes.items():
        with pytest.raises(ValueError, match=cause):
            hsad.read_cube(name)
    assert {path.name for path in here.rglob("*") if path.is_file()} == set(causes)
