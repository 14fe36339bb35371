"""A feed of lines through a scan, into objects and files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._types import Floats, Numbers
from .._version import __version__
from ..errors import InputError, prefix_errors_with
from ..findings.objects import DetectedObject
from ..findings.thresholds import SAVED, Decision
from ..image.cube import Cube
from ..detectors.auto.fit import AutoFit
from ..scene.corrections import Corrections
from ..scanning.closing import ObjectCloser
from .recording import Recording
from ..scanning.scanner import start_scan
from ..scanning.steps import ScanSettings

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
    """``line_template`` is a cube with the lines' width, bands and metadata."""

    def __init__(
        self,
        line_template: Cube,
        corrections: Corrections,
        settings: ScanSettings,
        level: float,
        outputs: Sequence[Path],
    ) -> None:
        self._name = line_template.name
        with prefix_errors_with(self._name):
            self.scan = start_scan(replace(line_template, origin=(0, 0)), corrections, settings)
        self.closer = ObjectCloser(line_template, level)
        facts: dict[str, object] = {"hsad_version": __version__, "detector": "line scanner"}
        facts |= {
            "max_size": settings.max_size,
            "memory": settings.memory,
            "screen": settings.screen,
        }
        inputs = [
            *line_template.files,
            *corrections.files,
            *(settings.model.files if settings.model else ()),
        ]
        self.recording = Recording(outputs, line_template, inputs, facts)
        self.lines = 0

    def push(self, lines: Numbers) -> list[DetectedObject]:
        """The objects that these lines close."""
        self.lines += len(lines)
        with prefix_errors_with(self._name):
            scores = self.scan.push_all(lines)
        return self._recorded(scores, last=False) if len(scores) else []

    def finish(self) -> list[DetectedObject]:
        """Score the last lines, and give the objects that were still open."""
        return self._recorded(self.scan.finish(), last=True)

    def _recorded(self, scores: Floats, last: bool) -> list[DetectedObject]:
        objects = self.closer.add(scores, last)
        self.recording.add(scores, objects)
        return objects
