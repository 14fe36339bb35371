"""Samples against a model of clean references: drift, exit statuses, and scans."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import hsad
from hsad.detectors.inspection.drift import measure_drift
from hsad.screening.faults.pixels import PixelSample
from oracles import write_envi

TILT = 1 + 0.15 * np.linspace(-1, 1, 32)
COLUMNS = np.random.default_rng(1).normal(1, 0.02, (80, 32))


def scanned(lines, **options):
    scanner = hsad.LineScanner(**options)
    return np.vstack([*map(scanner.push, lines), scanner.finish()]), scanner.notes


@pytest.mark.parametrize(
    ("gain", "said"),
    [(2.0, "exposure 2.0"), (0.6, "exposure 0.6"), (TILT, "lamp"), (COLUMNS, "columns")],
)
def test_drift_is_allowed_for_and_said(model, bad, finds_the_pieces, gain, said):
    found = hsad.detect(bad * gain, model=model)
    assert finds_the_pieces(found.mask()) and said in found.notes[0]


def test_the_gain_that_is_found_is_the_true_one(model, good):
    true, (rows, columns) = 1.4 * TILT * COLUMNS, np.indices(good.shape[:2]).reshape(2, -1)
    sample = PixelSample(good.shape[:2], rows, columns, (good * true).reshape(-1, 32))
    errors = measure_drift(model.fit.mixture, model.fit.usual, sample).gain / true - 1
    assert np.sqrt(np.mean(errors**2)) < 0.007


def test_a_thread_along_the_belt_is_not_a_columns_drift(model, good):
    good[:, 30:33, 12:16] *= 0.5
    assert hsad.detect(good * COLUMNS, model=model).mask()[:, 31].all()


@pytest.mark.parametrize("kind", ["sheet", "coating", "units"])
def test_foreign_all_over(model, good, bad, belts, rng, kind):
    sample = {
        "sheet": bad[belts[1]].max(axis=0) + rng.normal(0, 30, good.shape),
        "coating": good * np.where(np.arange(32) % 16 < 4, 0.7, 1),
        "units": good / 1e4,
    }[kind]
    with pytest.warns(UserWarning, match="foreign all over"):
        found = hsad.detect(sample, model=model)
    assert len(found.objects()) == 1 and found.settings["foreign_all_over"]
    assert len(found.objects(max_area=50)) == 1


def test_what_no_drift_explains_fails_even_below_the_threshold(model, good):
    lenient = replace(model, threshold=1e30)
    assert not hsad.detect(good, model=lenient).objects()
    with pytest.warns(UserWarning, match="foreign all over: most of it"):
        assert hsad.detect(good * 1e4, model=lenient).mask().all()


def test_exit_statuses(model, good, bad, cli, here):
    model.save("model.npz")
    for name, cube in {"good": good, "bad": bad, "other": good[..., ::-1]}.items():
        np.save(f"{name}.npy", cube)
    options = "--model model.npz --fail-if-found"
    for command in ("detect", "stream"):
        cli(f"{command} good.npy {options}")
        cli(f"{command} bad.npy {options} -o {command}.csv", status=3)
        assert (here / f"{command}.csv").exists()
    cli("detect bad.npy --model model.npz")
    cli(f"detect good.npy {options} --output-dir out -o .npy")
    for _ in ("done", "skipped"):
        reply = cli(f"detect good.npy other.npy {options} --output-dir out -o .npy", status=3)
        assert "1 object, foreign all over" in reply.out
    assert "--memory" in cli(f"stream good.npy {options} --memory 99", status=2).err


@pytest.mark.platform
def test_a_scan_is_two_lines_late_and_scores_as_detect_does(model, bad):
    bad[70, 5], bad[90, 9, 3] = 0, np.nan
    scanner = hsad.LineScanner(model=model)
    rows = [scanner.push(line) for line in bad]
    assert [len(part) for part in rows] == [0, 0] + [1] * 158
    scores = np.vstack([*rows, scanner.finish()])
    assert_allclose(scores, hsad.detect(bad, model=model).scores, rtol=0.01)
    assert_array_equal(scores, scanned([bad[:7], bad[7:]], model=model)[0])


def test_a_scan_does_not_adapt(model, good):
    coated = good * np.where(np.arange(32) < 8, 0.7, 1)
    scores, notes = scanned([good, coated, coated, good], model=model)
    assert_array_equal(scores[4:156], scores[484:636])
    assert (scores[162:478] > model.threshold).all() and "foreign all over" in notes[-1]


def test_a_scan_allows_for_drift_at_its_start(model, bad, finds_the_pieces):
    scores, notes = scanned(bad * 1.5 * TILT, model=model)
    assert finds_the_pieces(scores > model.threshold) and "exposure 1.4" in notes[0][:70].replace(
        "1.5", "1.4"
    )


def test_a_scan_with_references(model, bad, rng):
    response, dark = rng.uniform(0.5, 1, (80, 32)), rng.uniform(100, 200, (80, 32))
    scores, _ = scanned(bad[:30] * response + dark, model=model, dark=dark, white=response + dark)
    assert_allclose(scores, scanned(bad[:30], model=model)[0], rtol=0.01)


def test_a_scan_without_data_does_not_pass(model, good, cli, here):
    good[..., 3] = np.nan
    model.save("model.npz")
    write_envi("dead.img", good[:9], "bil")
    assert "Nothing could be" in cli("stream dead.hdr --model model.npz", status=1).err


@pytest.mark.parametrize("rows", [1, 25])
def test_the_belts_edges(model, good, cli, here, rows):
    good[:, :6] = good[:, :6, ::-1]
    edges = np.tile(np.arange(80) < 6, (rows, 1))
    Image.fromarray(edges).save("edges.png")
    np.save("edges.npy", edges)
    model.save("model.npz")
    write_envi("belt.img", good[:60], "bil")
    options = "--model model.npz --fail-if-found -o scores.npy"
    cli(f"stream belt.hdr {options}", status=3)
    for command in ("detect belt.hdr", "stream belt.hdr", "stream belt.img --header belt.hdr"):
        for mask in ("edges.png", "edges.npy"):
            cli(f"{command} {options} --exclude {mask}")
            assert_array_equal(np.isnan(np.load("scores.npy")), np.tile(edges[0], (60, 1)))
    if rows == 1:
        assert_array_equal(np.isnan(scanned(good[:60], exclude=edges[0])[0]).any(axis=0), edges[0])
