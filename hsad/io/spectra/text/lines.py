"""The lines of a text file as cells, with whichever separator it uses."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..axes import counts, look_like_wavelengths
from .numbers import PLAIN, is_missing, is_number

SPACE = " "
_SEPARATORS = ("\t", ";", "|", ",", SPACE)
_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]?(?:[\s,;]|$))|//|[%!])+")
_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^\d)\]][^)\]]*[)\]])?')
_SAMPLED_LINES = 100


@dataclass(frozen=True)
class Line:
    """A line's cells, and which of them hold numbers and which words. The rest are missing."""

    number: int
    text: str
    cells: list[str]
    numeric: frozenset[int]
    textual: frozenset[int]
    comment: bool

    @staticmethod
    def of(number: int, text: str, separator: str) -> "Line":
        comment = _COMMENT.match(text)
        text = text[comment.end() :] if comment else text
        cells = cells_of(text, separator)
        if all(map(PLAIN.fullmatch, cells)):
            return Line(number, text, cells, _all_of(len(cells)), _all_of(0), bool(comment))
        numeric = frozenset(k for k, cell in enumerate(cells) if is_number(cell))
        others = (k for k, cell in enumerate(cells) if k not in numeric and not is_missing(cell))
        return Line(number, text, cells, numeric, frozenset(others), bool(comment))


@lru_cache(maxsize=8)
def _all_of(count: int) -> frozenset[int]:
    """Shared between lines, for a set takes more memory than the line that it describes."""
    return frozenset(range(count))


def split_lines(text: str) -> tuple[list[Line], str]:
    """The lines that hold anything, and their separator."""
    texts = text.split("\n")
    separator = _separator([line for line in texts if line.strip() and not _COMMENT.match(line)])
    lines = (Line.of(number, line, separator) for number, line in enumerate(texts, 1))
    return [line for line in lines if any(line.cells)], separator


def cells_of(text: str, separator: str) -> list[str]:
    if separator == SPACE:
        return [word.strip('"') for word in _WORD.findall(text)]
    if separator == "\t" and "\t" not in text and all(map(is_number, text.split())):
        return text.split()  # typed by hand among rows that were pasted
    return [
        cell.strip()
        for cell in next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    ]


def _separator(texts: Sequence[str]) -> str:
    """The first that cuts most of the table's lines into numbers."""
    sample = texts[:: -(-len(texts) // _SAMPLED_LINES) or 1]
    cut = {}
    for separator in _SEPARATORS:
        holding = [text for text in sample if separator in text.strip(SPACE)]
        lines = [Line.of(0, text, separator) for text in holding]
        cut[separator] = sum(map(_is_cut, lines))
    single = sum(is_number(text.strip().strip('"')) for text in sample)
    enough = max(*cut.values(), single, 1) / 2
    separator = next((mark for mark in _SEPARATORS if cut[mark] > enough), "\t")
    if separator == "," and _is_one_column(sample):
        return "\t"
    return separator


def _is_cut(line: Line) -> bool:
    """Whether a line was cut between its numbers, and not through or beside them."""
    broken = (re.fullmatch(r"[-+\d.,;\seE]+", line.cells[k]) for k in line.textual)
    return bool(line.numeric) and sum(map(bool, broken)) < len(line.numeric)


def _is_one_column(texts: Sequence[str]) -> bool:
    """Whether lines like 0,125 are numbers with a decimal comma, and not a band and its value."""
    pairs = [text.strip().split(",") for text in texts if "," in text]
    if not all(len(pair) == 2 and is_number(",".join(pair)) for pair in pairs):
        return False
    wholes = np.array([float(whole) for whole, _ in pairs if whole.isdecimal()])
    return not (counts(wholes) or look_like_wavelengths(wholes))
