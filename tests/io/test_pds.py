"""PDS3 images and qubes, written item by item as the PDS3 Standards Reference lays them out."""

import struct
from itertools import product
from pathlib import Path

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal

import hsad
from oracles import assert_reads, write_raster

pytestmark = pytest.mark.usefixtures("here")
STORAGE = {
    "BAND_SEQUENTIAL": (2, 0, 1),
    '"LINE_INTERLEAVED"': (0, 2, 1),
    "sample_interleaved": (0, 1, 2),
}
TYPES = {
    "MSB_INTEGER": ">i4",
    "INTEGER": ">i8",
    "UNSIGNED_INTEGER": ">u2",
    '"SUN UNSIGNED INTEGER"': ">u4",
    "PC_UNSIGNED_INTEGER": "<u2",
    "LSB_SIGNED_INTEGER": "<i2",
    "VAX_INTEGER": "<i4",
    "IEEE_REAL": ">f4",
    "PC_REAL": "<f8",
}


def label(name, inside, around="", pointer='"A.DAT"'):
    text = (
        f'PDS_VERSION_ID = PDS3\nNOTE = "A /* is no comment, and this is no\nEND"\n'
        f'/* A lone " opens no text. */\n{around}\n^{name} = {pointer}\n'
        f"OBJECT = {name}\n{inside}\nEND_OBJECT = {name}\nEND\n"
    )
    return text.replace("\n", "\r\n").encode()


def write_image(image, kind="MSB_INTEGER", dtype=">i2", storage="BAND_SEQUENTIAL", **more):
    rows, columns, bands = image.shape
    stored = np.ascontiguousarray(image.transpose(STORAGE[storage]), dtype)
    lines = stored.view("u1").reshape(more.get("lines", rows * bands), -1)
    np.pad(lines, ((0, 0), more.get("padding", (0, 0))), constant_values=77).tofile("a.dat")
    inside = (
        f"LINES = {rows}\nLINE_SAMPLES = {columns}\nBANDS =\n  {bands}\nSAMPLE_TYPE = {kind}\n"
        f"SAMPLE_BITS = {8 * stored.itemsize}\nBAND_STORAGE_TYPE = {storage}\n"
    )
    Path("a.lbl").write_bytes(
        label("IMAGE", inside + more.get("inside", ""), more.get("around", ""))
    )


def qube(image, names, suffix, corners=True):
    """The description of a qube of 2-byte items with 4-byte suffixes, and its bytes."""
    axes = [["LINE", "SAMPLE", "BAND"].index(name) for name in names.split(",")]
    stored, content = image.transpose(axes), bytearray()
    sizes = [range(size + extra) for size, extra in zip(stored.shape, suffix, strict=True)]
    for index in (index[::-1] for index in product(*sizes[::-1])):
        beyond = sum(k >= size for k, size in zip(index, stored.shape, strict=True))
        if not beyond:
            content += struct.pack(">h", stored[index])
        elif beyond == 1 or corners:
            content += b"MMMM"
    inside = (
        f"AXES = 3\nAXIS_NAME = ({names})\nCORE_ITEMS = {stored.shape}\n"
        f"SUFFIX_ITEMS = {suffix}\nSUFFIX_BYTES = 4\n"
    )
    return inside, bytes(content)


CORE = "CORE_ITEM_BYTES = 2\nCORE_ITEM_TYPE = SUN_INTEGER\n"


def write_attached_qube(image, names="SAMPLE,BAND,LINE", suffix=(1, 4, 0), more="", corners=True):
    inside, content = qube(image, names, suffix, corners)
    text = label("QUBE", inside + CORE + more, "RECORD_BYTES = 512", "3")
    text = text.replace(b"PDS_VERSION_ID = PDS3", b"CCSD3ZF0000100000001NJPL3IF0PDS2 = SFDU_LABEL")
    Path("a.qub").write_bytes(text.ljust(1024) + content + bytes(-len(content) % 512))


def read(path="a.lbl"):
    cube = hsad.read_cube(path)
    assert not cube.notes
    return cube.read()


@pytest.mark.parametrize("storage", STORAGE)
@pytest.mark.platform
def test_every_type_in_every_storage_order(image, storage):
    for kind, dtype in TYPES.items():
        write_image(image, kind, dtype, storage)
        assert_array_equal(read(), image, kind)
    assert_reads("a.dat", image)


def test_bytes_may_be_signed(image):
    write_image(image % 200 - 100, dtype="i1")
    assert_array_equal(read(), image % 200 - 100)


@pytest.mark.platform
def test_vax_reals():
    write_image(np.zeros((1, 2, 2)), "VAX_REAL", "<u4", "sample_interleaved", lines=1)
    Path("a.dat").write_bytes(bytes.fromhex("80400000 60c10000 4941d00f 00000000"))
    assert_allclose(read().ravel(), [1, -3.5, 3.14159, 0], rtol=1e-6)


@pytest.mark.parametrize(
    ("storage", "lines"),
    [
        ("BAND_SEQUENTIAL", 26 * 9),
        ('"LINE_INTERLEAVED"', 26),
        ('"LINE_INTERLEAVED"', 26 * 9),
        ("sample_interleaved", 26),
    ],
)
def test_line_prefixes_and_suffixes_are_skipped(image, storage, lines):
    inside = "LINE_PREFIX_BYTES = 3\nLINE_SUFFIX_BYTES = 8 <BYTES>"
    around = f"RECORD_BYTES = {image.nbytes // lines + 11}"
    write_image(image, storage=storage, lines=lines, padding=(3, 8), inside=inside, around=around)
    assert not assert_reads("a.lbl", image).notes


@pytest.mark.parametrize(
    ("names", "suffix", "corners"),
    [
        ("SAMPLE,BAND,LINE", (1, 4, 0), True),  # Cassini VIMS
        ("SAMPLE,BAND,LINE", (1, 7, 0), False),  # Mars Express OMEGA
        ("BAND,SAMPLE,LINE", (0, 1, 0), True),  # VIRTIS
        ("SAMPLE,LINE,BAND", (2, 1, 3), True),
    ],
)
def test_qubes_without_their_suffixes(image, names, suffix, corners):
    write_attached_qube(image, names, suffix, corners=corners)
    assert not assert_reads("a.qub", image).notes


def test_a_qube_s_bands_and_scale(image):
    more = (
        "CORE_BASE = 0.0\nCORE_MULTIPLIER = 1.0\nGROUP = BAND_BIN\nBAND_BIN_UNIT = MICROMETER\n"
        "BAND_BIN_CENTER = (1,2,3,4,\n 5,6,7,8,9)\nBAND_BIN_MULTIPLIER = (1,2,3,4,5,6,7,8,9)\n"
        "BAND_BIN_BASE = (9,8,7,6,5,4,3,2,1)\nEND_GROUP = BAND_BIN"
    )
    write_attached_qube(image, more=more)
    assert_allclose(read("a.qub"), image * np.arange(1.0, 10) + np.arange(9, 0, -1))
    assert_allclose(hsad.read_cube("a.qub").wavelengths, np.arange(1, 10) * 1000)


def test_an_included_file_is_an_input_and_is_named_when_it_is_missing(image):
    inside, content = qube(image, "SAMPLE,BAND,LINE", (1, 0, 0))
    Path("a.qub").write_bytes(b"x" * 99 + content)
    text = label("SPECTRAL_QUBE", inside + '^STRUCTURE = "CORE.FMT"', "", '("A.QUB", 100 <BYTES>)')
    Path("a.lbl").write_bytes(text.replace(b"^SPECTRAL_", b"^"))
    with pytest.raises(FileNotFoundError, match=r"CORE\.FMT.*LABEL folder"):
        hsad.read_cube("a.lbl")
    Path("core.fmt").write_text(CORE)
    assert Path("core.fmt") in assert_reads("a.qub", image).files


@pytest.mark.parametrize(
    ("dtype", "inside", "fills"),
    [
        (">i2", "MISSING_CONSTANT = -1\nINVALID_CONSTANT = -2.0", [-1, -2]),
        (">i2", 'MISSING_CONSTANT = "16#7FFF#"\nNULL = 16#FFFE#\nINVALID = "N/A"', [32767, -2]),
        (">i2", "CORE_HIGH_INSTR_SATURATION = -32765\nCORE_VALID_MINIMUM = -9", [-32765, -10]),
        (">i2", "", [-32768]),
        (">f4", "MISSING_CONSTANT = 16#C0000000#\nUNKNOWN_CONSTANT = 1.E32", [-2, 1e32]),
    ],
)
@pytest.mark.platform
def test_special_constants_are_no_data(image, dtype, inside, fills):
    marked, expected = image.astype(dtype), image.astype(float)
    marked[3, : len(fills), 2], expected[3, : len(fills), 2] = fills, np.nan
    write_image(marked, "REAL" if "f" in dtype else "INTEGER", dtype, inside=inside)
    assert_array_equal(read(), expected)


def test_a_value_clipped_at_the_top_is_still_data(image):
    image[3, 4] = 32767
    write_image(image, inside="HIGH_INSTR_SATURATION = 32767")
    assert_array_equal(read(), image)


def test_other_objects_keywords_do_not_leak_in(image):
    inside = "SCALING_FACTOR = 0.5\nOBJECT = WINDOW\nLINES = 2\nEND_OBJECT"
    write_image(image, inside=inside, around='OFFSET = 7\nENCODING_TYPE = "RICE"')
    assert_array_equal(read(), image / 2)


def test_bytes_after_the_image_are_noted_unless_the_label_explains_them(image):
    for around, noted in (("", True), (f'^TABLE = ("A.DAT", {image.nbytes + 1} <BYTES>)', False)):
        write_image(image, around=around)
        Path("a.dat").write_bytes(Path("a.dat").read_bytes() + bytes(900))
        assert ("900 bytes longer" in " ".join(hsad.read_cube("a.lbl").notes)) == noted


def test_the_map_projection_is_gdal_s(image):
    projection = """TARGET_NAME = MARS\nOBJECT = IMAGE_MAP_PROJECTION
        MAP_PROJECTION_TYPE = EQUIRECTANGULAR\nA_AXIS_RADIUS = 3396.0 <KM>
        C_AXIS_RADIUS = 3396.0 <KM>\nCENTER_LATITUDE = 0\nCENTER_LONGITUDE = 10
        MAP_SCALE = 0.018 <KM/PIXEL>\nLINE_PROJECTION_OFFSET = 100.5
        SAMPLE_PROJECTION_OFFSET = 200.5\nEND_OBJECT = IMAGE_MAP_PROJECTION"""
    write_image(image, storage="sample_interleaved", around=projection)
    cube = assert_reads("a.lbl", image)
    with rasterio.open("a.lbl") as dataset:
        assert cube.transform == tuple(dataset.transform)[:6] and cube.transform[0] == 18


def test_all_the_constants_of_a_pds4_label(image):
    image[3, :2] = [[-1], [-2]]
    write_raster("a.xml", image, "PDS4", nodata=-1)
    invalid = "</missing_constant><invalid_constant>-2</invalid_constant>"
    Path("a.xml").write_text(Path("a.xml").read_text().replace("</missing_constant>", invalid))
    assert_array_equal(hsad.read_cube("a.xml").read(), np.where(image < 0, np.nan, image))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"inside": "ENCODING_TYPE = HUFFMAN_FIRST_DIFFERENCE"}, "compressed as HUFFMAN"),
        ({"inside": "SAMPLE_BITS = 12"}, "12 bits"),
        ({"kind": "IBM_REAL"}, "IBM_REAL"),
        ({"inside": "BAND_STORAGE_TYPE = TILED"}, "TILED"),
        ({"inside": "LINES = 2.5"}, "not a count"),
        ({"inside": "LINES = 27"}, "truncated"),
    ],
)
def test_what_cannot_be_read_is_named(image, options, cause):
    write_image(image, **options)
    with pytest.raises(hsad.errors.InputError, match=rf"a\.lbl.*{cause}"):
        hsad.read_cube("a.lbl")


WORDS = ["0", "-1", "1e99", "nan", "9" * 30, "(", '"', "{", "/*", "(1,2)", "16#FF#", "2#9#", ""]


@pytest.mark.parametrize("name", ["a.lbl", "a.qub"])
def test_labels_with_wrong_values_give_a_cube_or_our_error(image, rng, name):
    constants = "CORE_NULL = 16#8000#\nCORE_VALID_MINIMUM = -5\nBAND_BIN_CENTER = (1,2,3)\n"
    write_image(image[:5, :4, :3], inside=constants + "LINE_PREFIX_BYTES = 0\nOFFSET = 1")
    write_attached_qube(image[:5, :4, :3], more=constants + "CORE_MULTIPLIER = 2")
    original, refused = Path(name).read_bytes().split(b"\r\n"), 0
    for _ in range(150):
        lines = original.copy()
        for k in rng.integers(len(lines) - 1, size=2):
            lines[k] = lines[k].partition(b"=")[0] + b"= " + rng.choice(WORDS).encode()
        Path(name).write_bytes(b"\r\n".join(lines))
        try:
            assert hsad.read_cube(name).read().size <= 1000
        except hsad.HsadError as error:
            assert name in str(error)
            refused += 1
    assert 20 < refused < 150
