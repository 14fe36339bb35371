"""Wavelengths that are given beside a cube."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from hsad.errors import HsadError
from hsad.evaluation.suites import read_suite
from hsad.io.in_memory import from_array
from hsad.io.spectra.wavelengths import with_given_wavelengths
from hsad.scene.opening import open_scene

AT = np.array([400, 410.5, 420, 432, 440])
WIDTHS = np.array([9, 9.5, 10, 10.5, 11])
CUBE = from_array(np.zeros((6, 7, 5)))


def rows(form, scale=1):
    return "".join(form.format(at / scale, WIDTHS[k] / scale, k + 1) for k, at in enumerate(AT))


@pytest.mark.parametrize(
    ("given", "ends"),
    [("400:1000", (400, 1000)), ("0.4:1um", (400, 1000)), ("2.5 - .4", (2500, 400))],
)
def test_a_range_includes_both_ends(given, ends):
    assert_allclose(with_given_wavelengths(CUBE, given).wavelengths, np.linspace(*ends, 5))


@pytest.mark.parametrize(
    ("text", "has_widths"),
    [
        (rows("{}\n"), False),
        (rows("{}, "), False),
        ("Wavelengths in microns\n" + rows("{}\n", 1000), False),
        (rows("{} 0.3\n"), False),
        ("band,fwhm,centre (nm)\n" + rows("{2},{1},{0}\n"), True),
        ("wavelength;fwhm\n" + rows("{};{}\n").replace(".", ","), True),
        (rows("{2} {0} {1}\n", 1000), True),
        (f"ENVI\nwavelength = {{{rows('{},')}}}\nfwhm = {{{rows('{1},')}}}", True),
    ],
)
def test_files_of_wavelengths(here, text, has_widths):
    Path("bands.txt").write_text(text)
    cube = with_given_wavelengths(CUBE, "bands.txt")
    assert_allclose(cube.wavelengths, AT)
    assert np.allclose(cube.widths, WIDTHS) if has_widths else cube.widths is None
    assert "(400 to 440 nm)" in cube.notes[-1]


def test_arrays_of_wavelengths(here):
    np.save("a.npy", AT)
    savemat("a.mat", {"fwhm": WIDTHS, "wavelength": AT})
    savemat("b.mat", {"p": WIDTHS, "q": AT})
    for given in ("a.npy", Path("a.mat"), "b.mat:q", AT / 1000, list(AT)):
        assert_allclose(with_given_wavelengths(CUBE, given).wavelengths, AT)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("400:400", "first and the last band"),
        ("400nm:1um", "one unit"),
        ("400:10:1000", "START:STOP"),
        ("absent.txt", "does not exist"),
        ("short.txt", "short.txt gives 4 wavelength.*5 bands"),
        ([400, 500, np.nan, 600, 700], "lacks a wavelength"),
        (np.ones((5, 2)), "a number for each band"),
    ],
)
def test_wrong_wavelengths_are_refused(here, given, message):
    Path("short.txt").write_text("400\n410\n420\n430\n")
    with pytest.raises(HsadError, match=message):
        with_given_wavelengths(CUBE, given)


def test_commands_and_suites_take_them_and_spare_their_file(scene, cli):
    Path("suite").mkdir()
    np.savetxt("suite/bands.csv", np.linspace(400, 800, 9))
    for given in ("400:800", "suite/bands.csv"):
        reply = cli(f"detect {scene} --detector rx --bands 500-700nm --json --wavelengths", given)
        assert reply.json["bands_used"] == 5
    cli(f"detect {scene} --wavelengths suite/bands.csv -o suite/bands.csv", status=1)
    forms = ['"400:800"', '"bands.csv"', list(range(400, 801, 50))]
    tables = (f'[[scene]]\npath = "../{scene}"\nwavelengths = {form}\n' for form in forms)
    Path("suite/a.toml").write_text("version = 1\n" + "".join(tables))
    for spec in read_suite(Path("suite/a.toml")):
        cube = open_scene(spec.source, spec.request).cube
        assert_allclose(cube.wavelengths, np.linspace(400, 800, 9))
