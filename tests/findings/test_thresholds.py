"""The ways to set a threshold."""

import numpy as np
import pytest
from scipy import ndimage

import hsad
from evaluation.studies import findings as findings_study
from hsad.findings.thresholds import level_for_count


def count_above(scores, level):
    return ndimage.label(scores > level, np.ones((3, 3)))[1]


@pytest.mark.parametrize("shape", [(12, 15), (1, 40), (40, 1), (30, 2)])
def test_top_equals_lowering_the_threshold_a_pixel_at_a_time(rng, shape):
    scores = ndimage.gaussian_filter(rng.normal(size=shape), 0.5)
    scores[rng.random(shape) < 0.1] = np.nan
    levels = np.sort(scores[~np.isnan(scores)])[::-1]
    counts = np.array([count_above(scores, level) for level in levels])
    for count in range(1, counts.max()):
        assert level_for_count(scores, count) == levels[np.argmax(counts > count) - 1]
    assert count_above(scores, level_for_count(scores, 10**9)) == counts.max()


def test_top_sweeps_past_one_large_object(rng):
    scores = rng.random((200, 200))
    scores[:150] = 2 + np.arange(150 * 200).reshape(150, 200)[::-1]
    assert count_above(scores, level_for_count(scores, 3)) == 3


def test_peaks_that_tie_for_the_last_place(image):
    image[20, 3] = image[5, 7]
    found = hsad.detect(image, estimator="sample", crop=":,:20")
    found.scores[20, 3] = found.scores[5, 7]
    assert [(one.row, one.column) for one in found.objects(top=1)] == [(5, 7)]
    assert np.argwhere(found.mask(top=1)).tolist() == [[5, 7]]


def test_each_way_gives_the_same_objects_at_the_same_level(cli, scene):
    top = cli("detect scene.mat --estimator sample --top 4 --json").json
    assert top["object_count"] == 4 and top["false_alarm_rate"] is None
    rate = (top["pixels_flagged"] + 0.5) / top["pixels_scored"]
    for way in (f"--threshold {top['threshold']!r}", f"--false-alarm-rate {rate}"):
        same = cli(f"detect scene.mat --estimator sample {way} --json").json
        assert (same["threshold"], same["objects"]) == (top["threshold"], top["objects"])
    everything = cli("detect scene.mat --estimator sample --threshold -1 --json").json
    assert (everything["object_count"], everything["pixels_flagged"]) == (1, 26 * 34)
    assert "No threshold separates" in cli("detect scene.mat --detector rx --top 900").out


@pytest.mark.parametrize("method", findings_study.METHODS)
def test_a_saved_threshold_keeps_its_rate_on_another_clean_scene(method):
    (ratio,) = findings_study.simulated_rates(method, 0.01, references=1)
    assert 0.5 < ratio < 2


@pytest.mark.parametrize("detector", ["rx", "auto"])
def test_a_clean_cube_comes_back_with_nothing_found(cli, here, detector):
    np.save("reference.npy", findings_study.clean_scene(1, bands=20))
    other = findings_study.clean_scene(5, 40, 40, 20)
    np.save("clean.npy", other)
    other[20:22, 30:32, 8:12] += 0.06
    np.save("soiled.npy", other)
    saving = f"detect reference.npy --detector {detector} --save-model"
    saved = cli(f"{saving} m.npz --false-alarm-rate 1e-5 --json").json
    applying = "--model m.npz --threshold saved"
    assert "Nothing found" in cli(f"detect clean.npy {applying}").out
    assert "--threshold saved" in cli("detect clean.npy --model m.npz").out
    found = cli(f"detect soiled.npy {applying} --json").json
    assert found["threshold"] == saved["threshold"] and found["object_count"] == 1
    assert found["objects"][0]["row"] in (20, 21)

    cli(f"{saving} bare.npz -o objects.csv")
    refusal = cli("detect clean.npy --model bare.npz --threshold saved", status=1).err
    assert "bare.npz holds no threshold" in refusal
    hsad.detect("clean.npy", model="bare.npz").save(model="m.npz", threshold=7)
    assert hsad.detect("clean.npy", model="m.npz").threshold(threshold="saved") == 7
