"""An evaluated scene's maps, reduced for a figure."""

from dataclasses import dataclass

import numpy as np

from .._types import Bools, Floats, Numbers
from ..evaluation.trial import Trial
from . import pictures

_MOST_CELLS = 180  # fewer than a panel has dots


@dataclass(frozen=True)
class ScenePicture:
    """What a scene's figure shows. Crops are laid where they lie, each with its own stretch."""

    title: str
    colours: Numbers
    labels: Bools
    maps: dict[str, Floats]
    curves: dict[str, Floats]
    aucs: dict[str, float]

    @staticmethod
    def of(trial: Trial) -> "ScenePicture":
        cube = trial.cube
        assert cube is not None and cube.labels is not None
        step = pictures.step_for(cube.shape, _MOST_CELLS)
        finished = {name: outcome for name, outcome in trial.outcomes.items() if not outcome.error}
        maps = {}
        for name, outcome in finished.items():
            if trial.crops:
                laid = np.full(cube.shape[:2], np.nan)
                for region, scores in zip(trial.crops, outcome.maps, strict=True):
                    laid[region] = np.fmax(laid[region], pictures.stretched(scores))
                maps[name] = pictures.pooled(laid, step)
            else:
                maps[name] = pictures.stretched(pictures.pooled(outcome.maps[0], step))
        return ScenePicture(
            trial.name + (f": mean of {len(trial.crops)} crop(s)" if trial.crops else ""),
            pictures.Overview.of(cube, step).colours,
            pictures.pooled(cube.labels, step),
            maps,
            {name: np.mean(outcome.curves, axis=0) for name, outcome in finished.items()},
            {n: float(np.mean([m["auc"] for m in o.measures])) for n, o in finished.items()},
        )
