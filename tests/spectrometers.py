"""One simulated material, as each instrument and library would save it."""

import json
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import numpy as np

AT = np.arange(400.0, 1200, 50)
PAINT = np.round(0.36 + 0.12 * np.sin(AT / 41), 3)
SOIL = np.round(0.2 + AT / 20000, 4)
DARK, LAMP = 900 + AT / 50, 9000 - 4 * AT
SAMPLE, WHITE = DARK + LAMP * PAINT, DARK + LAMP


def rows(separator, *columns):
    lines = (separator.join(f"{value:.7g}" for value in row) for row in zip(*columns, strict=True))
    return "".join(line + "\n" for line in lines)


def avantes(names, units, *columns):
    return (
        "0000001U1-\nIntegration time: 80.00 ms\nData measured with spectrometer name: 01U1\0\0\0\n"
        f"Wave   ;{names}\n[nm]   ;{units}\n\n" + rows(";", AT, *columns)
    )


def ocean(headings, *columns, reference="Yes"):
    return (
        f"Jaz Data File\n++++++++\nReference Spectrum Present: {reference}\nSpectra Averaged: 1\n"
        f">>>>>Begin Processed Spectral Data<<<<<\n{headings}"
        + rows("\t", AT, *columns)
        + ">>>>>End Processed Spectral Data<<<<<\n"
    )


def sed(headings, *columns):
    header = "Comment: \nVersion: 2.2\nFile Name: a.sed\nAverages: 10,10\nChannels: 16\nData:\n"
    return f"{header}{headings}\n" + rows("\t", *columns)


def jcamp(table, y_unit="REFLECTANCE", title="paint", count=16, x=("NANOMETERS", 400, 1150)):
    return (
        f"##TITLE= {title}\n##JCAMP-DX= 5 $$ by hand\n##XUNITS= {x[0]}\n##YUNITS= {y_unit}\n"
        f"##YFACTOR= 0.001\n##FIRSTX= {x[1]:.1f}\n##LASTX= {x[2]:.1f}\n##NPOINTS= {count}\n"
        f"{table}##END=\n"
    )


def pairs(values):
    return "##XYPOINTS= (XY..XY)\n" + rows(", ", AT + 1e-4, 1000 * values)


def differences(values):
    """Four to a line, with each line's last value again at the start of the next."""

    def spelt(number, positive, negative):
        digits = str(abs(number))
        return (negative if number < 0 else positive)[int(digits[0])] + digits[1:]

    whole, lines = np.round(1000 * values).astype(int), ["##XYDATA= (X++(Y..Y))"]
    for k in range(0, len(whole), 3):
        steps = (spelt(step, "%JKLMNOPQR", "%jklmnopqr") for step in np.diff(whole[k : k + 4]))
        lines.append(f"{AT[k]:g}{spelt(whole[k], '@ABCDEFGHI', '@abcdefghi')}{''.join(steps)}")
    return "\n".join(lines) + "\n"


def usgs(title, values, edition="splib07a"):
    return f" {edition} Record=20: {title}\n" + "".join(f"{value: .7e}\n" for value in values)


def asd(target, reference=None, kind=1, version=b"as7", dtype="<f8"):
    header = bytearray(484)
    header[:3], header[186], header[199] = version, kind, {"<f4": 0, "<f8": 2}[dtype]
    struct.pack_into("<2f", header, 191, AT[0], 50)
    struct.pack_into("<H", header, 204, len(AT))
    data = bytes(header) + target.astype(dtype).tobytes()
    if version == b"ASD":
        return data
    between = struct.pack("<h2dH5s", 0 if reference is None else -1, 0, 0, 5, b"panel")
    return data + between + (LAMP if reference is None else reference).astype(dtype).tobytes()


PROFILE = {"y": PAINT.tolist(), "x": (AT / 1000).tolist(), "xUnit": "μm"}


def geojson(*properties):
    features = [{"type": "Feature", "properties": one, "geometry": None} for one in properties]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=0)


def geopackage(path):
    with closing(sqlite3.connect(path)) as file:
        file.executescript("""
            PRAGMA page_size = 512;
            CREATE TABLE gpkg_contents (table_name, data_type);
            INSERT INTO gpkg_contents VALUES ('library', 'features');
            CREATE TABLE library (fid, geom, name, profiles);
        """)
        file.execute("INSERT INTO library VALUES (1, x'4750', 'paint', ?)", [json.dumps(PROFILE)])
        file.commit()


def joined(values):
    return ",".join(f"{value:g}" for value in values)


TEXTS = {
    "avasoft7.ttt": avantes(
        "Dark     ;Ref      ;Sample   ;Transmittance",
        "[counts] ;[counts] ;[counts] ;[% transmittance] ",
        *(DARK, WHITE, SAMPLE, 100 * PAINT),
    ),
    "avasoft8-scope.txt": avantes(
        "Sample   ;Dark     ;Reference;Scope",
        "[counts] ;[counts] ;[counts] ",
        *(SAMPLE, DARK, WHITE, SAMPLE),
    ),
    "a.jaz": ocean("W\tD\tR\tS\tP\n", DARK, WHITE, SAMPLE, 100 * PAINT),
    "scope.jaz": ocean("W\tD\tR\tS\tP\n", DARK, WHITE, SAMPLE, SAMPLE - DARK),
    "spectrasuite.txt": ocean("", 100 * PAINT),
    "counts.sed": sed("Wvl\tNorm. DN (Ref.)\tNorm. DN (Target)", AT, LAMP, LAMP * PAINT),
    "many.sed": sed(
        "Chan.#\tWvl\tRad. (Ref.)\tRad. (Target)\tTgt./Ref. %\t-log Reflect.\tReflect. [1.0]",
        *(np.arange(16), AT, LAMP, LAMP * PAINT, 101 * PAINT, -np.log10(PAINT), PAINT),
    ),
    "a.sig": "/*** Spectra Vista SIG Data ***/\nintegration= 20.0, 9.0, 7.0, 20.0\ndata= \n"
    + rows("  ", AT, LAMP, LAMP * PAINT, 100 * PAINT),
    "plain.jdx": jcamp(
        "##XYDATA=(X++(Y..Y))\n" + rows(" ", AT[::4], *(1000 * PAINT).reshape(4, 4).T)
    ),
    "compressed.jdx": jcamp(differences(PAINT)),
    "linked.jdx": "##TITLE= all\n##DATA TYPE= LINK\n"
    + jcamp(pairs(DARK), "Transmission (%)", "A: DARK SPECTRUM")
    + jcamp(pairs(100 * PAINT), "Transmission (%)", "A: PROCESSED SPECTRUM")
    + "##END=\n",
    "record.txt": usgs("Paint P1    BECKa AREF", PAINT),
    "ecosis.csv": f"NDVI680800,Place,sample name,year,{joined(AT)},\n"
    f'0.7,"Kew, London",paint,2020,{joined(PAINT)},\n,"Kew, London",soil,2020,{joined(SOIL)},\n',
    "specchio.csv": 'File Name, paint,soil\nPaper,Ann, B. "On soil,Ann, B. "On\nFOV,8,8\n'
    + rows(",", AT, PAINT, SOIL),
    "library.geojson": geojson({"name": "paint", "profiles": PROFILE}),
    "enmap-box.csv": 'name,profiles\npaint,"' + json.dumps(PROFILE).replace('"', '""') + '"\n',
}
BINARIES = {
    "ratio.asd": asd(LAMP * PAINT, LAMP),
    "raw.asd": asd(LAMP * PAINT, LAMP, kind=0, version=b"as8"),
    "old.000": asd(PAINT, version=b"ASD", dtype="<f4"),
    "pixel.spec": PAINT.astype("<f4").tobytes(),
}
FILES = [*TEXTS, *BINARIES, "library.gpkg"]


def write_all():
    """Into the working folder, with the files that some of them need beside them."""
    for name, content in (TEXTS | BINARIES).items():
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    Path("splib07a_Wavelengths_BECK.txt").write_text(usgs("Wavelengths BECK", AT / 1000))
    Path("pixel.spec.hdr").write_text(
        "ENVI\nsamples = 1\nlines = 1\nbands = 16\ndata type = 4\ninterleave = bip\n"
        f"wavelength = {{{joined(AT)}}}"
    )
    geopackage("library.gpkg")


def damaged(data, rng):
    """The bytes with a few changed, cut out, repeated or replaced by troublesome ones."""
    data = bytearray(data)
    words = [b"\xff" * 4, b"\0" * 4, b"9" * 30, b"1e999", b"-", b"\n", b'"', b",", b"s999", b"nan"]
    for _ in range(rng.integers(1, 5)):
        at, length = rng.integers(len(data) + 1), rng.choice([1, 2, 8, 60, len(data)])
        part, word = data[at : at + length], words[rng.integers(len(words))]
        choices = [rng.bytes(len(part[:8])) + part[8:], b"", part * 2, word + part[len(word) :]]
        data[at : at + length] = choices[rng.integers(4)]
    return bytes(data)
