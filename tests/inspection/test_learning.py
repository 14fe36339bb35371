"""`hsad.learn`: its scores, its threshold, its file and its refusals."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import hsad
from hsad.detectors.inspection import calibration, pooling
from hsad.detectors.inspection.folds import Blocks
from hsad.errors import InputError
from oracles import write_envi


def plain_scores(mixture, spectra):
    """The definition, in float64 and without the kernel's bounds. Also the distances unforgiven."""
    subspace, gaussians = mixture.subspace, mixture.gaussians
    scaled = (spectra - subspace.centre) / subspace.noise
    points = scaled @ subspace.basis
    outside = np.square(scaled - points @ subspace.basis.T).sum(axis=1, keepdims=True)
    left = np.einsum("nkd,kde->nke", points[:, None] - gaussians.means, gaussians.whiteners)
    extra = (
        gaussians.costs + (outside - mixture.outside_limits).clip(0) * mixture.outside_weights / 4
    )
    distances = np.square(left).sum(axis=2) + extra
    for _ in range(3):
        shares = np.einsum("nkd,kdg->nkg", left, mixture.grains).clip(0)
        best = mixture.grains[np.arange(len(mixture.grains)), :, shares.argmax(axis=2)]
        left = left - shares.max(axis=2, keepdims=True) * best
    forgiven = np.take_along_axis(
        np.square(left).sum(axis=2) + extra, distances.argsort()[:, :4], 1
    )
    plain, unusual = distances.min(axis=1), mixture.unusual
    floor = unusual / 2 + 0.02 * (plain - unusual)
    return np.where(plain <= unusual, plain / 2, np.maximum(forgiven.min(axis=1), floor)), plain


@pytest.mark.platform
def test_the_kernel_follows_the_definition(model, bad, belts):
    mixture = model.fit.mixture
    spectra = np.vstack([bad[::7, ::5].reshape(-1, 32), bad[belts[1]]])
    expected, plain = plain_scores(mixture, spectra)
    tried_in_full = plain > 18
    assert (plain > mixture.unusual).sum() > 50
    scores = mixture.scores(spectra)
    assert np.isclose(scores, expected, rtol=0.01)[tried_in_full].mean() > 0.99
    assert np.isclose(scores, expected, rtol=0.01)[scores > 9].mean() > 0.99


@pytest.mark.parametrize("shape", [(1, 9), (2, 1), (23, 17)])
def test_pooling_is_a_median_and_its_spread(rng, shape, monkeypatch):
    monkeypatch.setattr(pooling, "_STRIP_PIXELS", 40)
    own = rng.lognormal(0, 2, shape)
    own[0, 0] = np.nan
    medians = ndimage.median_filter(
        np.pad(np.nan_to_num(own), [(2, 2), (0, 0)], "edge"), 3, mode="nearest"
    )
    spread = np.sqrt(medians * ndimage.maximum_filter(medians, 3, mode="nearest"))[2:-2]
    expected = np.maximum(spread, 0.1 * own)
    pooling.pool_in_place(own, 0.1)
    assert_allclose(own, expected, rtol=1e-5)


def test_the_threshold_gives_the_stated_rate_on_pareto_peaks(rng):
    beyond, named = [], 0
    for _ in range(300):
        heights = np.sort(rng.uniform(size=400) ** -0.3)[::-1][: calibration.PEAKS]
        peaks = [calibration.Peak(height, 0, 0, 0, np.s_[0:1, 0:1]) for height in heights]
        beyond.append(400 * calibration.threshold_over(peaks) ** (-1 / 0.3))
        named += bool(calibration.suspects_among(peaks))
    assert 0.4 < np.mean(beyond) / calibration.FALSE_OBJECTS < 1.3 and named < 15


def test_no_fit_sees_its_own_fold_or_the_rim_of_it():
    rows, columns = np.indices((64, 96)).reshape(2, -1)
    blocks = Blocks.over(np.ones((64, 96), bool))
    for fold, clear in enumerate(blocks.clear_of(rows, columns).T):
        own = (blocks.folds(rows, columns) == fold).reshape(64, 96)
        assert own.mean() == 0.25 and clear.mean() > 0.5
        assert not clear[ndimage.binary_dilation(own, np.ones((5, 5))).ravel()].any()


def test_a_pass_and_a_fail(model, good, bad, finds_the_pieces):
    passed, failed = (hsad.detect(cube, model=model) for cube in (good, bad))
    assert passed.objects() == [] and passed.notes == []
    assert finds_the_pieces(failed.mask()) and failed.threshold() == model.threshold
    assert len(passed.objects(top=4)) == 4
    assert "in a million pixels" in model.notes[0] and "More references" in model.notes[1]


def test_a_speck_of_one_pixel_is_found(model, good):
    good[50, 40, 10:14] += 1500
    assert [(it.row, it.column) for it in hsad.detect(good, model=model).objects()] == [(50, 40)]


def test_files_give_the_same_model_as_arrays(model, belts, bad, cli, here):
    (here / "clean").mkdir()
    for name, cube in zip("ab", belts[0], strict=False):
        write_envi(f"clean/{name}.img", cube, "bil")
    summary = cli("learn clean -o model.npz --json --jobs 2").json
    assert (summary["threshold"], summary["suspects"]) == (model.threshold, [])
    scores = (hsad.detect(bad, model=one).scores for one in (model, "model.npz"))
    assert_array_equal(*scores)
    with np.load("model.npz", allow_pickle=False) as stored:
        arrays = dict(stored)
    for name, value in {
        "grains": arrays["grains"][1:],
        "threshold": np.nan,
        "noise": 0 * arrays["noise"],
    }.items():
        np.savez("broken.npz", **arrays | {name: value})
        with pytest.raises(InputError, match=r"broken\.npz"):
            hsad.detect(bad, model="broken.npz")


def test_contamination_in_a_reference_is_named_and_not_learnt(belts, good, bad):
    piece = bad[belts[1]].mean(axis=0)
    good[58:62, 28:32] = bad[100:104, 10:14] = piece
    model = hsad.learn([belts[0][0], good], crop="10:,:", jobs=1)
    (note,) = (note for note in model.notes if "contamination" in note)
    assert note.startswith("Reference 2")
    assert any(f"row {r}, column {c}" in note for r in range(58, 62) for c in range(28, 32))
    assert hsad.detect(bad, model=model).mask()[101, 11]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda cube: cube[..., :30], "30 bands"),
        (lambda cube: cube / 100, "units"),
        (lambda cube: cube[:5, :5], "too few"),
    ],
)
def test_references_that_disagree(good, cli, here, change, cause):
    np.save("first.npy", good[:40, :50])
    np.save("odd.npy", change(good[:40, :50]))
    error = cli("learn first.npy odd.npy -o model.npz", status=1).err
    assert "odd.npy" in error and cause in error and not (here / "model.npz").exists()


def test_other_refusals(good, cli, here):
    cube = hsad.Cube(good[:40], wavelengths=np.arange(32.0) + 900)
    with pytest.raises(InputError, match=r"Reference 2 has band 0 at 905"):
        hsad.learn([cube, replace(cube, wavelengths=cube.wavelengths + 5)])
    with pytest.raises(InputError, match="too few"):
        hsad.learn(good[:20, :20])
    with pytest.raises(InputError, match="no reference"):
        hsad.learn([])
    np.savez("clean.npz", data=good)
    assert "is an input" in cli("learn clean.npz -o clean.npz", status=1).err
    assert "-o model.npz" in cli("learn clean.npz", status=2).err


def test_few_bands_and_one_that_is_dead_in_one_reference(good):
    first, second = good[:40, :, ::8].copy(), good[40:80, :, ::8].copy()
    second[..., 1] = 7
    model = hsad.learn([first, second], jobs=1)
    first[20:23, 20:23, 2] += 3000
    assert model.bands.tolist() == [0, 2, 3] and hsad.detect(first, model=model).mask()[21, 21]


def test_the_real_pair(data):
    clean = data / "unlabelled" / "hacarus-sugar-salt-flour"
    found = hsad.detect(f"{clean}-contamination", model=hsad.learn(clean))
    first, *others = found.objects()
    assert abs(first.row - 112) <= 3 and abs(first.column - 118) <= 3 and len(others) <= 5
    assert any("drift" in note for note in found.notes)
