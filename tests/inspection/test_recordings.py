"""Specim's folders, and a white panel that is narrower than the line. All is simulated."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter1d

import hsad
from oracles import write_envi


def record(folder, image, rng):
    capture = folder / "capture"
    capture.mkdir(parents=True)
    response = rng.uniform(0.8, 1, image.shape[1:])
    for prefix, light in {
        "": image,
        "DARKREF_": 0 * image[:4],
        "WHITEREF_": 0 * image[:4] + 4000,
    }.items():
        write_envi(
            capture / f"{prefix}{folder.name}.raw", (200 + response * light).astype("u2"), "bil"
        )
    return [capture / f"{prefix}{folder.name}.hdr" for prefix in ("", "DARKREF_", "WHITEREF_")]


def test_a_recording_brings_its_references(image, rng, here, cli):
    scan, dark, white = record(here / "tray", image, rng)
    expected = hsad.detect(scan, estimator="sample", dark=dark, white=white).scores
    for source in ("tray", "tray/capture", hsad.read_cube("tray")):
        found = hsad.detect(source, estimator="sample")
        assert_array_equal(found.scores, expected)
        assert "Used the recording's DARKREF_tray.hdr" in found.notes[0]
    assert "Did not apply DARKREF_tray.hdr" in hsad.detect(scan, estimator="sample").notes[0]
    assert "is an input" in cli("detect tray -o", white, status=1).err


@pytest.mark.parametrize("cubes", ["day", "day/a day/b", "day/a/capture day/b/capture"])
def test_a_campaign_scores_only_the_scans(image, rng, here, cli, cubes):
    for name in "ab":
        record(here / "day" / name, image, rng)
    results = cli(f"detect {cubes} --estimator sample --output-dir out -o .npy --json").json[
        "results"
    ]
    assert all("Used the recording's" in result["notes"][0] for result in results)
    assert sorted(path.name for path in (here / "out").glob("*.npy")) == ["a.npy", "b.npy"]


@pytest.mark.parametrize(
    ("panel", "tray"), [((0, 200), 1), ((30, 170), 0.3), ((120, 200), 0.05), ((90, 130), 0)]
)
def test_columns_beside_the_panel(rng, panel, tray):
    """The lamp alone falls to a third at the ends, and that is not the panel's edge."""
    columns, dark = np.arange(200), np.full((200, 6), 100.0)
    lamp = 3000 * (1 - 0.67 * np.linspace(-1, 1, 200)[:, None] ** 2) * rng.normal(1, 0.02, (200, 6))
    covered = (panel[0] <= columns) & (columns < panel[1])
    white = dark + lamp * gaussian_filter1d(np.where(covered, 1.0, tray), 1)[:, None]
    scan = dark + lamp * rng.normal(0.4, 0.02, (10, 200, 6))
    found = hsad.detect(scan, estimator="sample", dark=dark, white=white)
    left_out = np.isnan(found.scores).all(axis=0)
    assert left_out[~covered].all() and left_out[covered].sum() <= 4
    assert any("panel does not cover" in note for note in found.notes) == (not covered.all())
