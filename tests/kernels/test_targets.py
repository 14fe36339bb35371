"""The kernels on each vector width that this machine can run, and their caches."""

import os
import subprocess
import sys

import pytest

from evaluation.common import ROOT, TARGETS, targets_here
from hsad.kernels.target import TARGET

LANES = {"avx512": 8, "avx2": 4, "sse2": 2}
ORACLES = [
    "tests/kernels/test_algebra.py",
    "tests/detectors/test_local.py::test_band_counts_around_the_vector_width",
    "tests/detectors/test_local.py::test_crd_equals_a_loop",
]
SCORE = """
import numpy as np
from hsad.kernels.target import TARGET
from hsad.detectors.background import Background
assert Background(np.zeros(2), np.eye(2)).score_compiled(np.array([[3.0, 4.0]])) == 25
print(TARGET.lanes)
"""
x86 = pytest.mark.skipif(not targets_here(), reason="the targets are x86's")


def python(*arguments, variables, stderr=subprocess.STDOUT):
    command, environment = [sys.executable, *arguments], os.environ | variables
    done = subprocess.run(
        command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


@pytest.mark.parametrize("name", [name for name in targets_here() if LANES[name] != TARGET.lanes])
def test_oracles_on_the_other_targets(name, tmp_path):
    variables = TARGETS[name].environment
    assert python("-c", SCORE, variables=variables).split() == [str(LANES[name])]
    options = "-q", "-p", "no:cacheprovider", f"--basetemp={tmp_path}"
    python("-m", "pytest", *options, *ORACLES, variables=variables)


@x86
def test_a_large_16_bit_cube_without_avx():
    code = """
import numpy as np, hsad, hsad.scene.prepared
image = np.random.default_rng(0).integers(0, 4000, (30, 30, 20), np.int16)
expected = hsad.detect(image, estimator="sample").scores
hsad.scene.prepared.LARGE_CUBE_VALUES = 0
np.testing.assert_allclose(hsad.detect(image, estimator="sample").scores, expected, rtol=1e-9)
"""
    python("-c", code, variables={"NUMBA_ENABLE_AVX": "0"})


@x86
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_each_processor_compiles_once_for_itself_and_says_so(tmp_path):
    def says_that_it_compiles(processor):
        variables = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": processor}
        reader, terminal = os.openpty()
        python("-c", SCORE, variables=variables | {"NUMBA_CPU_FEATURES": "+sse2"}, stderr=terminal)
        os.write(terminal, b".")
        said = os.read(reader, 1000)
        os.close(reader), os.close(terminal)
        return b"Compiling" in said

    assert [says_that_it_compiles(name) for name in ("x86-64", "nocona", "x86-64")] == [1, 1, 0]
    assert len(list(tmp_path.rglob("*.nbi"))) == 2  # they do not even share an index
