"""A feed of lines through a scan, into objects and files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..._types import Floats, Numbers
from ..._version import __version__
from ...errors import InputError, naming
from ...findings.objects import DetectedObject
from ...findings.thresholds import SAVED, Decision
from ...image.cube import Cube
from ...passes.views.fit import AutoFit
from ..corrections import Corrections
from .closing import ObjectCloser
from .recording import Recording
from .scanner import start_scan
from .steps import ScanSettings

THRESHOLD = 10.0
"""Ordinary ground scores about 1 and its top tenth about 2, wherever the scan is."""


def stream_level(threshold: float | str | None, settings: ScanSettings) -> float:
    decision, model = Decision(threshold=threshold), settings.model
    if decision.threshold == SAVED and model and not isinstance(model.fit, AutoFit):
        raise InputError(
            f"The threshold in {model.path} is for RX's scores, and a scan's are auto's. Save the "
            "model with --detector auto, or give a number."
        )
    level = decision.fixed_level(model)
    return THRESHOLD if level is None else level


class Stream:
    """``form`` is a cube with the lines' width, bands and metadata."""

    def __init__(
        self,
        form: Cube,
        corrections: Corrections,
        settings: ScanSettings,
        level: float,
        outputs: Sequence[Path],
    ) -> None:
        self._name = form.name
        with naming(self._name):
            self.scan = start_scan(replace(form, origin=(0, 0)), corrections, settings)
        self.closer = ObjectCloser(form, level)
        facts: dict[str, object] = {"hsad_version": __version__, "detector": "line scanner"}
        facts |= {
            "max_size": settings.max_size,
            "memory": settings.memory,
            "screen": settings.screen,
        }
        inputs = [
            *form.files,
            *corrections.files,
            *(settings.model.files if settings.model else ()),
        ]
        self.recording = Recording(outputs, form, inputs, facts)
        self.lines = 0

    def push(self, lines: Numbers) -> list[DetectedObject]:
        """The objects that these lines close."""
        self.lines += len(lines)
        with naming(self._name):
            scores = self.scan.push_all(lines)
        return self._recorded(scores, last=False) if len(scores) else []

    def finish(self) -> list[DetectedObject]:
        """Score the last lines, and give the objects that were still open."""
        return self._recorded(self.scan.finish(), last=True)

    def _recorded(self, scores: Floats, last: bool) -> list[DetectedObject]:
        objects = self.closer.add(scores, last)
        self.recording.add(scores, objects)
        return objects
