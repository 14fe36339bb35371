"""A detector written on `hsad.plugin`, in the form that the rest of hsad runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self, cast

import numpy as np

from .. import plugin
from ..plugin.options import options_in
from ..plugin.running import WholeCube, as_detector, failures_named, name_of, scores_by
from ..plugin.scene import check_memory, shape_in_use
from ..scene.opening import OpenedScene
from ..scene.prepared import PreparedScene
from .base import Detector
from .score_map import ScoreMap, Settings

# Summaries give the keys of `Settings` a meaning. A plug-in's option may stand in for only these.
_SAME_MEANING = {"window": tuple, "components": int, "max_size": int}


@dataclass(frozen=True, kw_only=True)
class Adapter(Detector):
    """It has every detector's options, such as screening, around the plug-in's own."""

    name = "plug-in"
    label: str
    inner: plugin.Detector
    own: Mapping[str, Any] = field(default_factory=dict)
    """The values of its options."""
    origin: Mapping[str, str] = field(default_factory=dict)
    """The package or function that it comes from."""

    @staticmethod
    def of(given: Any, label: str | None = None) -> "Adapter":
        """From an instance, a class or a plain function."""
        inner, name = as_detector(given), name_of(given)
        if isinstance(inner, WholeCube):
            return Adapter(label=label or name, inner=inner, origin={"function": name})
        own = {key: getattr(inner, key, None) for key in options_in(type(inner))}
        return Adapter(label=label or name, inner=inner, own=own)

    def bind_to_scene(self, opened: OpenedScene) -> tuple[Self, OpenedScene]:
        if estimate := getattr(self.inner, "memory_needed", None):
            rows, columns, bands = shape_in_use(opened.cube)
            shape = rows, columns, self.components or bands
            with failures_named(f"The detector {self.label}"):
                check_memory(estimate(shape), shape, self.label)
        return self, opened

    def score(self, scene: PreparedScene) -> ScoreMap:
        result = ScoreMap(scores_by(self.inner, self.label, scene))
        if np.nanmin(result.scores) == np.nanmax(result.scores):
            result.warnings.append(f"{self.label} gave every pixel the same score.")
        return result

    def settings(self) -> Settings:
        settings: dict[str, Any] = {**super().settings(), "detector": self.label, **self.origin}
        for key, value in self.own.items():
            if value is not None:
                if key in Settings.__annotations__ and type(value) is not _SAME_MEANING.get(key):
                    key = f"{self.label}_{key}".replace("-", "_")
                settings[key] = _as_json(value)
        return cast(Settings, settings)


def _as_json(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, tuple | list):
        return [_as_json(item) for item in value]
    return value if isinstance(value, bool | int | float | str) else repr(value)
