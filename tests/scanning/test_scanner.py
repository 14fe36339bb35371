"""`hsad.LineScanner`."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hsad
from evaluation.studies import defects
from hsad.findings.roc import Roc
from oracles import SCENES


def scan(lines, **options):
    scanner = hsad.LineScanner(**options)
    return np.vstack([*map(scanner.push, lines), scanner.finish()])


@pytest.fixture(scope="module")
def simulated():
    cube = hsad.datasets.simulate()
    return cube.stored()[:, :100, ::4], cube.labels[:, :100]


@pytest.fixture(scope="module")
def scores(simulated):
    return scan(simulated[0])


def empty_ground(rng, lines, width=60):
    """Gaussian pixels of 20 correlated bands."""
    shapes = np.cos(np.outer(np.arange(4), np.linspace(0, 3, 20)))
    return (
        1000
        + 50 * rng.normal(size=(lines, width, 4)) @ shapes
        + rng.normal(size=(lines, width, 20))
    )


def test_it_finds_what_auto_finds(simulated, scores):
    image, labels = simulated
    assert Roc(scores, labels).auc > hsad.detect(image, truth=labels).auc - 0.01


@pytest.mark.parametrize("size", [3, 15, 30])
def test_every_line_is_scored_in_time(simulated, size):
    scanner, given = hsad.LineScanner(max_size=size), 0
    for count, line in enumerate(simulated[0], 1):
        given += len(scanner.push(line))
        assert count - given <= size + 24
    assert given + len(scanner.finish()) == 150


@pytest.mark.parametrize("lines", [1, 2, 17, 39, 40, 41, 56, 57])
def test_a_scan_of_any_length(simulated, lines):
    scores = scan(simulated[0][:lines])
    assert scores.shape == (lines, 100) and np.isfinite(scores).all()


def test_batches_and_a_reused_buffer_change_nothing(simulated, scores, rng):
    image = simulated[0]
    assert_array_equal(scan(np.split(image, np.sort(rng.integers(0, 150, 9)))), scores)
    buffer = np.empty_like(image[0])
    assert_array_equal(scan(np.copyto(buffer, line) or buffer for line in image), scores)


def test_a_score_never_depends_on_a_later_line(simulated, scores):
    changed = simulated[0].copy()
    changed[100:] = changed[100:, ::-1] * 2
    assert_array_equal(scan(changed)[:61], scores[:61])


def test_memory_is_constant(rng):
    scanner, sizes = hsad.LineScanner(memory=64), []
    for _ in range(3):
        scanner.push(empty_ground(rng, 256, width=20))
        sizes.append(len(pickle.dumps(scanner)))
    assert max(sizes) < 1.02 * sizes[0]


@pytest.mark.parametrize("blank", [0, np.nan])
@pytest.mark.parametrize("where", [slice(0, 3), slice(0, 70), slice(50, 52), slice(20, 100)])
def test_blank_lines_come_out_nan_and_do_no_harm(simulated, blank, where):
    image, labels = simulated[0].astype(float), simulated[1]
    image[where] = blank
    scores = scan(image)
    assert np.isnan(scores[where]).all() and np.isfinite(np.delete(scores, where, 0)).all()
    assert Roc(scores[100:], labels[100:]).auc > 0.98


def test_a_wrong_line_leaves_the_scanner_usable(simulated, scores):
    image, scanner = simulated[0], hsad.LineScanner()
    parts = [scanner.push(image[:50])]
    for wrong in (image[50, :99], image[50, :, :5], image[50, 0], [[1, 2], [3]], [["a"]]):
        with pytest.raises(hsad.errors.InputError, match="line"):
            scanner.push(wrong)
    assert_array_equal(np.vstack([*parts, scanner.push(image[50:]), scanner.finish()]), scores)
    with pytest.raises(hsad.errors.InputError, match="finished"):
        scanner.push(image[0])


def test_it_screens_as_it_goes(simulated, rng):
    image, labels = simulated[0].astype(float), simulated[1]
    defects.all_five(image, rng)
    scanner = hsad.LineScanner()
    scores = np.vstack([scanner.push(image), scanner.finish()])
    assert Roc(scores, labels).auc > 0.99 > Roc(scan(image, screen=False), labels).auc
    assert "noisy" in scanner.notes[0] and "Repaired" in scanner.notes[-1]


def test_an_element_that_dies_and_a_band_that_wakes_are_noticed(rng, monkeypatch):
    monkeypatch.setattr("hsad.scanning.steps._RESCREEN_LINES", 400)
    image = empty_ground(rng, 700)
    image[200:, 30, 7] = image[:300, :, 12] = 0
    scanner = hsad.LineScanner()
    scanner.push(image[:100])
    assert "constant" in scanner.notes[0]
    scores = np.vstack([scanner.push(image[100:]), scanner.finish()])
    assert scores[-400:].max() < 10 and not any("Dropped" in note for note in scanner.notes)


@pytest.mark.parametrize("change", ["brighter", "darker", "other ground"])
def test_false_alarms_settle_after_a_change(rng, change):
    image = empty_ground(rng, 700)
    image[300:] = {"brighter": 2 * image, "darker": image / 2}.get(change, image[..., ::-1] + 200)[
        300:
    ]
    image[450, 20] += 15 * np.sin(np.arange(20))
    flagged = np.argwhere(scan(image) > 10)
    assert [row for row, _ in flagged if not 280 < row < 340] == [450]


def test_a_strong_anomaly_is_kept_out_of_the_background(rng):
    image = empty_ground(rng, 250)
    paint = 10 * np.sin(np.arange(20))
    image[200, 40] += paint
    alone = scan(image)[200, 40]
    image[100:110, 10:16] += 30 * paint
    assert scan(image)[200, 40] > 0.9 * alone > 10


@pytest.mark.parametrize("options", [{"detector": "auto"}, {"estimator": "oas"}])
def test_starting_from_a_model(rng, here, options):
    hsad.detect(empty_ground(rng, 100), **options).save(model="m.npz")
    image = empty_ground(rng, 6, width=8)
    image[3, 4] += 8 * np.sin(np.arange(20))
    assert scan(image, model="m.npz")[3, 4] > 2 * scan(image)[3, 4]
    with pytest.raises(hsad.errors.InputError, match="19 bands"):
        scan(image[..., 1:], model="m.npz")


def test_references(simulated, scores, rng):
    dark, gain = rng.uniform(100, 200, (100, 33)), rng.uniform(0.5, 2, (100, 33))
    corrected = scan(dark + gain * simulated[0], dark=dark, white=dark + gain)
    assert_allclose(corrected, scores, rtol=1e-5)


def test_wide_lines_use_the_kernels_to_the_same_end(simulated, scores, monkeypatch):
    monkeypatch.setattr("hsad.scanning.steps._COMPILED_WIDTH", 0)
    assert_allclose(scan(simulated[0]), scores, rtol=1e-2)


def test_sharing_wide_lines_between_threads_changes_nothing(rng, monkeypatch):
    image = empty_ground(rng, 70, width=900)
    image[rng.random(image.shape) < 1e-4] += 500  # spikes, some where one share meets the next
    shared = scan(image, jobs=2)
    assert_array_equal(scan(image, jobs=1), shared)
    for name in (
        "context._MEASURED_PIXELS",
        "context._FILTERED_COLUMNS",
        "cleaning._MENDED_PIXELS",
    ):
        monkeypatch.setattr(f"hsad.scanning.{name}", 10**6)
    assert_allclose(scan(image), shared, rtol=1e-4)


def test_the_real_scenes(data):
    cubes = map(hsad.datasets.load, SCENES)
    assert np.mean([Roc(scan(cube.stored()), cube.labels).auc for cube in cubes]) >= 0.985
