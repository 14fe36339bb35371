"""hsad search, and its round trips with hsad detect."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

import hsad
from hsad.findings.roc import Roc
from oracles import write_envi

AT = np.linspace(450, 850, 9)


@pytest.fixture
def library(here, image):
    """Two cubes, and their two objects as reflectance over micrometres."""
    Path("lines").mkdir()
    extra = f"wavelength units = nm\nwavelength = {{{', '.join(map(str, AT))}}}"
    write_envi("lines/a.img", image, "bil", extra=extra)
    write_envi("lines/b.img", image[::-1], "bsq", extra=extra)
    table = np.column_stack([AT / 1e3, image[5, 7] / 1e4, image[17, 25] / 1e4])
    np.savetxt("lib.csv", table, delimiter=",", header="wavelength,tar,<b>paint", comments="")
    return "lib.csv"


def test_a_library_in_other_units(cli, library, image):
    reply = cli("search lines/a.hdr --target lib.csv -o s.npy -o o.csv -o r.html --top 2")
    assert "micrometres" in reply.out and "Multiplied it by 10,000" in reply.out
    assert_allclose(np.load("s.npy"), hsad.search(image, like=[(5, 7), (17, 25)]).scores, atol=1e-6)
    with open("o.csv") as file:
        assert {row["target"]: row["row"] for row in csv.DictReader(file)}["tar"] == "5"
    assert "<b>paint" not in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("cube", ["lines/a.hdr", "scene.mat"])
@pytest.mark.parametrize("saved", ["found.csv", "found.sli"])
def test_saved_spectra_are_targets(cli, library, scene, cube, saved):
    first = cli(f"detect {cube} --estimator oas --bands 1:9 --top 2 --spectra {saved} --json")
    row, column = (first.json["objects"][0][key] for key in ("row", "column"))
    summary = cli(f"search {cube} --top 1 --json --target", f"{saved}:object 1").json
    best = summary["objects"][0]
    assert (best["row"], best["column"], summary["bands_used"]) == (row, column, 8)
    assert best["target"].startswith("object 1") and best["peak_score"] == pytest.approx(1)


def test_a_campaign_notices_another_target(cli, library):
    def statuses(target):
        reply = cli(f"search lines --target {target} --output-dir maps -o .npy --json")
        return [result["status"] for result in reply.json["results"]]

    assert statuses("lib.csv:tar") == ["done"] * 2 and statuses("lib.csv:tar") == ["skipped"] * 2
    assert_allclose(np.load("maps/a.npy"), np.load("maps/b.npy")[::-1], atol=1e-6)
    assert statuses("lib.csv:paint") == ["done"] * 2
    os.utime(library, (0, 0))
    assert statuses("lib.csv:paint") == ["done"] * 2


@pytest.mark.parametrize("method", ["ace", "matched-filter"])
def test_a_saved_background(cli, library, method):
    cli("detect lines/b.hdr --estimator w-scope --radius search --save-model m.npz")
    search = f"search lines/a.hdr --target lib.csv:tar --method {method}"
    cli(f"{search} -o own.npy")
    assert "m.npz" in cli(f"{search} --model m.npz -o saved.npy --crop 0:9,0:9").out
    assert_allclose(np.load("saved.npy"), np.load("own.npy")[:9, :9], atol=1e-6)
    assert "Leave out --trim" in cli(f"{search} --model m.npz --trim 0.1", status=2).err
    assert "a number" in cli(f"{search} --model m.npz --threshold saved", status=2).err
    cli("detect lines/b.hdr --detector auto --save-model m.npz")
    assert "not one of global RX" in cli(f"{search} --model m.npz", status=1).err


def test_no_output_replaces_a_target(cli, library):
    cli("detect lines/a.hdr -o found.sli")
    before = {name: Path(name).read_bytes() for name in ("lib.csv", "found.hdr")}
    for target, output in (("lib.csv:tar", "lib.csv"), ("found.sli", "found.hdr")):
        assert output in cli(f"search lines/a.hdr --target {target} -o {output}", status=1).err
    assert before == {name: Path(name).read_bytes() for name in before}


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("", 2, "--target or --like"),
        ("--like 5", 2, "got '5'"),
        ("--like 5,99", 1, "a.hdr: The pixel 5,99"),
        ("--target none.csv:tar", 1, "none.csv does not exist"),
        ("--target lib.csv:a", 1, "'tar', '<b>paint'"),
        ("--target lines/b.hdr", 1, "use --like"),
        ("--target lines", 1, "folder"),
    ],
)
def test_bad_input_writes_nothing(cli, library, options, status, words):
    assert words in cli(f"search lines/a.hdr -o s.npy {options}", status=status).err
    assert not Path("s.npy").exists()


def test_field_spectra_find_their_panels(cli, data, here):
    folder = data / "targets"
    masks = loadmat(folder / "hysu-masks.mat")["materials"] > 0
    aucs = []
    for k, name in enumerate(["bitumen", "metal", "blue", "red fab", "green"]):
        target = f"{folder / 'hysu-field-spectra.txt'}:{name}"
        reply = cli("search -o s.npy", folder / "hysu.tif", "--target", target)
        counted = masks[..., k] | ~masks.any(axis=2)
        aucs.append(Roc(np.load("s.npy")[counted], masks[counted, k]).auc)
    assert np.mean(aucs) > 0.89
    assert "micrometres" in reply.out and "Divided it by 10,000" in reply.out


def test_the_summary_of_sam_with_a_large_library(cli, scene, image):
    np.save("many.npy", image[0])
    printed = cli("search scene.mat --target many.npy --method sam").out
    assert "and 29 more" in printed and "Background" not in printed
