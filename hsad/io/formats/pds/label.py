"""Finds a PDS label, and parses a PDS3 one into the arrays that it describes."""

import re
from collections import ChainMap
from dataclasses import dataclass
from pathlib import Path

from ....errors import InputError, MissingFileError
from ...base.text import decode
from ...cf.dataset import as_numbers
from .. import envi

_LABEL_BYTES = 2**20
_LABELS_SEARCHED = 1000
_MOST_STATEMENTS = 5000
_MOST_LEVELS = 32
_MOST_ARRAYS = 16
_MOST_INCLUDES = 16
# Qubes from ISIS 2, such as Cassini VIMS's, begin with an SFDU in place of a version.
_MARK = re.compile(r"\b(PDS|ODL)_VERSION_ID\s*=|^CCSD3ZF\d+NJPL|pds\.nasa\.gov/pds4")
_TEXT_OR_COMMENT = re.compile(r'("[^"]*")|/\*.*?(?:\*/|$)', re.M)
# Closing marks are optional, so that a missing one is searched for once, not from every line.
_STATEMENT = re.compile(
    r'^[ \t]*([\^\w:]+)[ \t]*(?:=\s*("[^"]*"?|\([^)]*\)?|\{[^}]*\}?|[^\n]*))?', re.M
)
_POINTER = re.compile(
    r"""\(?\s*(?:["']([^"']+)["']|([\w-]+\.[a-z]\w*))?[\s,]*(\d+)?\s*(<\s*bytes\s*>)?""", re.I
)


class Keywords(dict[str, str]):
    """Values as they are written, under upper-case keys."""

    def word(self, key: str) -> str:
        """A symbol in one spelling, whether or not it is quoted. It is empty if there is none."""
        return "_".join(self.get(key, "").strip("\"'").upper().split())

    def items_of(self, key: str) -> list[str]:
        """The members of a sequence, or a lone value, without units and quotes."""
        return re.findall(r"""[^\s,(){}"']+""", re.sub(r"<[^<>]*>", " ", self.get(key, "")))

    def numbers(self, key: str) -> list[float] | None:
        """None where the value is absent or no number, as N/A and UNK are."""
        numbers = as_numbers(self.items_of(key))
        return None if numbers is None else numbers.tolist()

    def counts(self, key: str) -> list[int]:
        numbers = self.numbers(key) or []
        if not all(0 <= number < 2**40 and number % 1 == 0 for number in numbers):
            raise InputError(f"The label's {key} is {self[key][:40]}, not a count. Correct it.")
        return [int(number) for number in numbers]

    def count(self, key: str) -> int:
        """0 where there is none."""
        return next(iter(self.counts(key)), 0)


@dataclass(frozen=True)
class Place:
    """Where a pointer leads."""

    file: str
    offset: int


@dataclass(frozen=True)
class Array:
    """An IMAGE or a QUBE, under any prefix: M3's is RDN_IMAGE."""

    name: str
    keywords: Keywords
    """Its own, and then those of the objects inside it."""
    place: Place
    record_bytes: int
    is_last: bool
    """Whether the label knows of nothing after it in its file."""


class Label:
    """A PDS3 label. A PDS4 one, which is XML, has no keywords and no arrays."""

    def __init__(self, path: Path) -> None:
        self.path, self.text = path, _text(path)
        self.keywords = Keywords()
        """Those of every level."""
        self.included: list[Path] = []
        """The files of ^STRUCTURE pointers that were read."""
        self.absent: list[str] = []
        """The names of those that are not beside the label."""
        self.is_pds4 = self.text.lstrip().startswith("<")
        objects = [] if self.is_pds4 else self._objects()
        self.arrays = [array for scope in objects if (array := self._array(scope))]

    def file_named(self, name: str) -> Path | None:
        """Labels name files in capitals, and archives often serve them in lower case."""
        name = re.split(r"[/\\\]]", name)[-1]
        if name.lower() == self.path.name.lower():
            return self.path
        return next(iter(envi.siblings(self.path, [name])), None)

    def data_file(self, array: Array) -> Path:
        if found := self.file_named(array.place.file):
            return found
        raise MissingFileError(
            f"{self.path} describes {array.place.file}, which is not beside it. Put it there."
        )

    def _objects(self) -> list[ChainMap[str, str]]:
        """Each array's keywords, followed by those of the objects around it."""
        scope, found = ChainMap[str, str](), []
        for key, value in _statements(self.text):
            if key == "OBJECT":
                scope = scope.new_child({key: value.strip("\"'").upper()})
                if len(scope.maps) > _MOST_LEVELS:
                    raise ValueError("its objects are never closed")
                if _is_array(scope):
                    found.append(scope)
            elif key == "END_OBJECT" and len(scope.maps) > 1:
                inner, scope = scope.maps[0], scope.parents
                if _is_array(scope):
                    scope.update({k: v for k, v in inner.items() if k not in scope.maps[0]})
            else:
                is_include = key == "^STRUCTURE" and _is_array(scope)
                statements = self._include(value) if is_include else [(key, value)]
                scope.update(statements)
                self.keywords.update(statements)
        if _is_array(scope):
            raise EOFError(f"{self.path.name} ends inside the object {scope['OBJECT']}")
        return found[:_MOST_ARRAYS]

    def _include(self, pointer: str) -> list[tuple[str, str]]:
        if len(self.included) + len(self.absent) >= _MOST_INCLUDES:
            return []
        name = pointer.strip("\"'")
        if not (file := self.file_named(name)):
            self.absent.append(name)
            return []
        self.included.append(file)
        return [(key, value) for key, value in _statements(_text(file)) if "OBJECT" not in key]

    def _array(self, scope: ChainMap[str, str]) -> Array | None:
        name, around = scope["OBJECT"], Keywords(scope)
        # Cassini VIMS's labels point to their SPECTRAL_QUBE with ^QUBE.
        pointer = around.get(f"^{name}") or around.get(f"^{name.removeprefix('SPECTRAL_')}")
        if not pointer:
            return None
        record_bytes = around.count("RECORD_BYTES")
        place = self._place(pointer, record_bytes)
        others = (self._place(v, record_bytes) for k, v in around.items() if k.startswith("^"))
        is_last = not any(p.file == place.file and p.offset > place.offset for p in others)
        return Array(name, Keywords(scope.maps[0]), place, record_bytes, is_last)

    def _place(self, pointer: str, record_bytes: int) -> Place:
        match = _POINTER.match(pointer)
        assert match  # every part is optional
        unit = 1 if match[4] else record_bytes or 1
        return Place(match[1] or match[2] or self.path.name, max(int(match[3] or 1) - 1, 0) * unit)


def _is_array(scope: ChainMap[str, str]) -> bool:
    return scope.get("OBJECT", "").endswith(("IMAGE", "QUBE"))


def _statements(text: str) -> list[tuple[str, str]]:
    """Keys and values up to END, after which an attached label's file holds data."""
    found: list[tuple[str, str]] = []
    uncommented = _TEXT_OR_COMMENT.sub(lambda match: match[1] or "", text.replace("\r", "\n"))
    for match in _STATEMENT.finditer(uncommented):
        if len(found) > _MOST_STATEMENTS:
            raise InputError(
                f"The label has more than the limit of {_MOST_STATEMENTS:,} keywords. Describe "
                "the data in an ENVI header beside it, and give that."
            )
        key = match[1].upper()
        if key == "END":
            break
        if match[2] is not None or key == "END_OBJECT":
            found.append((key, (match[2] or "").strip()))
    return found


def find_label(path: Path) -> Path | None:
    """The file itself if it is or begins with a label, or else a label beside it that names it."""
    if _is_label(path):
        return path
    if path.suffix.lower() not in (".img", ".qub", ".dat", ".raw"):
        return None
    beside = [file for file in path.parent.iterdir() if file.suffix.lower() in (".lbl", ".xml")]
    beside.sort(key=lambda file: (file.stem.lower() != path.stem.lower(), file.name))
    naming = re.compile(rf"(?<![\w.-]){re.escape(path.name)}\b", re.I)
    labels = (file for file in beside[:_LABELS_SEARCHED] if file.is_file() and _is_label(file))
    return next((label for label in labels if naming.search(_text(label))), None)


def _is_label(path: Path) -> bool:
    return _MARK.search(_text(path, 2048)) is not None


def _text(label: Path, most: int = _LABEL_BYTES) -> str:
    with open(label, "rb") as file:
        return decode(file.read(most))
