"""The default detector at other pixel sizes, object sizes and levels of noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

import hsad
from hsad.detectors.auto import scales
from hsad.detectors.auto.maps.grid import Grid, whole
from hsad.errors import OutputError


def textured(rng, shape, bands=8, grain=0.5):
    """Three materials, mixed in patches about ``grain`` pixels wide, and a little noise."""
    shares = ndimage.gaussian_filter(rng.normal(size=(*shape, 3)), (grain, grain, 0))
    spectra = ndimage.gaussian_filter1d(rng.normal(size=(3, bands)), bands / 8)
    return 50 + shares / shares.std() @ spectra + 0.01 * rng.normal(size=(*shape, bands))


def dark_water(rng, rows=64):
    """Bands that are nearly all noise, the last of them five times as much."""
    return 100 + np.linspace(1, 5, 96) * rng.normal(size=(rows, 64, 96))


def peak(scores):
    return divmod(int(np.nanargmax(scores)), scores.shape[1])


@pytest.fixture(scope="module")
def pond():
    """A uniform disc 36 pixels wide on textured ground, and its pixels."""
    rng = np.random.default_rng(0)
    image = textured(rng, (190, 185))
    disc = np.hypot(*np.ogrid[-70:120, -100:85]) < 18
    image[disc] = 50 + 0.3 * (image[disc] - 50) + 4 * (image[0, 0] - 50)
    return image, disc


@pytest.mark.parametrize("shape", [(9, 10), (11, 12), (13, 14)])
def test_cells_hold_means_and_interpolate_a_plane_exactly(shape):
    plane, valid = (
        np.add.outer(2.0 * np.arange(shape[0]), np.arange(shape[1])),
        np.ones(shape, bool),
    )
    grid, pixels = Grid.over(valid), whole(valid)
    means = grid.means(plane[:, None], valid, pixels, grid.cells_in(pixels))[:, 0]
    centres = plane[grid.first[0] :: 3, grid.first[1] :: 3]
    assert_allclose(means[1:-1, 1:-1], centres[1 : len(means) - 1, 1 : means.shape[1] - 1])
    assert_allclose(grid.enlarged(means, pixels)[3:-3, 3:-3], plane[3:-3, 3:-3])


@pytest.mark.parametrize(("width", "expected"), [(1, 3**-0.25), (60, 1 / 3)])
def test_sharpness_of_a_step_and_of_a_ramp(width, expected):
    edge = np.tile(np.clip((np.arange(2000) - 900) / width, 0, 1), (5, 1, 1))
    sums = scales.step_sums(edge, np.ones((5, 2000), bool), np.arange(1), slice(0, 2000))
    assert scales.sharpness(sums) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("grain", "heaviest"), [(0.5, 1), (2, 3), (12, 9)])
def test_the_weight_follows_the_grain_of_the_ground(rng, grain, heaviest):
    found = hsad.detect(textured(rng, (185, 185), grain=grain), screen=False)
    assert found.settings["scales"][np.argmax(found.settings["scale_weights"])] == heaviest
    assert_allclose(np.quantile(found.scores, [0.5, 0.9]), [1.1, 2], atol=0.3)


@pytest.mark.parametrize("decision", [{"top": 1}, {"false_alarm_rate": 0.001}])
def test_a_large_object_is_listed_once_and_whole(pond, decision):
    image, disc = pond
    found = hsad.detect(image)
    (listed,) = (o for o in found.objects(**decision) if disc[o.row, o.column])
    assert listed.rank == 1 and listed.area == pytest.approx(disc.sum(), rel=0.2)
    assert found.mask(0.001).mean() <= 0.001


def test_max_size_bounds_the_objects_and_the_image_bounds_the_scales(pond):
    image, disc = pond
    small, huge = (hsad.detect(image, max_size=size, truth=disc) for size in (15, 10**6))
    assert small.settings["scales"] == [1] and not disc[peak(small.scores)]
    assert huge.settings["largest_sought"] == 135 and huge.auc > 0.99


def test_tiles_threads_and_a_temporary_file_change_nothing(pond, monkeypatch):
    image = ndimage.gaussian_filter(pond[0], (2, 2, 0))
    image[np.add.outer(np.arange(190), 2 * np.arange(185)) < 130] = np.nan
    monkeypatch.setattr("hsad.detectors.auto.view_maps._STEP_CELLS", 5000)
    expected = hsad.detect(image, screen=False).scores
    monkeypatch.setattr(
        hsad.Cube, "tiles", lambda c, side=1: hsad.image.arrays.split(c.shape, (47, 62), 1, 3000)
    )
    monkeypatch.setattr("hsad.detectors.auto.view_maps._TILE_SIDE", 50)
    monkeypatch.setattr("hsad.detectors.auto.view_maps._TILE_REACHES", 1)
    monkeypatch.setattr("hsad.detectors.auto.maps.store.MOST_HELD", 50_000)
    assert_allclose(hsad.detect(image, screen=False, jobs=2).scores, expected, rtol=1e-8)


def test_a_missing_temporary_folder_is_explained(rng, monkeypatch, tmp_path):
    monkeypatch.setattr("hsad.detectors.auto.maps.store.MOST_HELD", 0)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with pytest.raises(OutputError, match="TMPDIR"):
        hsad.detect(textured(rng, (30, 30)))


def test_a_model_carries_its_scales_to_an_image_of_any_size(pond, tmp_path):
    image, model = ndimage.gaussian_filter(pond[0], (2, 2, 0)), tmp_path / "a.npz"
    found = hsad.detect(image, screen=False)
    found.save(model=model)
    again = hsad.detect(image, model=model)
    assert_allclose(again.scores, found.scores)
    assert again.objects(top=1)[0].area == found.objects(top=1)[0].area
    for rows in (1, 2, 7):
        assert np.isfinite(hsad.detect(image[:rows, :40], model=model).scores).all()


def test_noisy_bands_are_pooled_and_a_narrow_feature_still_shows(rng, tmp_path):
    image = dark_water(rng)
    image[10:12, 20:22] += 1.0
    image[40:42, 30:32, 50:52] += 15
    found = hsad.detect(image)
    assert {(o.row // 2, o.column // 2) for o in found.objects(top=2)} == {(5, 10), (20, 15)}
    assert any("pooled" in note for note in found.notes)
    found.save(model=tmp_path / "a.npz")
    assert_allclose(hsad.detect(image, model=tmp_path / "a.npz").scores, found.scores)


def test_a_shore_hides_faint_boats_and_the_way_out_is_told(rng):
    image, shore = dark_water(rng), np.zeros(dark_water(rng).shape[:2], bool)
    image[10:12, 20:22] += 1.0
    shore[:, -6:] = True
    image[shore] += rng.uniform(300, 900, (shore.sum(), 1))
    assert any("exclude=" in note for note in hsad.detect(image).notes)
    found = hsad.detect(image, exclude=shore)
    assert not any("may be missed" in note for note in found.notes)
    assert (found.objects()[0].row // 2, found.objects()[0].column // 2) == (5, 10)


def test_well_lit_bands_and_principal_components_are_not_pooled(rng):
    image = textured(rng, (40, 40), bands=60)
    assert "pooled_bands" not in hsad.detect(image).settings
    assert "pooled_bands" not in hsad.detect(image, components=30).settings


def test_the_scanner_pools_noisy_bands(rng):
    lines, scanner = dark_water(rng, 90), hsad.LineScanner()
    lines[60:62, 20:22] += 1.0
    scores = np.vstack([scanner.push(lines), scanner.finish()])
    assert np.floor_divide(peak(scores), 2).tolist() == [30, 10]


def test_an_object_wider_than_a_scale_is_raised_to_its_edge(rng):
    image, radii = textured(rng, (170, 170)), np.hypot(*np.ogrid[-85:85, -85:85])
    image[radii < 33] = 50 + 0.3 * (image[radii < 33] - 50) + 4 * (image[0, 0] - 50)
    scores = hsad.detect(image, screen=False).scores
    assert np.median(scores[(radii > 22) & (radii < 29)]) > np.quantile(scores[radii > 40], 0.95)


def test_wide_lines_are_screened_between_steps_however_they_are_batched(rng, monkeypatch):
    monkeypatch.setattr("hsad.scanning.steps._RESCREEN_LINES", 32)
    lines = textured(rng, (90, 256), bands=16)
    lines[:, 100, 5] += 40
    one, batched = hsad.LineScanner(), hsad.LineScanner()
    scores = np.vstack([*map(one.push, lines), one.finish()])
    assert np.array_equal(scores, np.vstack([batched.push(lines), batched.finish()]))
    assert np.median(scores[:, 100]) < 3 and np.isfinite(scores).all()


@pytest.mark.parametrize(
    ("sharpnesses", "noisy", "expected"),
    [
        ([0.7, 0.7], False, [1, 0, 0]),
        ([0.9, 0.35], False, [0, 0, 1]),  # noise makes the finest look sharp
        ([0.35, 0.7], True, [0.5, 0.5, 0]),
    ],
)
def test_which_scales_count(sharpnesses, noisy, expected):
    assert_allclose(scales.weights_for(sharpnesses, noisy), expected, atol=0.002)
