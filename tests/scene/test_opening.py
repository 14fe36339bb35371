"""Every command opens a cube alike, and references and masks are laid on it rightly."""

import ast
import json
import re
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import hsad
from oracles import plain_rx, write_envi


def camera(rng, image, lines=5):
    """A scan in counts, its dark and white references, and the scores that they should give."""
    level, response = rng.uniform(90, 110, (2, *image.shape[1:]))
    dark = level + rng.normal(0, 0.1, (lines, *image.shape[1:]))
    white = dark + 30 * response
    scan = dark.mean(axis=0) + 30 * response * image / 4000
    return scan, dark, white


@pytest.mark.parametrize("fill", [-9999, 0, 65535, -3.4028235e38])
def test_fill_is_found_before_the_references_are_applied(rng, image, fill):
    scan, dark, white = camera(rng, image)
    scan[:4] = fill
    dark = np.vstack([dark, np.full_like(dark[:1], -9999)])
    found = hsad.detect(scan, dark=dark, white=white, estimator="sample")
    assert np.isnan(found.scores[:4]).all() and "undeclared fill" in " ".join(found.notes)
    assert_allclose(found.scores[4:], plain_rx(image[4:].astype(float)), 1e-6)
    scanner = hsad.LineScanner(dark=dark, white=white)
    scores = np.vstack([scanner.push(scan), scanner.finish()])
    assert_array_equal(np.isnan(scores), np.isnan(found.scores))


@pytest.mark.parametrize("lines", [1, 9, 16, 34])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
@pytest.mark.parametrize("suffix", [".npy", ".mat"])
def test_references_take_their_axes_from_the_cube(here, rng, image, lines, order, suffix):
    for name, values in zip(("scan", "dark", "white"), camera(rng, image, lines), strict=True):
        values = values.transpose(order)
        np.save(name, values) if suffix == ".npy" else savemat(name + suffix, {"data": values})
    files = {name: name + suffix for name in ("dark", "white")}
    found = hsad.detect("scan" + suffix, shape=(26, 34), estimator="sample", **files)
    assert_allclose(found.scores, plain_rx(image.astype(float)), 1e-6)


@pytest.mark.parametrize("dims", [*permutations(["y", "x", "band"]), ("x", "band"), ("band", "x")])
def test_references_and_lines_go_by_their_dimensions(rng, image, dims):
    scan, *references = camera(rng, image[:, :9], lines=9)
    dark, white = (xr.DataArray(values, dims=("y", "x", "band")) for values in references)
    dark, white = (r.mean(set(r.dims) - set(dims)).transpose(*dims) for r in (dark, white))
    found = hsad.detect(scan, dark=dark, white=white, estimator="sample")
    assert_allclose(found.scores, plain_rx(image[:, :9].astype(float)), 1e-6)
    lines = xr.DataArray(image, dims=("y", "x", "band"))
    plain, named = hsad.LineScanner(), hsad.LineScanner()
    plain.push(image.astype(float))
    for batch in [lines] if len(dims) == 3 else lines:
        named.push(batch.transpose(*dims))
    assert_array_equal(named.finish(), plain.finish())


def test_masked_values_count_in_masks_and_references(rng, image):
    scan, dark, white = camera(rng, image)
    line = np.ma.masked_array(dark.mean(axis=0), np.zeros(dark.shape[1:]))
    line[3, 4] = np.ma.masked
    assert "column 3 band 4" in " ".join(hsad.detect(scan, dark=line, white=white).notes)
    mask = np.ma.masked_array(np.ones((26, 34), int), np.ones((26, 34)))
    mask[:2] = 1
    assert np.isnan(hsad.detect(image, exclude=mask, estimator="sample").scores).sum() == 2 * 34


@pytest.mark.parametrize("cube_dims", [None, ("y", "x"), ("x", "y"), ("along", "across")])
def test_a_mask_goes_by_its_dimensions(image, cube_dims):
    cube = (
        image[:, :26]
        if cube_dims is None
        else xr.DataArray(image[:, :26], dims=(*cube_dims, "band"))
    )
    mask = xr.DataArray(np.arange(26 * 26).reshape(26, 26) < 52, dims=cube_dims or ("y", "x"))
    for given in (mask, mask.T):
        assert_array_equal(np.isnan(hsad.detect(cube, exclude=given, estimator="oas").scores), mask)


def test_a_model_tells_of_other_references(here, rng, image, cli):
    scan, dark, white = camera(rng, image)
    hsad.detect(scan, dark=dark, white=white, estimator="sample").save(model="m.npz")
    assert not any(
        "fitted" in n for n in hsad.detect(scan, dark=dark, white=white, model="m.npz").notes
    )
    with pytest.warns(match="a dark and a white reference, and this cube has a dark reference"):
        hsad.detect(scan, dark=dark, model="m.npz")
    np.save("scan.npy", scan)
    for line in ("detect", "search --like 5,7", "stream"):
        assert "has no references" in cli(f"{line} scan.npy --model m.npz --json").err


def test_saving_a_model_says_that_it_is_of_rx(cli, scene):
    assert "global RX, not auto" in cli("detect scene.mat --save-model m.npz").err
    assert not cli("detect scene.mat --save-model m.npz --detector auto").err


def test_labels_remove_only_the_notes_on_other_labels(here, image, labels):
    header = write_envi("no_labels.img", image)
    Path("no_labels.img").write_bytes(Path("no_labels.img").read_bytes() + bytes(4000))
    assert "longer" in hsad.detect(header, truth=labels, estimator="sample").notes[0]
    savemat("a.mat", {"data": image, "gt1": labels, "gt2": labels[::-1]})
    assert hsad.info("a.mat")["notes"] and not hsad.info("a.mat", truth=labels)["notes"]


def test_an_option_is_spelt_for_its_reader(here, cli, image, labels):
    image[:2] = -9999
    savemat("--nodata.mat", {"data": image, "map": labels})
    assert "give nodata='none'." in hsad.detect("./--nodata.mat").notes[0]
    assert "give --nodata none." in cli("detect ./--nodata.mat").out
    assert 'give nodata = "none" in a suite file' in str(
        cli("evaluate ./--nodata.mat --json").json["notes"]
    ).replace("\\", "")
    with pytest.raises(hsad.HsadError, match=r"^local_mean= needs .* Add window='INNER,OUTER'"):
        hsad.detect(image, detector="rx", local_mean=True)
    Path("a.toml").write_text('version = 1\n[[detector]]\ndetector = "auto"\nwindow = [3, 5]')
    assert "not take 'window'" in cli("evaluate ./--nodata.mat --detectors a.toml", status=1).err


def test_no_message_outside_the_command_line_spells_a_flag():
    found = []
    for file in Path(hsad.__file__).parent.rglob("*.py"):
        if "cli" in file.parts or file.name == "line_feeds.py":  # only `stream` has feeds
            continue
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if called.endswith(("Error", "noting")) and "either(" not in ast.unparse(node):
                found += [
                    (file.name, it) for it in re.findall(r"[ '\"]--[a-z]+", ast.unparse(node))
                ]
    assert not found


def agree(path):
    """Whether info, detect and evaluate say the same of a cube."""
    try:
        facts = hsad.info(path)
    except hsad.HsadError as error:
        with pytest.raises(type(error), match=re.escape(str(error))):
            hsad.detect(path)
        return
    if facts["pixels_valid"] is None:
        with pytest.raises(hsad.HsadError, match=re.escape(facts["notes"][-1][-40:])):
            hsad.detect(path)
        return
    labels = np.indices(facts["shape"][:2]).sum(axis=0) % 7 == 0
    facts = hsad.info(path, truth=labels)
    found = hsad.detect(path, truth=labels)
    summary = found.summary()
    assert facts["bands_dropped"] == summary["bands_dropped"]
    assert facts["pixels_valid"] == summary["pixels_scored"]
    assert facts["notes"] == found.notes[: len(facts["notes"])]
    table = hsad.evaluate({"a": (path, labels)}, {"auto": {}})
    table.save("table.json")
    assert table.results[0]["auc"] == found.auc
    assert json.loads(Path("table.json").read_text())["notes"].get("a", []) == found.notes


def test_commands_agree_on_a_cube_with_faults(here, image):
    image = image.astype(np.float32)
    image[:2], image[..., 4], image[:, 7, 2] = -9999, 1, np.nan
    agree(write_envi("a.img", image))
    agree(write_envi("small.img", image[:12]))


@pytest.mark.parametrize("folder", ["deliveries", "standards"])
def test_commands_agree_on_every_stored_case(here, data, folder):
    paths = [
        *(data.parent / "cases" / folder).glob("*/*"),
        *(data.parent / "cases" / folder).glob("*.*"),
    ]
    cubes = [path for path in paths if path.name not in ("expected.json", "truth.npy")]
    assert len(cubes) > 20
    for path in cubes:
        agree(path)
