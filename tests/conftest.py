import json
import os
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import hsad
from hsad.cli import run

REAL_DATA = os.environ.get("HSAD_DATA")


def pytest_configure():
    # A background job starts with Ctrl-C ignored, and the commands under test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch, tmp_path_factory, request):
    """A download can only reach a closed port on this machine. A test sees the real scenes only
    if it asks for `data`."""
    if "data" not in request.fixturenames:
        monkeypatch.delenv("HSAD_DATA", raising=False)
    monkeypatch.setenv("HSAD_MIRROR", "http://127.0.0.1:9")
    monkeypatch.setenv("HSAD_CACHE", str(tmp_path_factory.getbasetemp() / "empty-cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture(scope="session")
def data():
    if REAL_DATA is None:
        pytest.skip("HSAD_DATA does not name the folder of real scenes")
    return Path(REAL_DATA)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def image(rng):
    """A 26 × 34 × 9 int16 cube with correlated bands, and anomalies where `labels` has them."""
    values = rng.normal(size=(26, 34, 9)) @ rng.normal(size=(9, 9)) * 40 + 2000
    values[5, 7] += 500 * rng.normal(size=9)
    values[17:19, 25:27] += 250 * rng.normal(size=9)
    return values.astype(np.int16)


@pytest.fixture(scope="module")
def line():
    image = hsad.datasets.simulate().stored()[..., ::8].copy()
    image[:40, :90] = -9999
    return image


@pytest.fixture
def labels():
    marked = np.zeros((26, 34), bool)
    marked[5, 7] = marked[17:19, 25:27] = True
    return marked


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def scene(here, image, labels):
    savemat("scene.mat", {"data": image, "map": labels})
    return "scene.mat"


@dataclass
class Reply:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    """Runs a command line, split at spaces, with further arguments taken whole."""

    def call(line, *more, status=0):
        reply = Reply(run([*line.split(), *map(str, more)]), *capsys.readouterr())
        assert reply.status == status, reply.err
        return reply

    return call
