"""Real files, and the simulated deliveries that lie beside them."""

import numpy as np
import pytest
from PIL import Image

import hsad
from evaluation.studies import screening as study
from oracles import SCENES

CASES = {
    "crism-partial-fill": ("trdr.lbl", {}),
    "sparse-fill-drops-pixels": ("cube.tif", {}),
    "bad-detector-column": ("scan.hdr", {"dark": "DARKREF_scan.hdr", "white": "WHITEREF_scan.hdr"}),
    "blended-border": ("warped.tif", {}),
    "emit-cloud-mask": (
        "EMIT_L2A_RFL_001_SIMULATED.nc",
        {"exclude": "EMIT_L2A_MASK_001_SIMULATED.nc"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_targets_come_first(data, case):
    folder, (name, files) = data.parent / "cases/deliveries" / case, CASES[case]
    found = hsad.detect(folder / name, **{key: folder / file for key, file in files.items()})
    truth = np.load(folder / "truth.npy")
    assert [bool(truth[best.row, best.column]) for best in found.objects()[:3]] == [True] * 3


def test_neons_water_vapour_bands(data, cli, here):
    facts = cli("info --json --figure bands.png", data / "formats/hdf5-neon-sjer.h5").json
    noisy = np.array(facts["wavelengths"])[facts["bands_dropped"]["noisy"]]
    assert np.sum(abs(noisy - 1380) < 50) >= 10 and np.sum(abs(noisy - 1880) < 80) >= 20
    assert len(noisy) < 55 and Image.open("bands.png").width > 1000
    off, on, by_wavelength = study.on_neon([0, 1])
    assert min(on, off) > by_wavelength - 0.01  # unscreened, pooling gives those bands no weight


def test_real_scenes_under_all_five_defects(data):
    scenes = study.labelled_scenes(["abu-airport-2", "hydice", "san-diego-2"])
    clean = study.under("none", scenes, False)
    assert (study.under("none", scenes, True)[:, 0] > clean[:, 0] - 0.002).all()
    on, off = (study.under("all five", scenes, screen).mean(axis=0) for screen in (True, False))
    assert on[0] > clean[:, 0].mean() - 0.003 and on[1] > off[1] + 0.5


def test_the_benchmark_scenes_are_not_said_to_need_screening(data):
    assert not [name for name in SCENES if hsad.detect(name, estimator="oas").notes]
