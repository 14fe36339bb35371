"""A library's file: its first bytes to tell its format by, and its text."""

import re
from functools import cached_property
from pathlib import Path

from ...errors import InputError
from ..base.signatures import start_of
from ..base.text import decode

MAX_BYTES = 64 * 2**20
MAX_LINES = 500_000
_START_BYTES = 2**17  # a row of headings with thousands of wavelengths fits


class LibraryFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.start = start_of(path, _START_BYTES)

    @cached_property
    def head(self) -> str:
        """The start as text."""
        return _tidied(decode(self.start))

    @property
    def is_binary(self) -> bool:
        return "\0" in decode(self.start[:4096]).rstrip("\0")

    @cached_property
    def text(self) -> str:
        """All of it, with lines ended by newlines."""
        too_large = self.path.stat().st_size > MAX_BYTES
        text = "" if too_large else _tidied(decode(self.path.read_bytes()))
        if too_large or text.count("\n") > MAX_LINES:
            raise InputError(
                f"It is beyond the limits for spectra in text, {MAX_BYTES // 2**20} MB and "
                f"{MAX_LINES:,} lines. Keep only the spectra that you need, or save them as an "
                "ENVI .sli, a .mat or a .npy."
            )
        return text


def _tidied(text: str) -> str:
    """Instruments pad their names with zero bytes, and DOS ended files with Ctrl-Z."""
    text = re.sub("[\0\x1a\ufeff]", "", text).replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")
