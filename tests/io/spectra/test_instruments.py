"""The files of spectrometers and of published libraries, each known by its header."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

import hsad
import spectrometers as made
from hsad.errors import InputError, OptionError
from hsad.io.spectra.reading import library_files
from spectrometers import AT, LAMP, PAINT, SOIL


@pytest.fixture
def files(here):
    made.write_all()


def read(content, name="a.txt"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return hsad.read_spectra(name)


def assert_is_paint(spectra):
    assert_allclose(spectra.wavelengths, AT, rtol=1e-6)
    assert_allclose(spectra.values[0], PAINT, rtol=1e-5)
    if len(spectra) > 1:
        assert spectra.names == ["paint", "soil"]
        assert_allclose(spectra.values[1], SOIL)


def test_every_format_gives_the_material_and_nothing_else(files):
    for name in made.FILES:
        spectra = hsad.read_spectra(name)
        assert_is_paint(spectra)
        assert spectra.format != "text table"


@pytest.mark.parametrize("name", made.TEXTS)
def test_encodings_line_ends_and_decimal_marks(files, name):
    text = made.TEXTS[name]
    assert_is_paint(read(text.replace("\n", "\r\n").encode("utf-16"), name))
    assert_is_paint(read(text.replace("\n", "\r").encode("utf-8-sig"), name))
    if "{" not in text:
        text = text.replace(",", ";") if name.endswith(".csv") else text
        assert_is_paint(read(re.sub(r"(?<=\d)\.(?=\d)", ",", text), name))


def test_the_real_files(data):
    folder, checked = data / "field", 0
    for source in json.loads((folder / "sources.json").read_text()):
        if "points" in (right := source["right"]):
            spectra = hsad.read_spectra(folder / source["file"])
            at, first = spectra.wavelengths, spectra.values[0]
            assert spectra.values.shape == (right.get("spectra", 1), right["points"])
            assert_allclose(at[[0, -1]], [right["first_nm"], right["last_nm"]], atol=0.006)
            for wavelength, value in right.get("values", {}).items():
                assert_allclose(first[np.abs(at - float(wavelength)).argmin()], value, rtol=1e-4)
            if "deleted_channels" in right:
                assert np.isnan(first).sum() == right["deleted_channels"]
            checked += 1
    assert checked == 7


@pytest.mark.parametrize(
    "content",
    [
        made.asd(LAMP * PAINT, kind=2),
        made.asd(LAMP * PAINT, kind=0, version=b"ASD"),
        made.avantes("Sample;Dark;Reference", "[counts]", LAMP * PAINT, 0 * AT, 0 * AT),
        made.ocean("", LAMP * PAINT, reference="No"),
        made.ocean("", LAMP * PAINT),
        made.sed("Wvl\tNorm. DN (Target)", AT, LAMP * PAINT),
        made.jcamp(made.pairs(LAMP * PAINT), "Transmission (%)"),
    ],
    ids=range(7),
)
def test_counts_are_not_searched_for_as_reflectance(here, rng, content):
    spectra = read(content)
    assert spectra.quantities == ["counts"]
    assert_allclose(spectra.values[0], LAMP * PAINT, rtol=1e-5)
    cube = rng.uniform(0.2, 0.5, (9, 9, 16))
    with pytest.raises(InputError, match="holds counts, and no reflectance") as refusal:
        hsad.search(cube, "a.txt", wavelengths=AT)
    named = str(refusal.value).rpartition(": ")[2].strip("'\"")
    with pytest.raises(InputError, match="Convert the target"):
        hsad.search(cube, named, wavelengths=AT, screen=False, estimator="sample")
    found = hsad.search(cube, named, wavelengths=AT, screen=False, method="sam")
    assert "counts, not reflectance" in " ".join(found.notes)


def test_a_usgs_record_takes_only_its_own_librarys_wavelengths(here):
    Path("chapter").mkdir()
    record, own = made.usgs("Paint BECKa AREF", PAINT), Path("splib07a_Wavelengths_BECK.txt")
    Path("s07_AV95_Wavelengths.txt").write_text(made.usgs("Wavelengths", AT / 900, "s07_AV95"))
    Path("splib07a_Wavelengths_NIC4.txt").write_text(made.usgs("Wavelengths", AT[1:] / 100))
    lone = read(record, "chapter/a.txt")
    assert lone.wavelengths is None and "no wavelengths" in lone.notes[0]
    own.write_text(made.usgs("Wavelengths BECK", AT / 1000))
    assert_is_paint(hsad.read_spectra("chapter/a.txt"))
    assert own.resolve() in library_files("chapter/a.txt")
    asd = read(made.usgs("Oak ASDFRa AREF", np.r_[-1.23e34, np.ones(2150)]))
    assert asd.wavelengths[[0, -1]].tolist() == [350, 2500] and np.isnan(asd.values[0, 0])


@pytest.mark.parametrize(
    "table",
    [
        "4000 1000 2000 2001 2002 2003\n4005 2003 2003 2002 2001 -2\n",
        "4000+1000+2E3+2001+2002+2003\n4005+2003+2003+2002+2001-2\n",
        "4000A000B000B001B002B003\n4005B003TB002B001b\n",
        "4000A000J000JU\n4004B003%TjTk003\n4009b\n",
    ],
    ids=["plain", "packed", "squeezed", "differences"],
)
def test_jcamp_forms_and_wavenumbers(here, table):
    spectra = read(made.jcamp(f"##XYDATA=(X++(Y..Y))\n{table}", "A", "a", 10, ("1/CM", 4000, 4009)))
    assert_allclose(spectra.wavelengths, 1e7 / np.arange(4009, 3999, -1))
    assert_allclose(
        spectra.values[0, ::-1], [1, 2, 2.001, 2.002, *[2.003] * 3, 2.002, 2.001, -2e-3]
    )


def test_profiles_with_bad_bands_and_wavelengths_of_their_own(here):
    first = {"y": [10, None, 30, 40], "x": [500, 600, 700, 800], "bbl": [1, 1, 0, 1], "yUnit": "%"}
    second = json.dumps({"y": [0.5, 0.6], "x": [500, 550], "xUnit": "nm"})
    spectra = read(made.geojson({"p": first}, {"Name": "b", "p": second}, {"p": None}))
    assert spectra.names == ["a 1", "b"]
    assert spectra.wavelengths.tolist() == [500, 550, 600, 700, 800]
    assert_allclose(spectra.values, [[0.1, *[np.nan] * 3, 0.4], [0.5, 0.6, *[np.nan] * 3]])


REFUSALS = {
    "truncated ASD": made.BINARIES["ratio.asd"][:-8],
    "Line 9 has '5x0'": made.TEXTS["avasoft7.ttt"].replace("\n500;", "\n5x0;"),
    "calls for 4": made.TEXTS["counts.sed"].replace("(Target)", "(Target)\tReflect. %"),
    "fails its check": made.TEXTS["compressed.jdx"].replace("\n550D", "\n550E"),
    "16 values, and ##NPOINTS is 17": made.jcamp(made.pairs(PAINT), count=17),
    "NPOINTS is 16": made.jcamp("##XYDATA=(X++(Y..Y))\n400As99999999999\n"),
    "optical spectrum": made.jcamp(made.pairs(PAINT), x=("HZ", 1, 2)),
    "Line 2 has 22 cells": made.TEXTS["ecosis.csv"].replace('"', ""),
    "Line 3 has 'x0.22'": made.TEXTS["ecosis.csv"].replace(",0.22,", ",x0.22,"),
    "equally long": made.geojson({"p": {"y": [1, 2], "x": [1]}}),
    "no spectral profiles": made.geojson({"name": "field"}),
    "not valid JSON": made.TEXTS["library.geojson"][:-9],
    "500,000 lines": "400,0.5\n" * 500_001,
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_is_wrong_is_named(here, message):
    with pytest.raises(InputError, match=f"^a.txt.*{message}"):
        read(REFUSALS[message])


@pytest.mark.parametrize(("name", "what"), [("a.RData", "R workspace"), ("a.TRM", "Avantes")])
def test_formats_that_are_not_read_say_how_to_export(here, name, what):
    with pytest.raises(InputError, match=f"{what}.*Export"):
        read(b"\x1f\x8b\x08\x01\0\0\0\0\x02", name)


def test_damaged_files_give_spectra_or_an_error_of_our_own(files, rng):
    for name in made.FILES:
        whole = Path(name).read_bytes()
        for _ in range(25):
            try:
                assert read(made.damaged(whole, rng), name).values.size <= 10 * len(whole)
            except InputError as error:
                # A Python error would be caught too, and reported as mere damage.
                assert "damaged or truncated (" not in str(error) or name == "library.gpkg"


@pytest.mark.platform
def test_info_lists_and_plots_a_library(files, cli):
    listed = cli("info ecosis.csv --figure spectra.png").out
    assert "2 spectra of 16 points" in listed and re.search(r"soil +- +16 +0.22 ", listed)
    assert Path("spectra.png").read_bytes().startswith(b"\x89PNG")
    assert cli("info ecosis.csv:soil --json").json["values"] == [SOIL.tolist()]
    savemat("one.mat", {"wavelength": AT, "paint": PAINT})
    Path("table.dat").write_text(made.rows(" ", AT, PAINT))
    for name in ("ratio.asd", "pixel.spec.hdr", "library.gpkg", "table.dat", "one.mat"):
        assert hsad.info(name)["shape"] == [1, 16]
    with pytest.raises(OptionError, match="no cube"):
        hsad.info("a.jaz", crop="0:1,0:1")


def test_spectra_that_were_read_can_be_searched_for(files, rng):
    cube = rng.uniform(0.2, 0.5, (9, 9, 8))
    cube[3, 4] = PAINT[::2]
    spectra = hsad.read_spectra("a.sig")
    found = hsad.search(cube, [spectra], wavelengths="400:1100", method="sam", screen=False)
    assert found.scores[3, 4] > -1e-6
