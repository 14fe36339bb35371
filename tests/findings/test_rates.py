"""The threshold for a false-alarm rate, which is found strip by strip."""

import numpy as np
import pytest

from hsad.findings import thresholds


@pytest.mark.parametrize("rate", [1e-6, 0.01, 0.25, 0.999])
def test_the_level_is_that_of_a_full_sort(rng, monkeypatch, rate):
    monkeypatch.setattr(thresholds, "_STRIP_PIXELS", 100)
    scores, among = rng.normal(size=(80, 30)).round(2), rng.random((80, 30)) < 0.7
    among[:10] = False
    descending = np.sort(scores[among])[::-1]
    assert thresholds.level_at_rate(scores, rate, among) == descending[int(rate * among.sum())]
