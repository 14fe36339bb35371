"""Saved models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hsad
from oracles import plain_rx, write_envi


def test_saved_model_scores_other_cubes(image, here):
    hsad.detect(image[:13], estimator="sample").save(model="model.npz")
    upper = np.arange(26)[:, None] + np.zeros(34) < 13
    assert_allclose(hsad.detect(image, model="model.npz").scores, plain_rx(image, upper), rtol=1e-9)
    flat = image.copy()
    flat[13:, :, 2] = 2000  # constant in the new cube, but the model still needs it
    assert_allclose(hsad.detect(flat[13:], model="model.npz").scores, plain_rx(flat, upper)[13:])


def test_saved_model_refuses_other_bands_and_versions(image, here):
    def cube(shift):
        centres = ",".join(str(400 + shift + 10 * k) for k in range(9))
        return write_envi(f"{shift}.img", image, extra=f"wavelength = {{{centres}}}")

    hsad.detect(cube(0), estimator="oas").save(model="model.npz")
    empty = np.where(np.arange(9) == 3, np.nan, image)
    for other, message in ((image[..., :8], "8 bands"), (cube(5), "405 nm"), (empty, "3 .empty")):
        with pytest.raises(ValueError, match=f"model.npz.*{message}"):
            hsad.detect(other, model="model.npz")
    np.savez("later.npz", **{**np.load("model.npz"), "version": 99})
    np.savez("other.npz", a=image)
    for name, message in (("later.npz", "version 99"), ("other.npz", "not a background model")):
        with pytest.raises(ValueError, match=message):
            hsad.detect(image, model=name)


def test_a_version_1_model_as_the_docs_describe_it(image, here):
    arrays = {"mean": [2000.0, 1990.0], "whitener": [[2.0, 1.0], [0.0, 3.0]], "bands": [1, 4]}
    arrays |= {"band_count": 9, "wavelengths": [], "settings": '{"detector": "rx"}'}
    np.savez("model.npz", kind="hsad background", version=1, **arrays)
    first, second = image[..., 1] - 2000.0, image[..., 4] - 1990.0
    expected = (2 * first + second) ** 2 + (3 * second) ** 2
    assert_allclose(hsad.detect(image, model="model.npz").scores, expected)


def test_autos_model_holds_its_screening_background_and_scaling(cli, here, rng):
    image = hsad.datasets.simulate().read()[:60, :70, ::3]
    image[..., 20] = 3000 * rng.normal(size=(60, 70))
    np.save("a.npy", image)
    own = cli("detect a.npy --detector auto --max-size 9 --save-model m.npz -o own.npy --json").json
    assert own["bands_dropped"] == {"noisy": [20]}
    assert_allclose(hsad.detect(image, model="m.npz").scores, np.load("own.npy"))

    # Far from what was changed, a score depends on the model alone, and a spike is still repaired.
    image[45:], image[..., 20], image[10, 10, 5] = 1.5 * image[45:], np.nan, 30_000
    other = hsad.detect(image, model="m.npz")
    assert_allclose(other.scores[:20, 40:], np.load("own.npy")[:20, 40:])
    assert other.summary()["repairs"]["spikes"] >= 1 and other.scores[10, 10] < 5
    assert hsad.detect(image, model="m.npz", screen=False).scores[10, 10] > 50
    assert "is one of auto" in cli("detect a.npy --model m.npz --detector rx", status=2).err
