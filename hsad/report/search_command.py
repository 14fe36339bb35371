"""The command that finds more like an object."""

import os
from numbers import Real
from typing import Any

import numpy as np

from ..findings.objects import DetectedObject
from ..findings.record import RunRecord
from ..image.cube import describe_region
from ..notes import flag, shell_word


def search_command(run: RunRecord, found: DetectedObject) -> str:
    """For a shell, or for Python if the cube was no file."""
    if not (name := run.cube.name):
        return f"hsad.search(cube, like=({found.row}, {found.column}))"
    cube = os.path.join(os.curdir, name) if name.startswith("-") else name
    words = ["hsad", "search", cube, "--like", f"{found.row},{found.column}"]
    return " ".join(map(shell_word, words + _reading_words(run)))


def _reading_words(run: RunRecord) -> list[str]:
    """The options that read the same cube again."""
    given: dict[str, Any] = dict(vars(run.opened.request))
    given |= {"crop": run.crop and describe_region(run.crop), "truth": None, "background": None}
    words = []
    for name, value in given.items():
        if isinstance(value, str | os.PathLike | Real):
            words += [flag(name), str(value)]
        elif name in ("shape", "bands") and np.ndim(value) == 1:
            words += [flag(name), ",".join(map(str, np.asarray(value)))]
    return words
