"""Cameras that save a file to a band. All images are simulated."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from scipy.ndimage import gaussian_filter, zoom

import hsad

pytestmark = pytest.mark.usefixtures("here")
LENSES = {"Blue": 475, "Green": 560, "Red": 668, "NIR": 840}
SHIFTS = [(4, 3), (0, 0), (-1, 1), (-2, -5)]


@pytest.fixture
def ground(rng):
    """Plots that are darker than the soil in three bands, and brighter in the fourth."""
    plots = gaussian_filter(rng.normal(size=(120, 140, 1)), (3, 3, 0)) > 0
    image = np.where(plots, [400, 900, 500, 5000], [1200, 1600, 2000, 2800])
    return (image + rng.normal(0, 20, image.shape)).astype("u2")


def write(name, image, band=None, wavelength=None, form="<C:{0}>{1}</C:{0}>"):
    Path("shot").mkdir(exist_ok=True)
    facts = {"BandName": band, "CentralWavelength": wavelength, "WavelengthFWHM": 20}
    xmp = (
        f"<x:xmpmeta>{' '.join(form.format(*fact) for fact in facts.items())}</x:xmpmeta>".encode()
    )
    tags = [(700, "B", len(xmp), xmp, True)] if band else []
    tifffile.imwrite(Path("shot", name), image, extratags=tags, metadata=None)


def write_lenses(ground, shifts, tagged=True):
    for k, (lens, (down, across)) in enumerate(zip(LENSES.items(), shifts, strict=True)):
        image = ground[10 + down : 110 + down, 10 + across : 130 + across, k]
        write(f"IMG_0001_{k + 1}.tif", image, *(lens if tagged else ()))


def test_b8a_lies_between_b08_and_b09():
    for k, band in enumerate(["02", "08", "8A", "09", "11"]):
        write(f"T33UVU_20200615T101031_B{band}_20m.tif", np.full((4, 5), k, "u2"))
    cube = hsad.read_cube("shot")
    assert cube.read()[0, 0].tolist() == [0, 1, 2, 3, 4]
    assert cube.wavelengths.tolist() == [492, 833, 865, 945, 1614]
    assert "gap" not in " ".join(cube.notes)


@pytest.mark.parametrize(
    "form", ['C:{0}="{1}"', "<C:{0}>\n<rdf:Seq>\n<rdf:li>{1}</rdf:li></rdf:Seq></C:{0}>"]
)
def test_wavelengths_from_xmp_in_files_named_by_colour(form):
    for name, wavelength in {"NIR": 790, "GRE": 550, "REG": 735, "RED": 660}.items():
        write(f"IMG_1_{name}.TIF", np.full((4, 5), wavelength, "u2"), name, wavelength, form)
    cube = hsad.read_cube("shot")
    assert cube.wavelengths.tolist() == cube.read()[0, 0].tolist() == [550, 660, 735, 790]
    assert cube.widths.tolist() == [20] * 4


def test_lenses_are_aligned_and_a_thermal_image_is_left_out(ground):
    write_lenses(ground, SHIFTS)
    write("IMG_0001_5.tif", ground[:12, :16, 0], "LWIR", 11000)
    cube = hsad.read_cube("shot")
    assert_array_equal(cube.read()[4:-2, 3:-5], ground[14:108, 13:125])
    assert_array_equal(cube[20:30, 40:45].read(), ground[30:40, 50:55])
    assert cube.valid.sum() == 94 * 112 and cube.valid[4:-2, 3:-5].all()
    notes = " ".join(cube.notes)
    assert "Left out IMG_0001_5.tif" in notes and "not aligned" not in notes
    assert Path("shot/IMG_0001_5.tif") in cube.files


def test_what_a_shift_cannot_mend_is_named(ground, rng):
    ground[..., 3] = zoom(ground[..., 3], 1.06, order=1)[4:124, 4:144]
    write_lenses(ground, SHIFTS)
    assert "Towards the corners the bands are not aligned" in hsad.read_cube("shot").notes[-1]
    ground[..., 3] = rng.integers(1000, size=ground.shape[:2])
    write_lenses(ground, SHIFTS)
    assert "IMG_0001_4.tif is from a lens of its own" in hsad.read_cube("shot").notes[-1]


def test_other_files_are_never_moved(ground):
    write_lenses(ground, SHIFTS, tagged=False)
    cube = hsad.read_cube("shot")
    assert "not aligned: IMG_0001_4.tif is 5 pixel" in cube.notes[-1] and cube.valid is None
    write_lenses(ground, [(0, 0)] * 4, tagged=False)
    assert len(hsad.read_cube("shot").notes) == 1
