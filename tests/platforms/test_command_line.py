"""What differs between systems on the command line: names, shells, pipes and locked files."""

import csv
import json
import os
import subprocess
import sys
import zipfile
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

import hsad
from hsad.io.writers.growing import GrowingCsv
from hsad.notes import shell_word
from oracles import write_envi

pytestmark = [pytest.mark.platform, pytest.mark.usefixtures("here")]
windows = pytest.mark.skipif(os.name != "nt", reason="needs Windows")
HSAD = [sys.executable, "-m", "hsad"]


def hsad_says(*words):
    """From a process of its own, since click expands only the words of `sys.argv`."""
    done = subprocess.run([*HSAD, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@windows
def test_only_cubes_are_patterns(image):
    savemat("line[1].mat", {f"Lt_{450 + 50 * band}": image[..., band] for band in range(9)})
    savemat("line1.mat", {"Lt_450": image[:9, :, 0], "Lt_500": image[:9, :, 1]})
    Path("Lt_notes.txt").touch()
    facts = json.loads(hsad_says("info", "line[1].mat", "--variable", "Lt_*", "--json"))
    assert facts["shape"] == [26, 34, 9]


@windows
def test_wildcards_and_the_home_folder(cli, image, here, monkeypatch):
    monkeypatch.setenv("USERPROFILE", str(here))
    Path("day[1]").mkdir()
    for name in ("day[1]/a.npy", "day[1]/b.npy", "line1.npy"):
        np.save(name, image)
    cli(r"detect day[1]\*.npy --detector rx --output-dir ~\maps -o .npy")
    assert len(list(Path("maps").glob("*.npy"))) == 2
    assert "a.npy" in cli(r"info day[1]\a.*").out
    for absent in ("line[1].npy", "*.hdr"):
        assert "does not exist" in cli(f"detect {absent}", status=1).err


@windows
def test_a_name_that_windows_forbids_is_called_that(cli, scene):
    assert "does not allow" in cli("detect scene.mat --detector rx -o a?.npy", status=1).err


def test_suggested_words_survive_the_shell():
    words = ["my line.hdr", "Lt_*", "a&b (1)", "5,21", "it's", "C:\\my maps\\", "C:\\a\\b", "é^"]
    command = [sys.executable, "-c", "import json, sys; print(json.dumps(sys.argv[1:]))", *words]
    said = subprocess.check_output(" ".join(map(shell_word, command)), shell=True)
    assert json.loads(said) == words


@pytest.mark.parametrize("line", ["stream a.hdr --threshold 2 -o a.npy", "info a.hdr"])
def test_a_closed_pipe_is_no_error(image, line, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    write_envi("a.img", image, "bil")
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*HSAD, *line.split()], stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert done.returncode == 0 and "Error" not in done.stderr, done.stderr


@contextmanager
def in_a_spreadsheet(name):
    """Others may read the file, but neither write nor replace it. Only Windows has such locks."""
    if os.name == "nt":
        import _winapi

        share_read = 1
        opening = _winapi.GENERIC_READ, share_read, 0, _winapi.OPEN_EXISTING, 0, 0
        handle = _winapi.CreateFile(name, *opening)
        yield
        _winapi.CloseHandle(handle)
        return

    def refusing(function):
        def call(*arguments, **options):
            if any(isinstance(given, Path) and given.name == name for given in arguments):
                raise PermissionError(13, "Permission denied")
            return function(*arguments, **options)

        return call

    with (
        mock.patch("builtins.open", refusing(open)),
        mock.patch("os.replace", refusing(os.replace)),
    ):
        yield


def test_rows_wait_while_a_spreadsheet_has_their_file():
    Path("a-2.csv").write_text("someone's")
    table = GrowingCsv(Path("a.csv"), ["n"])
    with in_a_spreadsheet("a.csv"):
        table.add([{"n": 1}])
    table.add([{"n": 2}])
    with in_a_spreadsheet("a.csv"):
        table.add([{"n": 3}])
        assert table.close() == Path("a-3.csv")
    texts = [Path(name).read_text().split() for name in ("a.csv", "a-2.csv", "a-3.csv")]
    assert texts == [["n", "1", "2"], ["someone's"], ["n", "3"]]


def test_a_scan_outlasts_a_spreadsheet(cli, image):
    write_envi("a.img", image, "bil")
    Path("objects.csv").write_text("yesterday's")
    with in_a_spreadsheet("objects.csv"):
        reply = cli("stream a.hdr --threshold 3 --json -o objects.csv")
    assert "are in objects-2.csv" in reply.err and "Wrote objects.csv" not in reply.err
    with open("objects-2.csv", newline="") as file:
        assert len(list(csv.DictReader(file))) == len(reply.out.splitlines()) > 0


@pytest.mark.parametrize("name", ["Łódź 湖 #1 [a]%20", "it's; a,b"])
def test_unusual_names_in_and_out(image, name):
    Path(name).mkdir()
    place = "map info = {UTM, 1, 1, 480000, 3618000, 3, 3, 11, North, WGS-84}"
    found = hsad.detect(write_envi(f"{name}/{name}.img", image, extra=place), estimator="sample")
    maps = [f"{name}/{name}-map{suffix}" for suffix in (".tif", ".hdr")]
    found.save(*maps, f"{name}/{name}.geojson", f"{name}/{name}.csv")
    for path in maps:
        saved = hsad.read_cube(path)
        assert_array_equal(saved.read()[..., 0], found.scores.astype(np.float32))
        assert saved.transform == (3, 0, 480000, 0, -3, 3618000)


def test_an_archive_with_names_from_another_system(image):
    header = write_envi("a.img", image)
    with zipfile.ZipFile("a.zip", "w") as archive:
        for file in (header, Path("a.img")):
            archive.write(file, f"why?/scan 12:30{file.suffix}")
    assert_array_equal(hsad.read_cube("a.zip").read(), image)
