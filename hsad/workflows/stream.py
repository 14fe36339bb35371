"""A feed of lines through a scan, into objects and files."""

from collections.abc import Sequence
from pathlib import Path

from .._types import Floats, Numbers
from ..detectors.background import Background
from ..detectors.model import InspectionModel
from ..errors import InputError, prefix_errors_with
from ..findings.objects import DetectedObject
from ..findings.thresholds import SAVED, Decision
from ..notes import option
from ..scanning.closing import ObjectCloser
from ..scanning.priorities import Prioritiser
from ..scanning.scanner import blanked, open_scan
from ..scanning.steps import Scan, ScanSettings
from ..scene.opening import OpenedScene
from .recording import Recording

THRESHOLD = 10.0
"""Ordinary ground scores about 1 and its top tenth about 2, wherever the scan is."""


def stream_level(threshold: float | str | None, settings: ScanSettings) -> float:
    model = settings.model
    decision = Decision(threshold=threshold).for_model(model)
    if decision.threshold == SAVED and model and isinstance(model.fit, Background):
        raise InputError(
            f"The threshold in {model.path} is for RX's scores, and a scan's are auto's. Save the "
            f"model with {option('detector', 'auto')}, or give a number."
        )
    level = decision.fixed_level(model)
    return THRESHOLD if level is None else level


class Stream:
    """The scene's cube gives the lines' width, bands and metadata."""

    def __init__(
        self,
        opened: OpenedScene,
        settings: ScanSettings,
        level: float,
        outputs: Sequence[Path],
        marks: Sequence[str] = (),
    ) -> None:
        self._name, self._excluded = opened.cube.name, opened.excluded
        with prefix_errors_with(self._name):
            self.scan = open_scan(opened, settings)
        self.closer = ObjectCloser(opened.cube, level)
        facts = opened.provenance | {
            "detector": "line scanner",
            "max_size": settings.max_size,
            "memory": settings.memory,
            "screen": settings.screen,
        }
        if isinstance(settings.model, InspectionModel):
            facts = opened.provenance | dict(settings.model.settings())
        inputs = opened.manifest + settings.model.manifest if settings.model else opened.manifest
        self.prioritiser = Prioritiser(marks, opened, level) if marks else None
        if self.prioritiser:
            self.scan.on_cleaned = self.prioritiser.add_lines
            inputs += self.prioritiser.given.manifest
        self.recording = Recording(outputs, opened.cube, inputs, facts)
        self.lines = 0

    @property
    def urgent_notes(self) -> list[str]:
        """What should not wait for the end of the scan."""
        return self.scan.band_notes if isinstance(self.scan, Scan) else self.scan.urgent_notes

    def push(self, lines: Numbers) -> list[DetectedObject]:
        """The objects that these lines close."""
        lines = blanked(lines, self._excluded, self.lines)
        self.lines += len(lines)
        with prefix_errors_with(self._name):
            scores = self.scan.push_all(lines)
        return self._recorded(scores, last=False) if len(scores) else []

    def finish(self) -> list[DetectedObject]:
        """Score the last lines, and give the objects that were still open."""
        return self._recorded(self.scan.finish(), last=True)

    def _recorded(self, scores: Floats, last: bool) -> list[DetectedObject]:
        objects = self.closer.add(scores, last)
        if self.prioritiser:
            self.prioritiser.add_scores(scores)
            objects = list(map(self.prioritiser.rated, objects))
        self.recording.add(scores, objects)
        return objects
