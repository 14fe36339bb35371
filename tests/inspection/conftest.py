import numpy as np
import pytest

import hsad
from hsad.datasets import simulate_belt


@pytest.fixture(scope="session")
def belts():
    """Two clean references, a clean sample and one with three foreign pieces, in 32 bands."""
    scans = [simulate_belt(seed, foreign=3 * (seed == 4)) for seed in (1, 2, 3, 4)]
    return [scan.stored()[:, :80, ::2].astype(np.float32) for scan in scans], scans[3].labels[
        :, :80
    ]


@pytest.fixture(scope="session")
def model(belts):
    return hsad.learn(belts[0][:2], jobs=1)


@pytest.fixture
def good(belts):
    return belts[0][2].copy()


@pytest.fixture
def bad(belts):
    return belts[0][3].copy()


@pytest.fixture(scope="session")
def finds_the_pieces(belts):
    """Whether a mask has one object on each foreign piece, and no other."""
    from scipy.ndimage import label

    def check(mask):
        (objects, count), (pieces, wanted) = (label(m, np.ones((3, 3))) for m in (mask, belts[1]))
        both = mask & belts[1]
        return 0 < wanted == count == len(set(objects[both])) == len(set(pieces[both]))

    return check
