"""Notes, and how a note or an error spells an option for whoever will read it."""

import json
import os
import re
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, Self

Reader = Literal["python", "command", "toml"]
Code = Literal["file labels"]
"""'file labels' is about labels in the cube's own file, which do not matter if others are given."""

READER: ContextVar[Reader] = ContextVar("reader", default="python")
"""The engines carry it to their threads and workers."""

_LINE_UP_KEYS = ("detector", "screen", "method", "window", "components", "subspace", "estimator")


class Note(str):
    """A note that the program must recognise. It goes by the code, and never by the words."""

    code: Code

    def __new__(cls, text: str, code: Code) -> Self:
        note = super().__new__(cls, text)
        note.code = code
        return note

    def __reduce__(self) -> tuple[type[Self], tuple[str, Code]]:
        return type(self), (str(self), self.code)


def without(notes: Iterable[str], code: Code) -> tuple[str, ...]:
    return tuple(note for note in notes if not (isinstance(note, Note) and note.code == code))


@contextmanager
def writing_for(reader: Reader) -> Iterator[None]:
    """Messages that are made inside the block spell options for this reader."""
    token = READER.set(reader)
    try:
        yield
    finally:
        READER.reset(token)


def option(name: str, value: object = None) -> str:
    """An option as the reader would write it: --window 5,21, window=(5, 21) or window = [5, 21]."""
    reader = READER.get()
    if reader == "python":
        return f"{name}=" if value is None else f"{name}={value!r}"
    if reader == "toml":
        file = "a line-up" if name in _LINE_UP_KEYS else "a suite file"
        return f"'{name}'" if value is None else f"{name} = {json.dumps(value)} in {file}"
    if value is None or isinstance(value, bool):
        return flag(f"no_{name}" if value is False else name)
    text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
    return f"{flag(name)} {shell_word(text)}"


def either(*, python: str, command: str) -> str:
    """For advice that differs between Python and the command line in more than an option's name."""
    return python if READER.get() == "python" else command


def flag(name: str) -> str:
    """An option's name as the command line spells it."""
    return "--" + name.replace("_", "-")


def shell_word(text: str) -> str:
    """Text as one word of a command. Windows' cmd knows only double quotes."""
    quoted = shlex.quote(text)
    if os.name != "nt":
        return quoted
    plain = text.replace("\\", "/")
    if shlex.quote(plain) == plain:
        return text
    # Backslashes before a quote escape it, unless they are doubled.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'
