"""The help, and what a command imports."""

import subprocess
import sys

import pytest

from hsad.covariance.estimators import ESTIMATORS
from hsad.detectors.registry import DETECTORS


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", "numpy rich"),
        ("detect scene.mat --estimator kl-scope", "sklearn matplotlib rasterio numba h5py dask"),
        ("detect scene.mat", "sklearn matplotlib rasterio numba h5py dask"),
        ("detect scene.mat -o a.csv --figure a.png", "sklearn"),
    ],
)
def test_heavy_libraries_are_not_imported(scene, arguments, unwanted):
    code = (
        f"import sys, hsad.cli; assert not hsad.cli.run({arguments.split()}); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1]
    assert not set(unwanted.split()) & set(modules.split())


def test_help_names_every_estimator_and_detector(cli):
    words = "".join(cli("detect --help").out.split())
    assert all(name in words for name in (*ESTIMATORS, *DETECTORS))
