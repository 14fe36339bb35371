"""JCAMP-DX: blocks of ##LABEL=value records, each with a table of values.

References
----------
McDonald and Wilks, JCAMP-DX: a standard form for exchange of infrared spectra in computer readable
form, Applied Spectroscopy 42, 1988.
"""

import re
from collections.abc import Iterator

import numpy as np

from ...._types import Floats
from ....errors import InputError, prefix_errors_with
from ..axes import is_unit, unit_in
from ..file import MAX_LINES, LibraryFile
from ..library import COUNTS, REFLECTANCE, Axis, Library, Reference, without_fill
from .readings import by_level

NAME = "JCAMP-DX"
Block = dict[str, str]
"""Values by label, in capitals and without spaces or punctuation."""

_RECORD = re.compile(r"^[ \t]*##([^=\n]*)=", re.M)
_TABLES = ("XYDATA", "XYPOINTS")
_QUANTITIES = {"refl": REFLECTANCE, "transm": "transmittance", "absorb|^a$": "absorbance"}
_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?|[^\s,;]")
# In a compressed table a letter stands for a number's sign and first digit, and for its role.
_COMPRESSED = re.compile(r"[-+@%A-Za-s]?[\d.]+|[^\s,;]")
_VALUES = dict(zip("ihgfedcba@ABCDEFGHI", range(-9, 10), strict=True))
_DIFFERENCES = dict(zip("rqponmlkj%JKLMNOPQR", range(-9, 10), strict=True))
_REPEATS = dict(zip("STUVWXYZs", range(1, 10), strict=True))
_MOST_VALUES = 10 * MAX_LINES


def matches(file: LibraryFile) -> bool:
    labels = {_label(label) for label in _RECORD.findall(file.head)}
    return "JCAMPDX" in labels or {"TITLE", "XUNITS"} <= labels


def read(file: LibraryFile) -> Library:
    blocks = [block for block in _blocks(file.text) if block.keys() & _TABLES]
    if not blocks:
        raise InputError(
            "It is JCAMP-DX without ##XYDATA or ##XYPOINTS. Export the whole spectrum, not its "
            "peaks."
        )
    if sum(_count(block) for block in blocks) > _MOST_VALUES:
        raise InputError(f"It is JCAMP-DX with over {_MOST_VALUES:,} values. Keep fewer blocks.")
    spectra, notes = [], []
    for block in blocks:
        name = " ".join(block.get("TITLE", "").split()) or file.path.stem
        with (
            prefix_errors_with(f"JCAMP-DX block {name[:60]!r}"),
            np.errstate(over="ignore", invalid="ignore"),
        ):
            unit = _x_unit(block)
            positions, values = map(without_fill, _table(block))
        incidental = bool(re.search(r"(?:dark|reference) spectrum", name, re.I) and blocks[1:])
        quantity, values, guess = (COUNTS, values, []) if incidental else _measured(block, values)
        spectra.append(Reference(name, values, Axis(positions, unit), incidental, quantity))
        notes += guess
    return Library(spectra, notes=tuple(dict.fromkeys(notes)))


def _label(text: str) -> str:
    return re.sub(r"[\s/_-]", "", text).upper()


def _blocks(text: str) -> Iterator[Block]:
    """Each ##TITLE begins one, also inside a block that links others."""
    _, *parts = _RECORD.split(re.sub(r"\$\$.*", "", text))
    block: Block = {}
    for label, value in zip(map(_label, parts[::2]), parts[1::2], strict=True):
        if label in ("TITLE", "END"):
            yield block
            block = {}
        block[label] = value.strip()
    yield block


def _number(block: Block, label: str, default: float | None = None) -> float:
    try:
        number = float(block.get(label, str(default)).split()[0].replace(",", "."))
    except (ValueError, IndexError):
        number = np.nan
    if not abs(number) < 1e30:
        raise InputError(f"##{label} is missing, or not a number. Correct it.")
    return number


def _count(block: Block) -> int:
    return max(int(_number(block, "NPOINTS", 0)), 0)


def _x_unit(block: Block) -> str:
    stated = block.get("XUNITS", "")[:40]
    unit = stated if is_unit(stated) else unit_in(stated)
    if not unit or "raman" in block.get("DATATYPE", "").lower():
        raise InputError(
            f"It is a {block.get('DATATYPE', 'spectrum')[:40]} in {stated or 'no unit'}. Give an "
            "optical spectrum, with ##XUNITS of NANOMETERS, MICROMETERS or 1/CM."
        )
    return unit


def _measured(block: Block, values: Floats) -> tuple[str | None, Floats, list[str]]:
    stated = block.get("YUNITS", "").lower()
    quantity = next((kind for word, kind in _QUANTITIES.items() if re.search(word, stated)), None)
    if quantity not in (REFLECTANCE, "transmittance"):
        return quantity or " ".join(stated.split())[:40] or None, values, []
    # Ocean Optics' exports say 'Transmission (%)' of counts too.
    by_values = by_level(values, quantity)
    return (quantity, values / 100, []) if "%" in stated and by_values[0] != COUNTS else by_values


def _table(block: Block) -> tuple[Floats, Floats]:
    form, _, text = (block.get("XYDATA") or block.get("XYPOINTS", "")).partition("\n")
    has_commas = any("," in block.get(label, "") for label in ("FIRSTX", "FIRSTY", "YFACTOR"))
    if "." not in text and (has_commas or re.match(r"\s*\d+,\d+[,;]\s+-?\d+,\d", text)):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    count = _count(block)
    if "++" in form:
        values = np.array(_ordinates(text, count))
        positions = np.linspace(_number(block, "FIRSTX"), _number(block, "LASTX"), len(values))
    else:
        numbers = np.array([_plain(word) for word in _PLAIN.findall(text)])
        positions, values = numbers[::2] * _number(block, "XFACTOR", 1), numbers[1::2]
    if not len(values) or len(values) != (count or len(positions)) or len(values) != len(positions):
        raise InputError(
            f"It has {len(values):,} values, and ##NPOINTS is {count:,}. Export it again."
        )
    return positions, values * _number(block, "YFACTOR", 1)


def _ordinates(text: str, count: int) -> list[float]:
    """The values of (X++(Y..Y)), in which each line begins with its first value's position."""
    if not count:
        raise InputError("##NPOINTS is missing. Correct it.")
    if not re.search(r"[@%A-DF-Za-df-s]", text):
        return [_plain(word) for line in text.split("\n") for word in _PLAIN.findall(line)[1:]]
    values: list[float] = []
    step = None  # the last difference, while values are given by differences
    for line in text.split("\n"):
        for k, word in enumerate(_COMPRESSED.findall(line)[1:]):
            letter = word[0]
            if k and letter in _REPEATS:
                more = min(int(_spelt(word, _REPEATS)) - 1, count + 1 - len(values))
                values += [values[-1] + n * (step or 0) for n in range(1, more + 1)]
            elif k and letter in _DIFFERENCES:
                step = _spelt(word, _DIFFERENCES)
                values.append(values[-1] + step)
            else:
                value = _spelt(word, _VALUES) if letter in _VALUES else _plain(word)
                # After a line that ends with a difference, its last value is given again.
                if k or step is None:
                    values.append(value)
                elif abs(value - values[-1]) > 1e-6 * abs(value) and len(values) != count:
                    raise InputError(f"The line {line[:20]!r} fails its check. Export it again.")
                step = None
    return values


def _spelt(word: str, digits: dict[str, int]) -> float:
    return _plain(f"{digits[word[0]]}{word[1:30]}")


def _plain(word: str) -> float:
    try:
        return np.nan if word == "?" else float(word)
    except ValueError:
        raise InputError(f"It has {word[:20]!r} where a number belongs. Export it again.") from None
