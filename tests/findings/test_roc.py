"""The measures of a score map."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import metrics

from hsad.findings.roc import Roc, objects_before_five_false


@pytest.mark.parametrize("levels", [1, 3, 20, 10**6])
def test_measures_equal_scikit_learn_with_ties(rng, levels):
    labels = rng.random(3000) < 0.1
    scores = np.floor(levels * (rng.random(3000) + 0.3 * labels) / 1.3)
    roc = Roc(np.append(scores, np.nan), np.append(labels, True))
    measures, (false, true, _) = (
        roc.measures(),
        metrics.roc_curve(labels, scores, drop_intermediate=False),
    )
    assert_allclose(measures["auc"], metrics.roc_auc_score(labels, scores), rtol=1e-12)
    assert_allclose(measures["average_precision"], metrics.average_precision_score(labels, scores))
    assert_allclose(metrics.auc(*roc.curve()), measures["auc"])
    for key, rate in (("pd_0.1", 0.001), ("pd_1", 0.01)):
        assert_allclose(measures[key], true[false <= rate].max())


def test_three_dimensional_roc_by_hand():
    measures = Roc(np.array([2.0, 4, 8, 6, 12]), np.array([0, 0, 0, 1, 1], bool)).measures()
    auc, target, clutter = 5 / 6, 0.7, 0.8 / 3
    expected = {"d_tau": target, "f_tau": clutter, "td": auc + target, "bs": auc - clutter}
    expected |= {"snpr": target / clutter, "odp": auc + target - clutter}
    assert {key: measures[f"auc_{key}"] for key in expected} == pytest.approx(expected)


def test_objects_before_five_false_by_hand():
    scores, labels = np.zeros((9, 60)), np.zeros((9, 60), bool)
    scores[1, 3:40:6] = [20, 19, 18, 17, 10, 9, 8]  # the fifth false peak is 10
    scores[1, 5] = 19.5  # on the flank of a higher one
    labels[6, [3, 12, 21, 30, 39]] = labels[7, 4] = True
    scores[7, 4], scores[6, [12, 21, 30, 39]] = 11, [10, 30, 2, np.nan]
    scores[5, 29] = 40  # touches a label
    assert objects_before_five_false(scores, labels) == 2 / 4
    assert objects_before_five_false(np.ones((9, 60)), labels) == 0
    assert objects_before_five_false(np.eye(3)[::-1], np.eye(3, dtype=bool)) == 1  # too few false
