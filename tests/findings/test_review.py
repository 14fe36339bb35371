"""The review in Python."""

import doctest
import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from sklearn.kernel_ridge import KernelRidge

import hsad
from evaluation.studies.review import FixedOrder
from evaluation.trials import found_by_review
from hsad.errors import OptionError, OutputError
from hsad.findings.marks.learning import Preferences, Whitener
from hsad.findings.review import candidates, session
from marked_scenes import TARGETS, cluttered, peaks


@pytest.fixture(scope="module")
def found():
    return hsad.detect(cluttered(0), estimator="oas")


def test_rejections_lead_past_the_roofs_to_targets_below_the_threshold(found):
    truth, scores = np.zeros((48, 48), bool), found.scores.copy()
    truth[*np.transpose(TARGETS)] = True
    assert found_by_review(FixedOrder(found.review(top=3)), truth, 5) == 0
    assert found_by_review(found.review(top=3), truth, 5) == 1
    assert_array_equal(found.scores, scores)


def test_candidates_are_the_highest_local_maxima_whatever_the_strips(monkeypatch, rng):
    monkeypatch.setattr(candidates, "_STRIP_PIXELS", 1)
    image = rng.normal(size=(120, 90, 3))
    image[47:50, 20:23] = 9  # a plateau across the edge of a strip
    found = hsad.detect(image, estimator="sample")
    scores, listed = found.scores, found.review(top=5).candidates
    maxima = np.unique(scores[scores == ndimage.maximum_filter(scores, 5)])[::-1]
    assert [one.peak_score for one in listed] == maxima[:300].tolist()
    assert peaks(listed[:5]) == peaks(found.objects(top=5))
    assert [one.rank for one in listed] == list(range(1, 301))


def test_a_mark_can_be_changed_and_taken_away_and_the_review_ends(found, here):
    review = found.review()
    first, before = review.next(), review.candidates
    review.mark(first, "accepted", note="kept")
    review.mark(first, "rejected")
    assert review.candidates[-1].mark == "rejected" and found.review().next() == first
    review.mark(first, None)
    assert review.candidates == before
    for candidate in before[1:]:
        review.mark(candidate, "rejected")
    assert review.next().rank == first.rank
    review.save("marks.json")
    assert json.loads(Path("marks.json").read_text())["marks"][0]["note"] == "kept"

    resumed = hsad.detect(cluttered(0), estimator="oas", marks="marks.json").review()
    resumed.mark(resumed.next(), "accepted")
    assert resumed.next() is None
    resumed.save("marks.json")
    with pytest.raises(OptionError, match="'accepted', 'rejected' or None"):
        review.mark(first, "yes")
    with pytest.raises(OutputError, match="folder does not exist"):
        review.save("no/marks.json")


def test_priorities_are_those_of_scikit_learns_kernel_ridge(rng):
    rows = rng.normal(size=(40, 4))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    signs, strengths, gaps = rng.choice([-1.0, 1.0], 9), rng.normal(size=40), rows @ rows[:9].T - 1
    kernel = 0.6 * np.exp(2 * gaps) + 0.4 * np.exp(8 * gaps)
    learnt = KernelRidge(0.15, kernel="precomputed").fit(kernel[:9], signs).predict(kernel)
    promise = strengths + 2.5 * learnt - 3
    expected = 0.5 + promise / (2 * np.sqrt(promise**2 + 4))
    assert_allclose(Preferences(rows[:9], signs).priorities(rows, strengths), expected, atol=1e-8)


def test_missing_bands_give_the_distance_in_the_others(rng):
    covariance, difference = np.cov(rng.normal(size=(6, 20))), rng.normal(size=(1, 6))
    whitener = Whitener(covariance)
    colouring = np.linalg.inv(whitener.whitened(np.eye(6)))
    marginal = (colouring.T @ colouring)[:4, :4]
    difference[0, 4:] = np.nan
    expected = difference[0, :4] @ np.linalg.solve(marginal, difference[0, :4])
    assert np.square(whitener.whitened(difference)).sum() == pytest.approx(expected)


def test_the_docstring_example():
    result = doctest.testmod(session)
    assert result.attempted and not result.failed
