"""The command that finds more like an object."""

import os
import shlex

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
    """The options that read the same cube again. Arrays given from Python have no such form."""
    records = filter(None, (run.reading, run.corrections))
    given = {name: getattr(record, name) for record in records for name in options_of(record)}
    given |= {"crop": run.crop and describe_region(run.crop), "truth": None}
    words = []
    for name, value in given.items():
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        elif isinstance(value, str | int | float | os.PathLike):
            words += [flag(name), str(value)]
        elif isinstance(value, list | tuple | range) and np.ndim(value) == 1:
            words += [flag(name), ",".join(map(str, value))]
    return words
