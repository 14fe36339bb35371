"""The closest spectrum of a library."""

from pathlib import Path

import numpy as np
import pytest
import spectral
from numpy.testing import assert_allclose

from hsad.errors import InputError
from hsad.findings.naming import Namer, angles
from hsad.image.cube import Cube

CUBE = Cube(np.zeros((1, 1, 4)), wavelengths=np.array([400.0, 500, 600, 700]))


def test_angles_equal_spectral_pythons_over_the_shared_bands(rng):
    spectrum, others = rng.uniform(size=9), rng.uniform(size=(3, 9))
    expected = spectral.spectral_angles(spectrum[None, None, 2:], others[:, 2:])[0, 0]
    spectrum[0] = others[:, 1] = np.nan
    assert_allclose(angles(spectrum, others), expected)


def test_a_match_is_close_and_nearer_than_the_background(here):
    Path("a.csv").write_text("um,up,down,flat\n0.4,1,4,2\n0.5,2,3,2\n0.6,3,2,2\n0.7,4,1,2\n")
    namer, flat = Namer.read("a.csv", CUBE), np.ones(4)
    assert namer.names == ("up", "down") and "'flat' is constant" in namer.notes[0]
    near, far = np.array([400.0, 310, 200, 100]), np.array([4.0, 1, 3, 1])
    matches = [namer.closest(near, flat), namer.closest(far, flat), namer.closest(near, near + 1)]
    assert [(m.name, m.close) for m in matches] == [("down", True), *[("down", False)] * 2]
    with pytest.raises(InputError, match=r"a\.csv: 'flat' is constant"):
        Namer.read("a.csv:flat", CUBE)
