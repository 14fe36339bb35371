"""`hsad demo`, `info` and `detect`, their outputs and their errors."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from scipy.io import loadmat, savemat

from hsad.covariance.estimators import ESTIMATORS
from hsad.detectors.registry import DETECTORS
from oracles import plain_rx, write_envi


def test_demo(cli, here):
    printed = cli("demo -o out").out
    assert "Simulated" in printed and "Note" not in printed
    assert cli("detect out/simulated.mat --json").json["auc"] > 0.99
    assert Image.open("out/figure.png").width > 1000


def test_info(cli, scene):
    facts = cli("info scene.mat --bands 2: --json").json
    assert (facts["shape"], facts["wavelengths"], facts["anomaly_pixels"]) == ([26, 34, 9], None, 5)
    assert "not chosen: 0:2" in cli("info scene.mat --bands 2:").out
    np.save("one.npy", np.ones((1, 1, 5)))
    assert "Cannot be scored" in cli("info one.npy").out


def test_detect_and_its_files(cli, scene, image, here):
    assert cli("detect scene.mat --json").json["detector"] == "auto"
    assert os.listdir() == ["scene.mat"]
    line = "detect scene.mat --estimator SAMPLE --crop 1:21,2:32 -o a.npy -o a.MAT -o a.png --json"
    facts, expected = cli(line).json, plain_rx(image[1:21, 2:32])
    assert facts["shape"] == [20, 30, 9] and facts["auc"] == 1
    assert [facts[key] for key in ("detector", "estimator", "bands_used", "pixels_used")] == [
        "rx",
        "sample",
        9,
        600,
    ]
    assert_allclose(np.load("a.npy"), expected)
    assert_allclose(loadmat("a.MAT")["scores"], expected)
    assert Image.open("a.png").size == (30, 20)


def test_the_summary_says_what_was_found_and_how_to_get_more(cli, scene):
    lines = cli("detect scene.mat --estimator kl-scope").out.splitlines()
    heading = next(k for k, line in enumerate(lines) if "peak score" in line)
    first = dict(zip(lines[heading].split(), lines[heading + 1].split(), strict=False))
    assert [first[key] for key in ("kind", "rank", "row", "column")] == ["1", "1", "5", "7"]
    assert "-o report.html" in lines[-1]
    assert "-o report.html" not in cli("detect scene.mat --detector rx -o a.npy").out


def test_one_class_labels_give_scores_and_no_auc(cli, scene):
    reply = cli("detect scene.mat --detector rx --crop 20:,: --json")
    assert reply.json["auc"] is None and "one class" in reply.err


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("gone.mat", 1, "gone.mat does not exist"),
        ("empty.mat", 1, "empty.mat is empty"),
        ("cut.mat", 1, "cut.mat: It is truncated"),
        ("text.mat", 1, "text.mat: This is not a MATLAB"),
        (".", 1, "folder"),
        ("none.mat", 1, "none.mat: There is no cube"),
        ("two.mat", 1, "'dark' (26x34x9), 'raw' (26x34x9). Choose one with --variable"),
        ("two.mat --variable x", 1, "no variable 'x'"),
        ("flat.mat", 1, "--shape ROWS,COLUMNS"),
        ("flat.mat --shape 3,4", 1, "12 pixels"),
        ("scene.mat --crop 0:27,0:5", 1, "scene.mat: The crop 0:27,0:5 is not inside the 26x34"),
        ("scene.mat --crop 5:5,0:5", 1, "not inside"),
        ("scene.mat --crop 5", 2, "R0:R1,C0:C1"),
        ("scene.mat --crop 0:1,0:1", 1, "scene.mat: Too few valid pixels"),
        ("scene.mat --bands 0:10", 1, "within 0:9"),
        ("scene.mat --bands 400-900nm", 1, "no wavelengths"),
        ("scene.mat --bands red", 2, "0:100,120"),
        ("scene.mat --truth turned.npy", 1, "turned.npy: The shape of the labels is 34x26"),
        ("scene.mat --background zeros.npy", 1, "covers no pixel of the cube"),
        ("scene.mat --estimator magic", 2, ", ".join(ESTIMATORS)),
        ("scene.mat --detector magic", 2, ", ".join(DETECTORS)),
        *(
            (f"scene.mat --estimator kl-scope --radius {r}", 2, "positive")
            for r in ("0", "-1", "nan", "x")
        ),
        ("scene.mat --estimator wise --radius asymptotic", 2, "no asymptotic"),
        ("scene.mat --estimator w-drcoe --radius 1e30", 1, "below the trace"),
        ("scene.mat --estimator sample --radius 1", 2, "no radius"),
        ("scene.mat --estimator sample --trim 1", 2, "--trim"),
        ("scene.mat --radius 1", 2, "auto detector does not take --radius"),
        (
            "scene.mat --window 4,9",
            2,
            "two odd widths with the inner one smaller, such as 5,21; got 4,9",
        ),
        ("scene.mat --window 9,5", 2, "got 9,5"),
        ("scene.mat --window 5,27", 1, "5,27 does not fit the 26x34 image"),
        ("scene.mat --components 10", 1, "9 bands"),
        ("scene.mat --false-alarm-rate 5", 2, "between 0 and 1"),
        ("scene.mat --top 0", 2, "--top is a whole number from 1"),
        ("scene.mat --top 3 --threshold 2", 2, "--threshold and --top both set the threshold"),
        *((f"scene.mat --threshold {t}", 2, "finite number") for t in ("nan", "inf", "high")),
        ("scene.mat --threshold saved", 2, "Give --model"),
        ("scene.mat --outlines -o a.csv", 2, "-o objects.geojson"),
        ("scene.mat --spectra a.txt", 2, ".csv .sli"),
        ("scene.mat -o a.kml", 1, "not georeferenced"),
        ("e.img -o e.sli", 1, "is an input"),
        ("scene.mat --jobs 0", 2, "at least 1"),
        ("scene.mat --save-model m.npz --window 3,7", 2, "global RX"),
        ("scene.mat -o a.jpg", 2, ".png .npy"),
        ("scene.mat -o nowhere/a.png", 1, "folder does not exist"),
        ("scene.mat -o a.png --figure a.png", 2, "twice"),
        ("scene.mat -o a.geojson", 1, "not georeferenced"),
        ("scene.mat -o ./scene.mat", 1, "is an input"),
        ("scene.mat --truth zeros.npy -o zeros.npy", 1, "is an input"),
        ("e.img -o e.hdr", 1, "is an input"),
        ("e.img -o e.img.hdr", 1, "is an input"),
        ("scene.mat two.mat", 2, "--output-dir"),
    ],
)
def test_errors(cli, scene, image, arguments, status, message):
    Path("empty.mat").touch()
    Path("cut.mat").write_bytes(Path(scene).read_bytes()[:5000])
    Path("text.mat").write_text("hello\n" * 50)
    savemat("none.mat", {"a": np.arange(5)})
    savemat("two.mat", {"dark": image, "raw": image})
    savemat("flat.mat", {"a": image.reshape(-1, 9)})
    np.save("turned.npy", np.eye(34, 26))
    np.save("zeros.npy", np.zeros((26, 34)))
    write_envi("e.img", image)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    reply = cli(f"detect {arguments} --json", status=status)
    assert message in reply.err and not reply.out
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(errno.ENOSPC, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
@pytest.mark.parametrize("written", range(4))
def test_a_full_disk_or_ctrl_c_leaves_old_files_whole(
    cli, scene, monkeypatch, failure, status, written
):
    Path("a.npy").write_text("old")
    budget = iter(range(written))

    def fsync(_):
        if next(budget, None) is None:
            raise failure

    monkeypatch.setattr(os, "fsync", fsync)
    cli("detect scene.mat --detector rx -o a.npy -o a.tif -o a.hdr", status=status)
    assert sorted(os.listdir()) == ["a.npy", "scene.mat"] and Path("a.npy").read_text() == "old"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_progress_bar_and_ctrl_c_in_a_terminal(here, rng):
    np.save("a.npy", rng.integers(0, 999, (400, 400, 120), np.int16))
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "hsad", "detect", "a.npy", "-o", "b.npy", "--window", "5,21"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        [*command, "--estimator", "qis"], stderr=terminal, env=environment
    ) as child:
        os.close(terminal)
        shown = b""
        while b"Scoring windows" not in shown:
            shown += os.read(screen, 1000)
        child.send_signal(signal.SIGINT)
        while b"Interrupted" not in shown:
            shown += os.read(screen, 1000)
    os.close(screen)
    assert child.returncode == 130 and b"Traceback" not in shown and os.listdir() == ["a.npy"]
