"""`hsad stream`."""

import csv
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import hsad
from oracles import write_envi

STREAM = [sys.executable, "-m", "hsad", "stream"]
PLACE = "map info = {UTM, 1, 1, 480000, 3618000, 3, 3, 11, North, WGS-84}"
WRITER = """import sys, time
content = open("a.img", "rb").read()
with open("live.img", "wb", buffering=0) as file:
    for start in range(0, len(content), 50_001):
        file.write(content[start : start + 50_001])
        time.sleep(0.1)
"""


@pytest.fixture
def lines(here):
    image = hsad.datasets.simulate().stored()[:, :100, ::4]
    write_envi("a.img", image, "bil", extra=PLACE)
    return image


@pytest.fixture
def expected(lines):
    scanner = hsad.LineScanner()
    return np.vstack([scanner.push(lines), scanner.finish()])


def test_a_replay_and_its_files(cli, expected):
    files = "-o s.npy -o s.hdr -o s.tif -o s.png -o o.csv -o o.geojson -o o.kml"
    reply = cli(f"stream a.hdr --threshold 4 --json {files}")
    assert_array_equal(np.load("s.npy"), expected)
    for name in ("s.hdr", "s.tif"):
        saved = hsad.read_cube(name)
        assert_allclose(saved.read()[..., 0], expected, rtol=1e-6)
        assert saved.transform == (3, 0, 480000, 0, -3, 3618000)

    objects = [json.loads(line) for line in reply.out.splitlines()]
    numbers, count = ndimage.label(expected > 4, np.ones((3, 3)))
    assert sorted(numbers[o["row"], o["column"]] for o in objects) == list(range(1, count + 1))
    for found in objects:
        assert found["area"] == np.sum(numbers == numbers[found["row"], found["column"]])
        assert found["y"] == 3618000 - 3 * (found["row"] + 0.5)
    with open("o.csv", newline="") as file:
        assert [int(row["row"]) for row in csv.DictReader(file)] == [o["row"] for o in objects]
    assert len(json.loads(Path("o.geojson").read_text())["features"]) == count > 5
    assert "150 lines" in reply.err and "lines/s" in reply.err


@pytest.mark.parametrize("promised", [150, 0])
def test_following_a_file_that_another_process_writes(cli, expected, promised):
    header = Path("a.hdr").read_text()
    assert "lines = 150" in header
    Path("live.hdr").write_text(header.replace("lines = 150", f"lines = {promised}"))
    with subprocess.Popen([sys.executable, "-c", WRITER]):
        reply = cli(f"stream live.hdr --follow --idle {60 if promised else 3} -o s.npy")
    assert_array_equal(np.load("s.npy"), expected)
    assert ("Stopped after" in reply.err) == (not promised)


@pytest.mark.parametrize("interleave", ["bil", "bip"])
def test_standard_input_with_half_a_line_at_the_end(lines, expected, interleave):
    write_envi("b.img", lines, interleave)
    command = [*STREAM, "-", "--header", "b.hdr", "-o", "s.npy"]
    done = subprocess.run(
        command, input=Path("b.img").read_bytes() + bytes(99), capture_output=True
    )
    assert done.returncode == 0 and b"only 99 of its 6,600 bytes" in done.stderr
    assert_array_equal(np.load("s.npy"), expected)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("how", ["ctrl-c", "closed pipe"])
def test_an_early_end_leaves_valid_files(lines, expected, how):
    command = [*STREAM, "-", "--header", "a.hdr", "--threshold", "3", "-o", "s.npy", "-o", "s.tif"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    content = Path("a.img").read_bytes()
    with subprocess.Popen(command, bufsize=0, **pipes) as child:
        child.stdin.write(content[: 60 * 6600])
        assert child.stdout.readline().startswith(b"object 1")  # before the scan is over
        if how == "ctrl-c":
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
        else:
            child.stdout.close()
            child.stdin.write(content[60 * 6600 : 76 * 6600])
            child.stdin.close()
        assert b"Traceback" not in child.stderr.read()
    scores = np.load("s.npy")
    assert child.returncode == (130 if how == "ctrl-c" else 0) and len(scores) >= 40
    assert_array_equal(scores[:16], expected[:16])
    assert hsad.read_cube("s.tif").shape[0] == len(scores)


def test_a_saved_threshold(cli, lines):
    cli("detect a.hdr --detector auto --save-model auto.npz --threshold 6.5")
    cli("detect a.hdr --save-model rx.npz --threshold 99")
    assert "above 6.5" in cli("stream a.hdr --model auto.npz --threshold saved").err
    assert "--detector auto" in cli("stream a.hdr --model rx.npz --threshold saved", status=1).err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("-", 2, "--header"),
        ("gone.img --follow --idle 0", 1, "gone.img does not exist"),
        ("bsq.hdr --follow --idle 0", 1, "only bil and bip"),
        ("a.hdr --follow --crop 0:9,0:9", 2, "finished cube"),
        ("a.hdr -o a.html", 2, ".npy"),
        ("a.hdr -o a.hdr", 1, "is an input"),
        ("bsq.hdr -o a.geojson", 1, "not georeferenced"),
        ("a.hdr --threshold saved", 2, "--model"),
        ("a.hdr --memory 3", 2, "from 32 up"),
        ("a.hdr --dark bsq.hdr", 1, "5x7x33"),
    ],
)
def test_errors(cli, lines, arguments, status, message):
    write_envi("bsq.img", lines[:5, :7], "bsq")
    before = set(Path().iterdir())
    assert message in cli(f"stream {arguments}", status=status).err
    assert set(Path().iterdir()) == before
