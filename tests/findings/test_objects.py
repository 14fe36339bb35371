"""Masks, objects and their spectra."""

import json
import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage

import hsad
from hsad.findings.listing import Findings
from hsad.findings.summary import summarise
from hsad.findings.thresholds import Decision
from oracles import plain_rx, write_envi


@pytest.mark.parametrize("rate", [0.0001, 0.01, 0.2])
def test_threshold_mask_and_objects(cli, scene, image, rate):
    facts = cli(
        f"detect scene.mat --detector rx --false-alarm-rate {rate} --mask-output m.png --json"
    ).json
    scores = plain_rx(image)
    expected = scores > np.sort(scores.ravel())[-1 - int(rate * scores.size)]
    assert_array_equal(np.asarray(Image.open("m.png")), 255 * expected)
    numbers, count = ndimage.label(expected, np.ones((3, 3)))
    objects = hsad.detect(image, detector="rx").objects(rate)
    assert facts["object_count"] == len(objects) == count
    peaks = sorted(ndimage.maximum(scores, numbers, range(1, count + 1)), reverse=True)
    assert_allclose([found.peak_score for found in objects], peaks)
    for found in objects:
        assert found.area == np.sum(numbers == numbers[found.row, found.column])


def test_boxes_and_spectra_after_a_crop(image):
    found = hsad.detect(image, estimator="sample", crop="2:24,3:31", bands="0:4,5:9")
    numbers, _ = ndimage.label(np.pad(found.mask(0.1), ((2, 2), (3, 3))), np.ones((3, 3)))
    boxes = ndimage.find_objects(numbers)
    for one in found.objects(0.1):
        number = numbers[one.row, one.column]
        box = slice(one.row_start, one.row_stop), slice(one.column_start, one.column_stop)
        assert box == boxes[number - 1]
        expected = image[numbers == number].mean(axis=0)
        expected[4] = np.nan
        assert_allclose(one.spectrum, expected)
        assert one.area_m2 is None and one.key_wavelengths is None and 4 not in one.key_bands


def test_an_object_is_still_a_plain_record(image):
    first = hsad.detect(image, estimator="sample").objects()[0]
    assert json.loads(json.dumps(asdict(first)))["kind"] == 1
    assert len({first, pickle.loads(pickle.dumps(first))}) == 1
    assert_array_equal(replace(first, rank=2).spectrum, image[5, 7])


@pytest.mark.parametrize("interleave", ["bil", "bsq", "bip"])
def test_spectra_streamed_from_a_file_equal_those_in_memory(here, rng, monkeypatch, interleave):
    image = rng.integers(1, 999, (300, 70, 6), np.int16)
    image[100:190, 30:33, 2] += 3000  # across several tiles
    expected = hsad.detect(image, estimator="sample").objects(0.02)
    write_envi("a.img", image, interleave)
    monkeypatch.setattr("hsad.findings.spectra._GAP_BYTES", 0)
    run = hsad.detect("a.img", estimator="sample")._run
    streamed = Findings(replace(run, cube=hsad.read_cube("a.img")), Decision(0.02)).objects()
    assert [one.kind for one in streamed] == [one.kind for one in expected]
    assert_allclose([one.spectrum for one in streamed], [one.spectrum for one in expected])


class CountedReads:
    def __init__(self, values):
        self.values, self.shape, self.dtype = values, values.shape, values.dtype
        self.grain, self.lines = (1, *values.shape[1:]), 0

    def __getitem__(self, key):
        self.lines += key[0].stop - key[0].start
        return self.values[key]


def test_a_summary_reads_little_of_a_large_file(rng, monkeypatch):
    image = rng.normal(size=(4000, 60, 4))
    run, source = hsad.detect(image, estimator="sample")._run, CountedReads(image)
    monkeypatch.setattr("hsad.findings.spectra._GAP_BYTES", 0)
    monkeypatch.setattr("hsad.findings.listing._READ_BUDGET", image[:100].nbytes)
    findings = Findings(replace(run, cube=hsad.Cube(source)), Decision())
    brief = summarise(findings)
    assert 50 < brief["objects_grouped"] < 150 < brief["object_count"] and source.lines < 600
    assert [one.kind is None for one in findings.strongest(200)[::199]] == [False, True]
    source.lines = 0
    assert len(findings.objects()) == brief["object_count"] and source.lines <= 4000
    assert summarise(findings)["objects"] == brief["objects"]


def test_panels_side_by_side_are_an_object_for_each_target(rng):
    image, targets = rng.normal(size=(40, 40, 30)), 6 * rng.normal(size=(2, 30))
    image[10:13, 10:13] += targets[0]
    image[10:13, 13:15] += targets[1]
    found = hsad.search(image, targets, screen=False)
    for objects in (found.objects(threshold=0.5), found.objects(top=2)):
        assert len({one.target for one in objects}) == len({one.kind for one in objects}) == 2
    boxes = {(one.column_start, one.column_stop) for one in found.objects(threshold=0.5)}
    assert boxes == {(10, 13), (13, 15)}
    assert max(one.column_stop for one in found.objects(top=2)) <= 15
