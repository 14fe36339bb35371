"""The command that finds more like an object."""

import os
import shlex
from numbers import Real
from typing import Any

import numpy as np

from .._options import flag, options_of
from ..findings.objects import DetectedObject
from ..findings.record import RunRecord
from ..image.cube import describe_region


def search_command(run: RunRecord, found: DetectedObject) -> str:
    """For a shell, or for Python if the cube was no file."""
    if not (name := run.cube.name):
        return f"hsad.search(cube, like=({found.row}, {found.column}))"
    cube = os.path.join(os.curdir, name) if name.startswith("-") else name
    words = ["hsad", "search", cube, "--like", f"{found.row},{found.column}"]
    return shlex.join(words + _reading_words(run))


def _reading_words(run: RunRecord) -> list[str]:
    """The options that read the same cube again."""
    given: dict[str, Any] = {}
    if run.reading:
        given = {name: getattr(run.reading, name) for name in options_of(run.reading)}
    given |= {"crop": run.crop and describe_region(run.crop), "truth": None, **run.corrections}
    words = []
    for name, value in given.items():
        if isinstance(value, str | Real):
            words += [flag(name), str(value)]
        elif np.ndim(value) == 1:
            words += [flag(name), ",".join(map(str, np.asarray(value)))]
    return words
