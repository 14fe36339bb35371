"""The text of an ENVI header."""

import re
from pathlib import Path

from ...errors import InputError
from ..base.signatures import start_of
from ..base.text import decode

MAX_HEADER_BYTES = 16 * 2**20
_STRUCTURAL = (
    "samples",
    "lines",
    "bands",
    "data type",
    "interleave",
    "byte order",
    "header offset",
)


def is_header(start: bytes) -> bool:
    """Whether a file's first bytes are those of an ENVI header."""
    return re.match(r"[\s\ufeff]*ENVI[\s;]", decode(start), re.I) is not None


def is_header_file(path: Path) -> bool:
    return path.suffix.lower() == ".hdr" or is_header(start_of(path, 1024))


def header_text(path: Path) -> str:
    """A header's text in any encoding, with its lines ended by newlines."""
    if path.stat().st_size > MAX_HEADER_BYTES:
        raise InputError(
            f"{path.name} is larger than the limit of {MAX_HEADER_BYTES:,} bytes for a header. "
            "Check that it is the header and not the data."
        )
    text = decode(path.read_bytes()).replace("\x1a", "").replace("\0", "")
    return re.sub(r"\r\n?", "\n", text)


class Header:
    """A header's values by lower-case key. Empty values count as absent."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._values: dict[str, str] = {}
        lines = iter(header_text(path).split("\n"))
        for line in lines:
            name, equals, value = line.partition("=")
            if not equals or name.lstrip().startswith(";"):
                continue
            key = " ".join(name.replace("_", " ").lower().split())
            parts = [value.strip()]
            if parts[0].startswith("{"):
                depth = value.count("{") - value.count("}")
                while depth > 0 and (more := next(lines, None)) is not None:
                    if not more.lstrip().startswith(";") or more.rstrip().endswith("}"):
                        parts.append(more)
                        depth += more.count("{") - more.count("}")
                if depth > 0:
                    raise self.error(f"the brace after '{key} =' is never closed")
                value = "\n".join(parts)[1:].rpartition("}")[0]
            else:
                value = value.partition(";")[0]
            self._set(key, value.strip())

    def _set(self, key: str, value: str) -> None:
        if key in _STRUCTURAL and value and self._values.get(key, value).lower() != value.lower():
            raise self.error(f"'{key}' is given twice, as {self._values[key]} and as {value}")
        if value:
            self._values[key] = value

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.integer("lines", 1), self.integer("samples", 1), self.integer("bands", 1)

    def error(self, cause: str) -> InputError:
        return InputError(f"In {self.path.name}, {cause}. Correct the header in a text editor.")

    def text(self, key: str) -> str | None:
        return self._values.get(key)

    def items(self, key: str) -> list[str]:
        """The comma-separated items of a list, without the empty ones."""
        return [item.strip() for item in self._values.get(key, "").split(",") if item.strip()]

    def numbers(self, key: str) -> list[float] | None:
        if key not in self._values:
            return None
        text = re.sub(r";.*", "", self._values[key]).replace("−", "-")
        words = re.findall(r"[^,\s]+", text)
        try:
            return [float(word.strip("\"'")) for word in words] or None
        except ValueError as error:
            raise self.error(f"'{key}' must hold numbers ({str(error)[:80]})") from None

    def number(self, key: str) -> float | None:
        numbers = self.numbers(key)
        if numbers and len({str(number) for number in numbers}) > 1:
            raise self.error(f"'{key}' must be one number, not {self._values[key][:40]!r}")
        return numbers[0] if numbers else None

    def integer(self, key: str, least: int, default: int | None = None) -> int:
        value = self._values.get(key)
        if value is None:
            if default is None:
                raise self.error(f"the line '{key} = ...' is missing")
            return default
        match = re.fullmatch(r"[\"']?\+?([0-9]{1,30})(\.0{0,2}|\.0{4,})?[\"']?", value)
        if not match or int(match[1]) < least:
            raise self.error(f"'{key}' must be a whole number from {least} up, not {value[:40]!r}")
        return int(match[1])
