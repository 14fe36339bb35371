"""Tiles, threads, Dask, xarray and resumable campaigns all give the in-memory result."""

import gc
import json
import os
import subprocess
import sys
from contextlib import ExitStack

import dask.array as da
import h5py
import hdf5storage
import numpy as np
import pytest
from distributed import Client
from numpy.testing import assert_allclose
from scipy.io import savemat

import hsad
from hsad.errors import ClusterError
from hsad.io.formats.hdf5_arrays import DatasetArray
from oracles import write_envi, write_raster

METHODS = [
    {"estimator": "kl-scope", "trim": 0.05},
    {"estimator": "wise"},
    {"estimator": "lw-linear", "window": (3, 7), "components": 6, "noise_whitened": True},
    {"max_size": 5},
]
pytestmark = pytest.mark.usefixtures("here")


def save_chunked(image):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("a", data=image, chunks=(32, 48, 5), compression="gzip")


FILES = {
    **{f"{k}.img": lambda x, k=k: write_envi(f"{k}.img", x, k) for k in ("bsq", "bil", "bip")},
    "a.tif": lambda x: write_raster("a.tif", x, tiled=True, blockxsize=64, blockysize=32),
    "a.h5": save_chunked,
    "a.mat": lambda x: hdf5storage.savemat("a.mat", {"a": x}, format="7.3"),
    "a.npy": lambda x: np.save("a.npy", x),
}


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_streamed_files_equal_one_tile_in_memory(line, monkeypatch, options):
    with monkeypatch.context() as whole:
        whole.setattr(hsad.Cube, "tiles", lambda cube, side=1: [cube.region])
        expected = hsad.detect(line, jobs=1, **options).scores
    monkeypatch.setattr("hsad.scene.prepare.KEEP_BYTES", 0)
    for name, write in FILES.items():
        write(line)
        assert len(hsad.read_cube(name).tiles()) > 1
        assert_allclose(hsad.detect(name, **options).scores, expected, rtol=1e-8, err_msg=name)


def test_a_file_chunked_by_band_is_decompressed_once(line, monkeypatch, here):
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("a", data=line, chunks=(100, 200, 2), compression="gzip")
    cube, expected = hsad.read_cube("a.h5"), hsad.detect(line).scores
    sizes, read = [], DatasetArray.__getitem__

    def counted(array, key):
        sizes.append((part := read(array, key)).size)
        return part

    monkeypatch.setattr(DatasetArray, "__getitem__", counted)
    monkeypatch.setattr("hsad.scene.prepare.KEEP_BYTES", 0)
    monkeypatch.setattr("hsad.image.cube._CHUNK_BYTES", 200_000)
    monkeypatch.setattr("tempfile.tempdir", str(here))
    assert_allclose(hsad.detect(cube).scores, expected, rtol=1e-8)
    gc.collect()
    assert sum(sizes) == line.size and os.listdir() == ["a.h5"]


@pytest.fixture
def cluster(tmp_path_factory):
    """A real `dask scheduler` and two workers on loopback, in a folder of their own."""
    folder = tmp_path_factory.mktemp("cluster")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", "scheduler.json"]
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *common]
            child = stack.enter_context(
                subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            )
            stack.callback(child.kill)
            return child

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        file = str(folder / "scheduler.json")
        client = stack.enter_context(Client(scheduler_file=file, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        yield client, workers


def test_a_worker_dies_in_mid_run(cluster, line):
    (client, workers), header = cluster, write_envi("a.img", line, "bil")
    address = client.scheduler.address
    for options in METHODS:
        remote = hsad.detect(header, scheduler=address, **options).scores
        assert_allclose(remote, hsad.detect(line, **options).scores, rtol=1e-8)
    lazy = hsad.detect(da.from_array(line, (50, 60, 5)), detector="rx", scheduler=address).scores
    assert_allclose(lazy, hsad.detect(line, detector="rx").scores, rtol=1e-8)

    def kill_one(stage, done, count):
        if stage == "Scoring windows" and done == 3:
            workers[0].kill()

    options = {"estimator": "kl-scope", "window": (3, 9)}
    survived = hsad.detect(header, scheduler=address, progress=kill_one, **options).scores
    assert workers[0].wait() != 0
    assert_allclose(survived, hsad.detect(line, **options).scores, rtol=1e-8)


def test_batches_as_tasks_and_files_that_workers_cannot_see(cluster, cli, scene, image, labels):
    client, _ = cluster
    address = client.scheduler.address
    np.save("truth.npy", labels)
    savemat("other.mat", {"a": image[::-1], "map": labels})
    detectors = {"first band": lambda cube: cube[..., 0], "auto": {}}
    local, remote = (hsad.evaluate(".", detectors, scheduler=s).results for s in (None, address))
    assert [row["auc"] for row in local] == [row["auc"] for row in remote] and len(local) == 4
    line = "detect scene.mat other.mat --truth truth.npy --output-dir out -o .npy"
    line += f" --scheduler {address}"
    cli(line)
    assert_allclose(np.load("out/other.npy"), hsad.detect("other.mat").scores, rtol=1e-8)
    assert cli(line).out.count("skipped") == 2

    cube = hsad.read_cube(write_envi("gone.img", image))
    os.remove("gone.img")
    with pytest.raises(ClusterError, match=r"cannot see .*gone\.img.*shared file system"):
        hsad.detect(cube, scheduler=address)


def test_local_cluster_from_the_command_line(scene):
    command = [sys.executable, "-m", "hsad", "detect", scene, "--estimator", "oas", "-o", "a.npy"]
    done = subprocess.run(
        [*command, "--scheduler", "local", "--json"], capture_output=True, check=True
    )
    assert json.loads(done.stdout)["auc"] == 1 and not done.stderr
    assert_allclose(np.load("a.npy"), hsad.detect(scene, estimator="oas").scores, rtol=1e-8)


def test_local_cluster_in_a_script_without_a_guard(scene, here):
    (here / "script.py").write_text(
        "import hsad\nprint('started')\n"
        f"print(hsad.detect('{scene}', estimator='oas', scheduler='local', jobs=1).auc, __file__)"
    )
    said = subprocess.check_output([sys.executable, "script.py"], text=True, timeout=120)
    assert said.split() == ["started", "1.0", str(here / "script.py")]


def test_no_scheduler_and_no_dask(cli, scene, monkeypatch):
    monkeypatch.setattr("hsad.engines.cluster._CONNECT_SECONDS", 0.2)
    error = cli("detect scene.mat --scheduler tcp://127.0.0.1:9", status=1).err
    assert "No Dask scheduler answers at tcp://127.0.0.1:9" in error
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert 'pip install ".[dask]"' in cli("detect scene.mat --scheduler local", status=1).err
