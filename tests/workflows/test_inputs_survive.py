"""Each file of each kind of input is made the target of each kind of output, and stays intact."""

import os
import shutil
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from PIL import Image
from scipy.io import savemat

import hsad
from oracles import write_envi, write_raster

RX = "--estimator sample"


def vrt(name, source, bands=1):
    layers = "".join(
        f'<VRTRasterBand dataType="Float32" band="{band}"><SimpleSource><SourceBand>{band}'
        f'</SourceBand><SourceFilename relativeToVRT="1">{source}</SourceFilename>'
        "</SimpleSource></VRTRasterBand>"
        for band in range(1, bands + 1)
    )
    Path(name).write_text(f'<VRTDataset rasterXSize="34" rasterYSize="26">{layers}</VRTDataset>')


def store(kind, image):
    """Write an image in one way under in/, and give the name to open it by."""
    bands = image.shape[2]
    if kind == "envi":
        return write_envi("in/a.img", image)
    if kind == "esri":
        image.astype("<i2").transpose(0, 2, 1).tofile("in/a.bil")
        Path("in/a.hdr").write_text(f"NROWS 26\nNCOLS 34\nNBANDS {bands}\nNBITS 16\nBYTEORDER I")
        Path("in/a.blw").write_text("30\n0\n0\n-30\n400000\n5800000\n")
        return "in/a.bil"
    if kind == "tiff and world file":
        Path("in/a.tfw").write_text("30\n0\n0\n-30\n400000\n5800000\n")
        return write_raster("in/a.tif", image)
    if kind == "vrt of a vrt of envi":
        write_envi("in/raw.img", image)
        vrt("in/inner.vrt", "raw.img", bands)
        vrt("in/a.vrt", "inner.vrt", bands)
        return "in/a.vrt"
    if kind == "virtual hdf5":
        values = image[..., 0] if bands == 1 else image
        with h5py.File("in/part.h5", "w") as part, h5py.File("in/a.h5", "w") as file:
            layout = h5py.VirtualLayout(values.shape, values.dtype)
            layout[:] = h5py.VirtualSource(
                "part.h5", "x", part.create_dataset("x", data=values).shape
            )
            file.create_virtual_dataset("data", layout)
        return "in/a.h5"
    if kind == "zarr":
        array = xr.DataArray(image, dims=("y", "x", "band")).squeeze()
        array.to_dataset(name="data").to_zarr("in/a.zarr", consolidated=False)
        return "in/a.zarr"
    if kind == "band files":
        os.mkdir("in/a")
        for band in range(bands):
            write_raster(f"in/a/B{band}.tif", image[..., band : band + 1])
        return "in/a"
    if kind == "zip":
        write_raster("loose.tif", image)
        with zipfile.ZipFile("in/a.zip", "w") as archive:
            archive.write("loose.tif")
        return "in/a.zip"
    if kind == "png":
        Image.fromarray(image[..., 0].astype(np.uint8)).save("in/a.png")
        return "in/a.png"
    assert kind == "mat"
    savemat("in/a.mat", {"data": image.squeeze()})
    return "in/a.mat"


SHARED = ["envi", "tiff and world file", "vrt of a vrt of envi", "virtual hdf5", "zarr", "mat"]
INPUTS = [
    *(("cube", kind) for kind in (*SHARED, "band files", "zip")),
    *(("exclude", kind) for kind in (*SHARED, "png")),
    *(("dark", kind) for kind in SHARED),
    ("truth", "png"),
    ("background", "envi"),
    ("white", "envi"),
    ("model", "npz"),
    ("library", "sli"),
    ("target", "sli"),
]
OUTPUTS = [
    *(f"-o out{end}" for end in (".npy", ".tif", ".png", ".mat", ".hdr", ".csv", ".html", ".sli")),
    "--mask-output out.npy",
    "--spectra out.csv",
    "--figure out.png",
]


def commands(role, name):
    """Every command that takes this input, with each of its outputs and the files behind them."""
    cube, given = (name, "") if role == "cube" else ("plain.npy", f"--{role} {name}")
    if role != "target":
        method = "" if role == "model" else RX
        for output in (*OUTPUTS, "--save-model out.npz"):
            yield f"detect {cube} {given} {method} {output}", output.split()[1]
        yield f"detect {cube} {given} {method} -o out.hdr", "out.img"
        yield f"detect {cube} {given} {method} -o out.sli", "out.hdr"
        campaign = f"detect other.npy {cube} {given} {method} --output-dir maps -o .npy"
        yield from (
            (campaign, f"maps/{file}") for file in ("other.npy", "other.json", "findings.csv")
        )
    yield f"search {cube} {given} --like 5,7 -o out.npy", "out.npy"
    if role in ("cube", "exclude", "dark", "white", "truth"):
        yield f"info {cube} {given} --figure out.png", "out.png"
        source = f'path = "{cube}"\n' + ("" if role == "cube" else f'{role} = "{name}"')
        Path("suite.toml").write_text(f'version = 1\n[[scene]]\nname = "s"\n{source}')
        yield f"evaluate suite.toml {RX} -o out.csv", "out.csv"
        yield f"evaluate suite.toml {RX} --maps maps", "maps/s.png"
    if role in ("cube", "dark", "white", "model"):
        yield from ((f"stream {cube} {given} -o {out}", out) for out in ("out.npy", "out.csv"))


@pytest.mark.parametrize(("role", "kind"), INPUTS)
def test_no_output_replaces_an_input(here, cli, image, labels, role, kind):
    os.mkdir("in"), os.mkdir("maps")
    np.save("plain.npy", image), np.save("other.npy", image)
    if kind == "npz":
        hsad.detect(image, estimator="sample").save(model=(name := "in/a.npz"))
    elif kind == "sli":
        hsad.detect(image, estimator="sample").save(name := "in/a.sli", top=2)
    else:
        values = {"cube": image, "dark": image // 10, "white": image * 2}
        name = store(kind, values.get(role, labels[..., None].astype(np.int16)))
    before = {file: file.read_bytes() for file in Path("in").rglob("*") if file.is_file()}
    # A second name stands for the file, so that any input can be the target of any suffix.
    files = list(before) if kind not in ("zarr", "band files") else list(before)[:2]
    for file in files:
        for line, target in commands(role, name):
            if kind == "zarr":  # a store is guarded as a whole, by where its files lie
                os.symlink(file.resolve(), target)
            else:
                os.link(file, target)
            assert "is never replaced" in cli(line, status=1).err, (line, file)
            os.remove(target)
            assert not os.listdir("maps") and not list(Path().glob("out*"))
    assert {file: file.read_bytes() for file in before} == before


def test_outputs_of_two_cubes_do_not_collide(here, cli, image):
    np.save("a.npy", image), np.save("a-night.npy", image)
    reply = cli(f"detect a.npy a-night.npy {RX} --output-dir maps -o .tif -o night.tif", status=2)
    assert "written twice" in reply.err and not os.path.exists("maps")


def test_the_parts_of_a_damaged_cube_are_inputs_too(here, cli, image):
    os.mkdir("maps"), np.save("a.npy", image)
    write_envi("maps/a-x.img", image).write_text("ENVI\nsamples = many")
    shutil.move("maps/a-x.hdr", "maps/a-x.img.hdr")
    reply = cli(f"detect a.npy maps/a-x.img.hdr {RX} --output-dir maps -o x.hdr", status=1)
    assert "a-x.img is an input" in reply.err


def test_python_objects_remember_their_files(here, image, monkeypatch):
    np.save("a.npy", image)
    dark = hsad.read_cube(write_envi("dark.img", image // 10))
    found = hsad.detect(np.load("a.npy", mmap_mode="r"), estimator="sample", dark=dark)
    os.mkdir("elsewhere"), monkeypatch.chdir("elsewhere")
    for target in ("../a.npy", "../dark.hdr"):
        with pytest.raises(hsad.HsadError, match="is an input"):
            found.save(target)


CHANGES = {
    "a link is retargeted": lambda: (os.remove("mask.npy"), os.symlink("b.npy", "mask.npy")),
    "a sidecar appears": lambda: Path("in/raw.tfw").write_text("30\n0\n0\n-30\n4000\n5800\n"),
    "a source changes": lambda: os.utime("in/raw.tif", (0, 0)),
    "a chunk appears": lambda: shutil.copy("in/a.zarr/zarr.json", "in/a.zarr/data/c/0/1"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_campaign_redoes_what_is_stale(here, cli, image, labels, change):
    os.mkdir("in")
    vrt("in/a.vrt", write_raster("in/raw.tif", image)[3:], 9)
    store("zarr", (~labels)[..., None].astype(np.int16))
    for name in ("a.npy", "b.npy"):
        np.save(name, labels), os.utime(name, (0, 0))
    os.symlink("a.npy", "mask.npy")
    line = f"detect in/a.vrt {RX} --exclude mask.npy --background in/a.zarr --output-dir out"
    assert cli(line).out.startswith("done") and cli(line).out.startswith("skipped")
    CHANGES[change]()
    assert cli(line).out.startswith("done")


def test_a_campaign_redoes_a_file_whose_role_has_changed(here, cli, image):
    np.save("a.npy", image)
    for option in ("-o", "--mask-output"):
        assert "done" in cli(f"detect a.npy {RX} --output-dir out -o .csv {option} m.npy").out
    assert np.load("out/a-m.npy").dtype == np.uint8
