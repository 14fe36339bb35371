"""A scan goes on when bands die or recover, and says when it could score nothing."""

import re

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hsad
from oracles import write_envi


def scanned(lines, **options):
    scanner = hsad.LineScanner(**options)
    return np.vstack([*map(scanner.push, lines), scanner.finish()]), " ".join(scanner.notes)


def ground(rng, bands, lines=300):
    mixed = rng.normal(size=(lines, 30, 3)) @ rng.normal(size=(3, bands))
    return 100 + mixed + 0.1 * rng.normal(size=mixed.shape)


@pytest.mark.parametrize("bands", [6, 24])
@pytest.mark.parametrize("screen", [True, False])
@pytest.mark.parametrize("dead", [np.nan, -9999, 0])
def test_a_band_that_dies_is_dropped(rng, bands, screen, dead):
    lines = ground(rng, bands)
    lines[100:, :, 3] = dead
    lines[250, 9, :3] += [2, -2, 2]
    lines[251, 9, :3] += [2, -2, 2]
    scores, notes = scanned(lines, screen=screen, nodata=-9999)
    assert not np.isnan(scores[120:]).any() and "Dropped 1" in notes
    assert np.nanargmax(scores[160:]) // 30 in (90, 91)


@pytest.mark.parametrize("dead", [np.nan, 0])
def test_bands_that_recover_are_taken_back(rng, dead):
    lines = ground(rng, 24)
    lines[:50, :, 4:7] = dead
    lines[200:202, 10:12, 4:7] += 3
    scores, notes = scanned(lines)
    assert scores[200, 10] > 10 and "Dropped" not in notes


def test_a_model_goes_on_without_one_of_its_bands(here, rng):
    lines = ground(rng, 24, 120)
    hsad.detect(lines).save(model="m.npz")
    lines[:, :, 3] = np.nan
    lines[90:92, 5:7, 10:14] += 3
    scores, _ = scanned(lines, model="m.npz")
    assert len(scores) == 120 and scores.argmax() // 30 in (90, 91)


def test_no_row_is_out_of_place_after_an_error(rng, monkeypatch):
    lines, scanner = ground(rng, 6, 100), hsad.LineScanner()
    first = scanner.push(lines[:50])
    with pytest.raises(hsad.HsadError, match="not taken"):
        scanner.push(lines[50, :7])
    assert_array_equal(
        np.vstack([first, scanner.push(lines[50:]), scanner.finish()]), scanned(lines)[0]
    )
    scanner = hsad.LineScanner()
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("hsad.scanning.context.SpatialContext.add", lambda *_: 1 / 0)
        scanner.push(lines)
    with pytest.raises(hsad.HsadError, match="Start a new one"):
        scanner.push(lines)


def test_a_scan_of_nothing_says_so(here, cli):
    np.save("a.npy", np.full((48, 30, 6), 4095, np.uint16))
    assert "Nothing could be scored. Every band is constant" in cli("stream a.npy", status=1).err
    assert "Nothing could be scored" in scanned(np.load("a.npy"))[1]


def test_a_crop_counts_in_the_whole_image(here, cli):
    lines = hsad.datasets.simulate()[:70, 100:130, ::4].read()
    lines[:, 20, 7] += 3000
    lines[40:42, 12:14, 10:14] += 3000
    write_envi("a.img", lines, "bil"), write_envi("dark.img", 0 * lines[:2])
    reply = cli("stream a.hdr --crop 8:70,6:30 --dark dark.hdr -o s.hdr")
    assert "20 (band 7)" in reply.err and "8:70,6:30" in (here / "s.hdr").read_text()
    assert re.search("row 4[01], column 1[23]", reply.out)
