"""The record of one detection, from which every summary, map and report is made."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._types import Bools, Floats, Region
from ..detectors.base import Method
from ..detectors.model import Model
from ..detectors.score_map import ScoreMap, Settings
from ..image.cube import Cube
from ..image.ranges import describe_ranges
from ..io.manifest import Manifest
from ..scene.opening import OpenedScene
from .roc import Roc
from .thresholds import level_at_rate


@dataclass(frozen=True)
class RunRecord:
    """Everything about one detection, for the writers."""

    opened: OpenedScene
    cube: Cube
    """Cropped, corrected and screened."""
    fit_on: Bools
    method: Method
    score_map: ScoreMap
    settings: Settings
    """As they turned out: a `cv` radius is a number here."""
    manifest: Manifest
    seconds: float
    repairs: Mapping[str, int]
    """How many values screening repaired, by cause."""

    @property
    def crop(self) -> Region | None:
        return self.opened.crop

    @property
    def labels(self) -> Bools | None:
        return self.opened.cube.labels

    @property
    def applied_model(self) -> Model | None:
        """The saved model that gave the scores, if one did."""
        return self.method if isinstance(self.method, Model) else None

    @property
    def name(self) -> str:
        return self.cube.files[0].name if self.cube.files else "Scene"

    @property
    def scores(self) -> Floats:
        return self.score_map.scores

    def background_scores(self) -> Floats:
        """A copy of the scores that a false-alarm rate is a share of."""
        return self.scores[self.fit_on & ~np.isnan(self.scores)]

    def level_at_rate(self, rate: float) -> float:
        """The threshold for a false-alarm rate. Unlike `background_scores`, it takes no copy."""
        return level_at_rate(self.scores, rate, self.fit_on & ~np.isnan(self.scores))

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
        if settings["detector"] == "search":
            method = str(settings.get("method"))
            name = "the matched filter" if method == "matched-filter" else method.upper()
            words = [f"search by {name}"]
        if "estimator" in settings and settings["detector"] != "auto":
            words.append(settings["estimator"])
        if "window" in settings:
            words.append("window {},{}".format(*settings["window"]))
        if "components" in settings:
            words.append(f"{settings['components']} components")
        return ", ".join(words)

    @property
    def notes(self) -> list[str]:
        notes = [*self.cube.notes, *self.score_map.notes, *self.score_map.warnings]
        if self.labels is not None and self.auc is None:
            notes.append(
                "The labels of the scored pixels are all of one class, so there is no AUC."
            )
        return notes

    @property
    def provenance(self) -> dict[str, object]:
        """What written maps record of how they were made."""
        bands = {"bands": describe_ranges(self.cube.bands)}
        return {**self.opened.provenance, **bands, **self.settings}

    @property
    def model(self) -> Model | None:
        if self.applied_model:
            return self.applied_model
        fit, cube, field = self.score_map.fit, self.cube, self.opened.flat_field
        if fit is None:
            return None
        model = Model(fit, cube.shape[2], cube.bands, cube.wavelengths, self.settings)
        return replace(model, references=field.references if field else ())
