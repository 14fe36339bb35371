"""Decodes the text files that people edit: ENVI headers, suites and line-ups."""

import codecs

from ...errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, *, guess: bool = True) -> str:
    """Text in the encoding that it marks, else UTF-8, else (to ``guess``) the Windows code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if data[:8:2].strip(b"\0") and not data[1:8:2].strip(b"\0"):
        return data.decode("utf-16-le", "replace")
    if data[1:8:2].strip(b"\0") and not data[:8:2].strip(b"\0"):
        return data.decode("utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        if not guess:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(f"Line {line} is not UTF-8 text. Save the file as UTF-8.") from None
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
