"""The result of `hsad.detect`."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Bools, Floats, PathLike, Region
from .._version import __version__
from ..findings.objects import DEFAULT_RATE, DetectedObject, find_objects, threshold
from ..findings.roc import Roc
from ..image.cube import Cube, describe_region
from ..image.ranges import describe_ranges
from ..passes.model import Model
from ..passes.scene import ScoreMap

_LISTED_OBJECTS = 10


@dataclass(frozen=True)
class RunRecord:
    """Everything about one detection, for the writers."""

    whole: Cube
    """The cube before the crop."""
    crop: Region | None
    cube: Cube
    """Cropped and surveyed."""
    labels: Bools | None
    fit_on: Bools
    scored: ScoreMap
    settings: dict[str, Any]
    """As they turned out: a `cv` radius is a number here."""
    inputs: tuple[Path, ...]
    seconds: float
    labelled_scores: Any = None

    @property
    def scores(self) -> Floats:
        return self.scored.scores

    @cached_property
    def auc(self) -> float | None:
        return None if (roc := self.roc()) is None else roc.auc

    def roc(self) -> Roc | None:
        roc = None if self.labels is None else Roc(self.scores, self.labels)
        return roc if roc and roc.defined else None

    @property
    def title(self) -> str:
        """What ran, in a few words."""
        settings = self.settings
        words = [settings["detector"]]
        if settings["detector"] == "rx":
            kind = "local-mean" if settings.get("local_mean") else "local"
            words = [f"{kind if 'window' in settings else 'global'} RX"]
        if "estimator" in settings and settings["detector"] != "auto":
            words.append(settings["estimator"])
        if "window" in settings:
            words.append("window {},{}".format(*settings["window"]))
        if "components" in settings:
            words.append(f"{settings['components']} components")
        return ", ".join(words)

    @property
    def notes(self) -> list[str]:
        notes = [*self.cube.notes, *self.scored.notes, *self.scored.warnings]
        if self.labels is not None and self.auc is None:
            notes.append(
                "The labels of the scored pixels are all of one class, so there is no AUC."
            )
        return notes

    @property
    def provenance(self) -> dict[str, Any]:
        """What written maps record of how they were made."""
        source = {"source": self.cube.files[0].name} if self.cube.files else {}
        crop = {"crop": describe_region(self.crop)} if self.crop else {}
        bands = {"bands": describe_ranges(self.cube.bands)}
        return {"hsad_version": __version__} | source | crop | bands | self.settings

    @property
    def model(self) -> Model | None:
        background, cube = self.scored.background, self.cube
        if background is None:
            return None
        return Model(background, cube.shape[2], cube.bands, cube.wavelengths, self.settings)

    def threshold(self, rate: float) -> float:
        return threshold(self.scores[self.fit_on & ~np.isnan(self.scores)], rate)

    def objects(self, level: float, most: int | None = None) -> list[DetectedObject]:
        return find_objects(self.scores, level, self.cube.origin, self.cube.georeference, most)


class Detection:
    """Anomaly scores for a cube, and the decisions and files that follow from them.

    A ``false_alarm_rate`` is the largest share of the background's pixels that may be flagged. The
    background is every valid pixel, or those in the mask that was given.
    """

    def __init__(self, run: RunRecord) -> None:
        self._run = run

    def __repr__(self) -> str:
        auc = "" if self.auc is None else f", AUC {self.auc:.4f}"
        return f"<Detection by {self._run.title}{auc}>"

    @property
    def scores(self) -> Floats:
        """Shape (rows, columns), float64, NaN where unscored. A DataArray if the cube was one."""
        run = self._run
        return run.scores if run.labelled_scores is None else run.labelled_scores

    @property
    def auc(self) -> float | None:
        """The area under the ROC curve, or None without labels of both classes."""
        return self._run.auc

    @property
    def settings(self) -> dict[str, Any]:
        """The detector, its estimator and its options, with the radius and τ that were used."""
        return dict(self._run.settings)

    @property
    def notes(self) -> list[str]:
        """What was dropped, assumed or replaced on the way."""
        return self._run.notes

    def roc(self) -> tuple[Floats, Floats] | None:
        """False-alarm and detection rates, or None without labels of both classes."""
        return None if (roc := self._run.roc()) is None else roc.curve()

    def threshold(self, false_alarm_rate: float = DEFAULT_RATE) -> float:
        """The score above which pixels are flagged."""
        return self._run.threshold(false_alarm_rate)

    def mask(self, false_alarm_rate: float = DEFAULT_RATE) -> Bools:
        """True at flagged pixels."""
        return self._run.scores > self.threshold(false_alarm_rate)

    def objects(self, false_alarm_rate: float = DEFAULT_RATE) -> list[DetectedObject]:
        """Connected flagged pixels, strongest first."""
        return self._run.objects(self.threshold(false_alarm_rate))

    def summary(self, false_alarm_rate: float | None = None) -> dict[str, Any]:
        """What `hsad detect --json` prints. With a rate, it has the strongest objects too."""
        run, cube = self._run, self._run.cube
        facts = {
            "file": cube.name,
            "shape": list(cube.shape),
            "crop": run.crop and describe_region(run.crop),
            **{key: run.settings.get(key) for key in ("detector", "estimator", "radius", "tau")},
            **{key: run.settings.get(key) for key in ("nominal", "window")},
            "settings": self.settings,
            "bands_used": len(cube.bands),
            "bands_dropped": dropped_bands(cube),
            "pixels_used": run.scored.chosen.get("pixels_used", int(run.fit_on.sum())),
            "pixels_scored": int(np.count_nonzero(~np.isnan(run.scores))),
            "auc": self.auc,
            "seconds": run.seconds,
            "notes": self.notes,
        }
        if false_alarm_rate is not None:
            level = self.threshold(false_alarm_rate)
            objects = run.objects(level)
            facts |= {
                "false_alarm_rate": false_alarm_rate,
                "threshold": level,
                "pixels_flagged": sum(found.area for found in objects),
                "object_count": len(objects),
                "objects": [asdict(found) for found in objects[:_LISTED_OBJECTS]],
            }
        return facts

    def save(
        self,
        *outputs: PathLike,
        figure: PathLike | None = None,
        mask: PathLike | None = None,
        model: PathLike | None = None,
        false_alarm_rate: float | None = None,
    ) -> None:
        """Write files, all or none, as `hsad detect` does with -o, --figure, --mask-output and
        --save-model. The format goes by the suffix."""
        from .outputs import Outputs

        Outputs.of(outputs, figure, mask, model, false_alarm_rate).write(self._run)


def dropped_bands(cube: Cube) -> dict[str, list[int]]:
    """The bands that are left out, by reason."""
    reasons: dict[str, list[int]] = {}
    for band, reason in sorted(cube.dropped.items()):
        reasons.setdefault(reason, []).append(band)
    return reasons
