"""A cube that does not fit in memory is read twice, and no more."""

import numpy as np
import pytest

import hsad


class Counted:
    def __init__(self, image):
        self.image, self.shape, self.dtype, self.values = image, image.shape, image.dtype, 0
        self.grain = (1, *image.shape[1:])

    def __getitem__(self, key):
        self.values += self.image[key].size
        return self.image[key]


@pytest.mark.parametrize(
    "options",
    [{}, {"screen": False}, {"estimator": "kl-scope"}, {"estimator": "oas", "screen": True}],
)
def test_values_read(line, monkeypatch, options):
    monkeypatch.setattr("hsad.scene.prepare.KEEP_BYTES", 0)
    source = Counted(np.tile(line, (4, 1, 1)))
    hsad.detect(hsad.Cube(source), jobs=1, **options)
    assert 1.9 < source.values / source.image.size < 2.06  # a glance at three tiles comes first
