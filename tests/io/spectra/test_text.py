"""Spectra in CSV and text, as spreadsheets, spectrometers and people write them."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsad.errors import InputError, MissingFileError
from hsad.io.spectra.reading import read_library

AT = [900, 950.5, 1000, 1100, 1250]
SOIL = [0.125, 0.25, -0.5, 0.375, 0.2]
ROOF = [812.5, 990, 1234.5, 1100, 2000.25]


def read(text, name="", encoding="utf-8", bands=None):
    Path("lib.csv").write_bytes(text.encode(encoding))
    return read_library(f"lib.csv{name}", bands)


def rows(form, spell=str):
    return "".join(form.format(*map(spell, row)) for row in zip(AT, SOIL, ROOF, strict=True))


def joined(values, mark=","):
    return mark.join(map(str, values))


def comma(value):
    return str(value).replace(".", ",")


def grouped(marks):
    return lambda value: f"{value:,}".translate(str.maketrans(",.", marks))


PLAIN = "wavelength,soil,red roof\n" + rows("{},{},{}\n")
NAMED = {
    "plain": PLAIN,
    "old Mac": PLAIN.replace("\n", "\r"),
    "blank rows": PLAIN.replace("\n", "\r\n,,\r\n \r\n"),
    "title and totals": "Site 4,,\nScans,10,\n\n" + PLAIN + "Mean,0.1,1200\n",
    "comments": "# 3 columns, 5 rows\n" + PLAIN.replace("\n1000", "\n# 1,2,3\n1000"),
    "semicolons": "sep=;\nWellenlänge [nm];soil;red roof\n" + rows("{};{};{}\n", comma),
    "quoted commas": "wl,soil,red roof\n" + rows('"{}","{}","{}"\n', comma),
    "thousands commas": "wl,soil,red roof\n" + rows('"{}", "{}", "{}"\n', grouped(",.")),
    "thousands points": "wl;soil;red roof\n" + rows("{};{};{}\n", grouped(".,")),
    "thousands spaces": "wl\tsoil\tred roof\n" + rows("{}\t{}\t{}\n", grouped("\u202f,")),
    "minus signs": PLAIN.replace("-", "−"),
    "trailing minus": PLAIN.replace("-0.5", "0.5-"),
    "full width": PLAIN.replace("0.125", "０．１２５"),
    "brackets": PLAIN.replace("-0.5", "(0.5)"),
    "exponents": "nm,soil,red roof\n" + rows("{:E},{:e},{:e}\n", float),
    "aligned": "Wavelength (nm)   soil   red roof\n" + rows("  {}  {}  {}\n"),
    "spaces and commas": '# lambda soil "red roof"\n' + rows("{} {} {}\n", comma),
    "units row": "x,soil,red roof\nnm,-,-\n" + rows("{},{},{}\n"),
    "wavelengths last": "soil,red roof,wavelength_nm\n" + rows("{1},{2},{0}\n"),
    "remarks": "wavelength,soil,red roof,remarks,\n" + rows("{},{},{},ok,\n"),
    "an axis each": "wl,soil,wl.1,red roof\n" + rows("{0},{1},{0},{2}\n"),
    "pandas": ",wavelength,soil,red roof\n"
    + "".join(f"{k},{row}\n" for k, row in enumerate(rows("{},{},{} ").split())),
    "R": '"wvl"\t"soil"\t"red roof"\n'
    + "".join(f'"{k}"\t{row}\n' for k, row in enumerate(rows("{}\t{}\t{} ").split(" ")[:-1], 1)),
    "in rows": f"name,{joined(AT)}\nsoil,{joined(SOIL)}\nred roof,{joined(ROOF)}\n"
    f"Total,{joined(np.add(SOIL, ROOF))}",
    "in labelled rows": f"Scans,10\nid,class,X{joined(AT, ',X')}\n"
    f"soil,a,{joined(SOIL)}\nred roof,b,{joined(ROOF)}\n",
    "tidy": "material,wavelength,value\n" + rows("soil,{0},{1}\n") + rows("red roof,{0},{2}\n"),
    "ENVI plot": "ENVI ASCII Plot File [Wed Jun 09 12:17:59 2021]\nColumn 1: Wavelength\n"
    "Column\u00a02: soil~~1\nColumn 3: red roof~~2\n" + rows("  {}  {}  {}\n"),
}
BARE = {
    "columns": rows("{},{},{}\n"),
    "spaces": rows("{} {}\t{}\n"),
    "numbered columns": "0,1,2\n" + rows("{},{},{}\n"),
    "rows": f"{joined(AT)}\n{joined(SOIL)}\n{joined(ROOF)}",
    "numbered rows": f",{joined(AT)}\n0,{joined(SOIL)}\n1,{joined(ROOF)}",
    "headed rows": f"id,{joined(AT)}\n7,{joined(SOIL)}\n9,{joined(ROOF)}",
    "Ocean": "Date: Mon Jan 4 12:00:01 2021\nScans to average: 10\nPixels: 5\n"
    ">>>>>Begin Spectral Data<<<<<\n" + rows("{}\t{}\t{}\n", comma) + ">>>>>End<<<<<",
}


@pytest.mark.parametrize("form", [*NAMED, *BARE])
def test_every_form_gives_the_same_spectra(here, form):
    spectra = read((NAMED | BARE)[form]).spectra
    assert_allclose([one.values for one in spectra], [SOIL, ROOF])
    assert_allclose([one.axis.positions for one in spectra], [AT, AT])
    assert form in BARE or [one.name for one in spectra] == ["soil", "red roof"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(here, encoding):
    text = PLAIN.replace("wavelength", "Wavelength (µm)").replace("soil", "béton")
    (only,) = read(text, ":BÉTON", encoding).spectra
    assert only.name == "béton" and only.axis.unit in ("µm", "μm")


@pytest.mark.parametrize(
    "text",
    [
        joined(SOIL, "\n"),
        "soil\n" + joined(map(comma, SOIL), "\n"),
        joined(SOIL),
        joined(map(comma, SOIL), " "),
        "soil," + joined(SOIL),
        "name,b1,b2,b3,b4,b5\nsoil," + joined(SOIL),
        "band,soil\n" + "".join(f"{k},{value}\n" for k, value in enumerate(SOIL)),
        "".join(f"{k} {value}\n" for k, value in enumerate(SOIL, 1)),
    ],
)
def test_a_spectrum_without_wavelengths(here, text):
    (only,) = read(text).spectra
    assert only.axis is None and only.values.tolist() == SOIL


def test_an_empty_first_cell_shifts_nothing(here):
    for text in (",8\n500,7\n600,9\n700,5", "name,,500,600,700\na,8,7,9,5"):
        library = read(text)
        assert library.spectra[0].values.tolist() == [8, 7, 9, 5]
        assert "1 row(s) of values without a wavelength" in library.notes[-1]
    (only,) = read("band,a,b,remark\n0,,,ok\n1,7,8,ok\n2,5,6,ok", ":a").spectra
    assert_allclose(only.values, [np.nan, 7, 5])


def test_the_cube_settles_which_way_bare_numbers_run(here, rng):
    values = rng.normal(size=(4, 6))
    text = "\n".join(map(joined, values))
    assert_allclose([one.values for one in read(text, bands=6).spectra], values)
    assert_allclose([one.values for one in read(text, bands=4).spectra], values.T)


@pytest.mark.parametrize(
    ("cells", "expected", "note"),
    [
        ("850 990 1,010 2,500", [850, 990, 1010, 2500], "thousands"),
        ("850 990 1.010 2.500", [850, 990, 1010, 2500], "thousands"),
        ("8,125 9,250 1,010 2,500", [8.125, 9.25, 1.01, 2.5], "decimal mark"),
        ("0,125 9,250 1,010 2,500", [0.125, 9.25, 1.01, 2.5], ""),
        ("8.125 9.250 1.010 2.500", [8.125, 9.25, 1.01, 2.5], ""),
        ("5% 12.5% 7% 9%", [0.05, 0.125, 0.07, 0.09], ""),
        ("NaN -1.23e34 #N/A 4", [np.nan, np.nan, np.nan, 4], ""),
    ],
)
def test_numbers_that_read_two_ways(here, cells, expected, note):
    library = read("nm;a\n" + "".join(f"{400 + k};{c}\n" for k, c in enumerate(cells.split())))
    assert_allclose(library.spectra[0].values, expected)
    assert note in " ".join(library.notes) and bool(note) == bool(library.notes)


def test_quoted_thousands_between_commas(here):
    library = read('nm,a\n450,"3,055"\n500,"2,864"\n550,"1,986"\n')
    assert_allclose(library.spectra[0].values, [3055, 2864, 1986])
    assert "thousands" in library.notes[0]


@pytest.mark.parametrize(
    "heading",
    [
        "/*** Spectra Vista SIG Data ***/\nname= soil\nintegration= 20.0, 9.0\ndata=\n",
        "Version: 2.2\nData:\nWvl\tRad. (Ref.)\tRad. (Target)\tReflect. %\n",
    ],
)
def test_a_spectrometer_file_gives_its_reflectance(here, heading):
    text = heading + rows("{0}\t{2}\t{2}\t{1}\n")
    (only,) = read(text).spectra
    assert_allclose(only.values * 100, SOIL)
    assert_allclose(read(text, ":target" if "Wvl" in text else ":radiance").spectra[0].values, ROOF)


def test_units_and_a_name_above_the_table(here):
    heading = "Name: Oak leaf\nX Units: Wavelength (micrometers)\nY Units: Reflectance (percent)\n"
    (only,) = read(heading + "First X Value: 2.5\n\n2.5\t10\n1.5 40\n0.5\t20\n").spectra
    assert (only.name, only.axis.unit) == ("Oak leaf", "micrometers")
    assert_allclose(only.values, [0.1, 0.4, 0.2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("0.125", "O.125"), "Line 2 has 'O.125'"),
        (PLAIN.replace("900", "about 900"), "Line 2 has 'about 900'"),
        (PLAIN.replace("900", "oops"), "Line 2 has 'oops'"),
        (PLAIN.replace("0.25,", "x,"), "Line 3 has 'x'"),
        (PLAIN.replace("2000.25", "2000.2.5"), "Line 6 has '2000.2.5'"),
        (PLAIN.replace(",2000.25", ""), "Line 6 has 2 cells"),
        ("soil\nabout 0.1\n0.2\n0.3\n", "Line 2 has 'about 0.1'"),
        ("0.1\n0.2\n0.3x\n", "Line 3 has '0.3x'"),
        (PLAIN + PLAIN, "Line 7 has 'wavelength'"),
        ("wavelength,soil\n" + rows("{},{}\n", comma), "decimal commas"),
        ("nm;a\n400;0.5\n500;0,5\n600;1,234\n", "both '.' and ','"),
        ("wavelength,soil\n", "no table of numbers"),
        ("wavelength\n400\n500\n", "no spectrum beside"),
        ("XYZ\0\0\0\x07\x01\0\0\0\0\x05", "not a spectral library"),
        ("", "empty"),
    ],
)
def test_what_cannot_be_read_is_refused(here, text, message):
    with pytest.raises(InputError, match=f"lib.csv.*{message}"):
        read(text)


def test_a_part_of_a_name_chooses(here):
    text = "nm,object 1 (kind 2),object 12 (kind 1),Red_Fabric,red metal: new\n400,1,2,3,4"
    for part, value in (("object 1", 1), ("12", 2), ("red fab", 3), ("METAL: new", 4)):
        (only,) = read(text, f":{part}").spectra
        assert only.values[0] == value
    with pytest.raises(InputError, match=r"2 spectra have 'red'.*'Red_Fabric', 'red metal: new'"):
        read(text, ":red")
    with pytest.raises(InputError, match=r"No spectrum has 'blue'.*'object 1 \(kind 2\)'"):
        read(text, ":blue")
    with pytest.raises(MissingFileError, match=r"^none.csv does not exist"):
        read_library("none.csv:red")


def test_the_real_plot_file(data):
    path = data / "targets" / "hysu-field-spectra.txt"
    spectra = read_library(path).spectra
    assert_allclose([one.values for one in spectra], np.loadtxt(path, skiprows=8)[:, 1:].T)
    assert [one.label for one in spectra[:2]] == ["Bitumen", "Red Metal"]
