"""Many cubes into one folder, resumably."""

import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hsad

pytestmark = pytest.mark.usefixtures("here")


def statuses(cli, options, status=0):
    reply = cli(f"detect in --output-dir out --json {options}", status=status).json
    return "".join(result["status"][0] for result in reply["results"] + reply["failures"])


def test_a_killed_campaign_resumes(cli, line):
    Path("in").mkdir()
    for k in range(6):
        np.save(f"in/{k}.npy", np.roll(line, k, axis=0))
    options = "--window 3,7 -o .npy -o objects.csv"
    command = [
        sys.executable,
        "-m",
        "hsad",
        "detect",
        "in",
        "--output-dir",
        "out",
        *options.split(),
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        while not Path("out/1.json").exists() and child.poll() is None:
            time.sleep(0.002)
        child.kill()
    assert child.returncode == -signal.SIGKILL
    finished = len(list(Path("out").glob("*.json")))
    Path("out/.5.npy.0000.hsad-part").touch()
    assert statuses(cli, options) == "s" * finished + "d" * (6 - finished)
    assert len(os.listdir("out")) == 20
    for k in (1, finished):
        assert_array_equal(
            np.load(f"out/{k}.npy"), hsad.detect(f"in/{k}.npy", window=(3, 7)).scores
        )


@pytest.mark.platform
def test_only_complete_work_with_the_same_settings_is_skipped(cli, image):
    Path("in").mkdir()
    for name in "abc":
        np.save(f"in/{name}.npy", image)
    assert [statuses(cli, "--estimator oas") for _ in range(2)] == ["ddd", "sss"]
    Path("out/a.tif").write_bytes(Path("out/a.tif").read_bytes()[:-1])
    np.save("in/c.npy", image[1:])
    assert statuses(cli, "--estimator oas") == "dsd"
    assert statuses(cli, "--estimator oas --bands 1:") == "ddd"
    cli("detect in/a.npy --estimator oas --save-model m.npz")
    assert [statuses(cli, "--model m.npz") for _ in range(2)] == ["ddd", "sss"]
    cli("detect in/a.npy --estimator qis --save-model m.npz")
    Path("in/b.npy").write_text("broken")
    assert statuses(cli, "--model m.npz", status=1) == "ddf"
    Path("out/a.json").write_text('{"mine": 1}')
    assert "not a receipt" in cli("detect in/a.npy --output-dir out", status=1).err
    assert cli("detect in/a.npy in/c.npy -o plain").out.count("done") == 2
    written = ["a.json", "a.tif", "c.json", "c.tif", "findings.csv", "findings.html"]
    assert sorted(name for name in os.listdir("plain") if not name.endswith(".qml")) == written
    assert "share output names" in cli("detect in/a.npy a.mat --output-dir out", status=2).err


def test_one_ranked_list_covers_skipped_cubes_too(cli, image):
    def rows(path):
        with open(path, newline="") as file:
            return list(csv.DictReader(file))

    Path("in").mkdir()
    for name, part in (("=a", image), ("b", image[10:]), ("findings", image[:, :20])):
        np.save(f"in/{name}.npy", part)
    options = "--estimator oas --top 3 -o objects.csv"
    assert statuses(cli, options) == "ddd"
    first = Path("out/findings.csv").read_bytes()
    Path("out/findings.csv").unlink()
    Path("out/b.json").unlink()
    assert statuses(cli, options) == "sds" and Path("out/findings.csv").read_bytes() == first
    ranked = rows("out/findings.csv")
    assert [int(row["rank"]) for row in ranked] == list(range(1, 10))
    assert (np.diff([float(row["peak_score"]) for row in ranked]) <= 0).all()
    for row in ranked:
        rank = row.pop("rank_in_file")
        own = rows(f"out/{Path(row.pop('file')).stem}-objects.csv")[int(rank) - 1]
        assert own == row | {"rank": rank}

    said = cli("detect in --output-dir out --estimator oas --threshold 1e9 -o .csv").out
    assert "Nothing was found" in said and rows("out/findings_.csv") == []
    assert "not a list of hsad's" in cli("detect in/b.npy --output-dir out", status=1).err
