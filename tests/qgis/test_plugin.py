"""The QGIS plug-in. HSAD_QGIS names a Python with PyQGIS, whose absence is then a failure."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine
from rasterio.warp import transform

from oracles import ROOT

ENDLESS = """
printf '%s\\n' $$ "$TMPDIR" > started
touch "$TMPDIR/spool" cancelled/.s.tif.0123.hsad-part
echo 'Progress: 1/9 Waiting' >&2
exec sleep 100
"""


@pytest.fixture
def qgis_python():
    if named := os.environ.get("HSAD_QGIS"):
        return named
    python, probe = "/usr/bin/python3", "import qgis.core"
    if not shutil.which(python) or subprocess.run([python, "-Ic", probe], check=False).returncode:
        pytest.skip("QGIS is not installed, and HSAD_QGIS does not name a Python that has it")
    return python


def write_command(name, text):
    Path(name).write_text(f"#!/bin/sh\n{text}\n")
    Path(name).chmod(0o755)


def test_in_qgis(qgis_python, here, image, rng):
    grid = Affine(30, 0, 400_000, 0, -30, 5_800_000)
    clean = rng.multivariate_normal([2000] * 9, np.cov(image[8:16].reshape(-1, 9).T), (52, 68))
    for name, cube in {'l\'été "1" $(touch x); & b.tif': image, "clean.tif": clean}.items():
        rows, columns, bands = cube.shape
        with rasterio.open(name, "w", None, columns, rows, bands, "EPSG:32633", grid, "int16") as f:
            f.write(cube.transpose(2, 0, 1))
    x, y = grid * (25.5, 17.5)
    (east,), (north,) = transform("EPSG:32633", "EPSG:4326", [x], [y])
    Path("click.json").write_text(json.dumps(f"{east},{north} [EPSG:4326]"))
    root, python = shlex.quote(str(ROOT)), shlex.quote(sys.executable)
    write_command("hsad", f'PYTHONPATH={root} exec {python} -P -m hsad "$@"')
    write_command("endless", ENDLESS)
    done = subprocess.run(
        [qgis_python, Path(__file__).with_name("inside_qgis.py")],
        env=os.environ | {"PYTHONPATH": str(ROOT / "qgis"), "TMPDIR": str(here)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
