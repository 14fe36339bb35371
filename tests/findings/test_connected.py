"""Groups of touching pixels, found a strip at a time."""

import pytest
from skimage import measure

from hsad.findings import connected


@pytest.mark.parametrize("strip_pixels", [1, 90, 10**6])
@pytest.mark.parametrize("share", [0, 0.1, 0.4, 1])
def test_strips_give_the_groups_of_the_whole_image(rng, monkeypatch, strip_pixels, share):
    monkeypatch.setattr(connected, "_STRIP_PIXELS", strip_pixels)
    mask = rng.random((40, 30)) < share
    for apart in (None, rng.integers(2, size=mask.shape)):
        expected = measure.label(mask * (1 if apart is None else apart + 1), connectivity=2)[mask]
        numbers = connected.group_numbers(mask, apart)
        pairs = set(zip(numbers, expected, strict=True))
        assert sorted(number for number, _ in pairs) == list(range(expected.max(initial=0)))
