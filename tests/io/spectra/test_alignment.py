"""Spectra brought onto a cube's bands."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsad.errors import InputError
from hsad.image.cube import Cube
from hsad.io.spectra.alignment import align
from hsad.io.spectra.library import Axis, Library, Reference

CENTRES = np.arange(500.0, 900, 10)
FINE = np.arange(350.0, 1100)


def cube(widths=None, wavelengths=CENTRES):
    widths = None if widths is None else np.full(40, float(widths))
    return Cube(np.zeros((1, 1, 40)), wavelengths=wavelengths, widths=widths)


def dip(at, width=8.0):
    """A Gaussian line of fixed area, whose convolution with another is known."""
    return 1 - 4 / width * np.exp(-4 * np.log(2) * (at - 703) ** 2 / width**2)


def aligned(values, onto, *axis):
    return align(Library([Reference("a", values, Axis(*axis) if axis else None)]), onto)


def test_widths_add_in_quadrature():
    uneven = np.concatenate([np.arange(350, 700, 0.5), np.arange(700, 1100, 1.5)])
    for at, slack in ((FINE, 1e-9), (uneven[::-1], 2e-3)):
        result = aligned(dip(at), cube(12), at).values[0]
        assert_allclose(result, dip(CENTRES, np.hypot(8, 12)), atol=slack)
    measured = aligned(dip(FINE, 10), cube(12), FINE, "nm", np.full(len(FINE), 6.0))
    assert_allclose(measured.values[0], dip(CENTRES, np.hypot(8, 12)), atol=1e-9)


@pytest.mark.parametrize(("at", "widths"), [(FINE + 0.3, None), (np.arange(403.0, 999, 10), 12)])
def test_interpolation_without_widths_or_from_a_like_sensor(at, widths):
    result = aligned(dip(at), cube(widths), at)
    assert_allclose(result.values[0], np.interp(CENTRES, at, dip(at)))


def test_the_cubes_own_wavelengths_change_nothing(rng):
    shuffled, values = rng.permutation(CENTRES) + 0.123, rng.normal(size=40)
    result = aligned(values, cube(12, shuffled), shuffled.round(1), "nm")
    assert (result.values[0] == values).all() and not result.notes


@pytest.mark.parametrize(
    ("at", "unit", "note"),
    [
        (FINE / 1e3, "um", None),
        (FINE / 1e3, None, "for micrometres"),
        (FINE / 1e9, "Unknown", "for metres"),
        (FINE / 1e3, "nm", "although it says nm"),
        (FINE, "micrometers", "for nanometres"),
        (FINE * 10, "angstrom", None),
        (1e7 / FINE, "cm-1", None),
    ],
)
def test_units(at, unit, note):
    result = aligned(dip(FINE), cube(12), at, unit)
    assert_allclose(result.values[0], dip(CENTRES, np.hypot(8, 12)), atol=1e-9)
    assert note in result.notes[0] if note else len(result.notes) == 1


@pytest.mark.parametrize("widths", [None, 12])
def test_nothing_is_made_up_beyond_the_ends_or_in_gaps(widths):
    at = FINE[(FINE > 548) & ((FINE < 751) | (FINE > 799))]
    values = np.where((at == 600) | ((at > 640) & (at < 680)), np.nan, at)
    result = aligned(values, cube(widths), at).values[0]
    missing = [*range(500, 550, 10), 650, 660, 670, 760, 770, 780, 790]
    assert CENTRES[np.isnan(result)].tolist() == missing
    assert np.nanmax(np.abs(result - CENTRES)) < 5


def test_values_in_order():
    assert_allclose(aligned(CENTRES, cube()).values[0], CENTRES)
    from_file = Library([Reference("a", CENTRES)], (Path("a.txt"),))
    assert "in order" in align(from_file, cube()).notes[0]
    assert "in order" in aligned(CENTRES, cube(None, None), CENTRES).notes[0]
    result = aligned(CENTRES[2:], cube().without([0, 1], "marked bad"))
    assert_allclose(result.values[0], [np.nan, np.nan, *CENTRES[2:]])


def test_what_does_not_fit_is_refused():
    for arguments, message in (
        ((FINE, cube()), "750 values and the cube 40 bands, and it has no wavelengths"),
        ((FINE, cube(None, None), FINE), "the cube has no wavelengths"),
        ((FINE, cube(), FINE / 100 + 5), r"\(8.5-15.99\) do not overlap the cube's \(500-890 nm\)"),
        ((FINE, cube(), FINE // 2 * 2), "a column of its own"),
    ):
        with pytest.raises(InputError, match=message):
            aligned(*arguments)
    assert "bands='500-600nm'" in aligned(FINE[:250], cube(), FINE[:250]).fault(0, cube())
    assert "constant" in aligned(FINE * 0 + 0.3, cube(12), FINE).fault(0, cube())
    assert aligned(FINE, cube(12), FINE).fault(0, cube()) is None
