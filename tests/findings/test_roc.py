"""The measures of a score map."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import metrics

from hsad.findings.roc import Roc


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
