"""The transposing kernel changes where values lie in memory, and nothing else."""

from itertools import permutations

import pytest
from numpy.testing import assert_array_equal

from hsad.image.cube import Cube
from hsad.scene.pixel_major import pixel_major


@pytest.mark.parametrize("dtype", ["u1", "i2", ">u2", "f4", "f8"])
def test_every_layout_and_size(rng, dtype):
    for order in permutations(range(3)):
        for shape in [(17, 300, 33), (16, 16, 16), *rng.integers(1, 40, (6, 3))]:
            stored = rng.uniform(0, 250, shape).astype(dtype).transpose(order)
            for values in (stored, stored[::-1, 1::2] if stored.shape[1] > 1 else stored):
                read = pixel_major(Cube(values)).stored()
                assert_array_equal(read, values)
                assert read.strides[2] == read.itemsize or min(values.shape) < 16
