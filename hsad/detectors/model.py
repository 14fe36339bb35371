"""What a detector learnt, on disk, to be applied to other cubes: an .npz of plain arrays."""

import json
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, ClassVar, Self, cast

import numpy as np

from .._types import Floats, Ints, PathLike
from ..errors import InputError
from ..image.cube import Cube
from ..image.ranges import describe_ranges
from ..io.base.guard import check_file, reading
from ..io.manifest import Manifest
from ..io.writers.staging import Staging, check_targets
from ..notes import either, option
from ..scene.opening import OpenedScene
from ..scene.prepare import Preparation
from ..scene.prepared import PreparedScene
from .auto.fallback import ScaledRx
from .auto.fit import AutoFit
from .background import Background
from .base import Method
from .inspection.fit import Inspection
from .inspection.references import WAVELENGTH_SLACK
from .score_map import Learnt, ScoreMap, Settings, StoredArrays

VERSION = 4
_KIND = "hsad background"
_KINDS: dict[str, Any] = {
    "grains": Inspection,
    "max_size": AutoFit,
    "rx_scale": ScaledRx,
    "bands": Background,
}
"""A model is of the first kind whose array it has."""


@dataclass(frozen=True, repr=False)
class Model(Method):
    """What `hsad.learn` or a detector learnt, to be given as ``model=``.

    The public members are `threshold`, `notes` and `save`.
    """

    version: ClassVar[int] = 3
    """The oldest format that holds it, so that older releases read what they can."""
    fit: Learnt
    band_count: int
    bands: Ints
    wavelengths: Floats | None
    facts: Settings
    """The settings of the fit, and what it chose."""
    path: Path | None = None
    threshold: float | None = None
    """The score above which pixels were flagged when it was saved, if any were asked for."""
    references: tuple[str, ...] | None = None
    """Which of 'dark' and 'white' its cube was corrected by. Older models do not say."""
    doubts: tuple[str, ...] = ()
    """Why it may not suit the scene that it is bound to."""
    notes: tuple[str, ...] = ()
    """What `hsad.learn` had to say about false objects and about the references."""
    sources: Manifest = Manifest()
    """The files that it was learnt from, which `save` must not replace."""

    def __repr__(self) -> str:
        threshold = "" if self.threshold is None else f", threshold {self.threshold:.4g}"
        return f"<Model for {self.facts.get('detector', 'rx')}, {len(self.bands)} bands{threshold}>"

    @property
    def name(self) -> str:
        return "in memory" if self.path is None else str(self.path)

    @property
    def manifest(self) -> Manifest:
        return Manifest.of("model", [self.path] if self.path else [])

    @property
    def preparation(self) -> Preparation:
        """Other cubes are screened if the model's was, but keep the model's bands."""
        return Preparation(screen=bool(self.facts.get("screen")), keep_bands=True)

    def settings(self) -> Settings:
        return self.facts | {"model": self.name}

    def bind_to_scene(self, opened: OpenedScene) -> tuple[Self, OpenedScene]:
        given = opened.flat_field.references if opened.flat_field else ()
        doubts: tuple[str, ...] = ()
        if self.references not in (None, given):
            doubts = (
                f"The model {self.name} was fitted with {_listed(self.references)}, and this cube "
                f"has {_listed(given)}. Unless the two are in the same units all the same, the "
                f"scores mean nothing. Check {option('dark')} and {option('white')}.",
            )
        return replace(self, doubts=doubts), replace(opened, cube=self.select_bands(opened.cube))

    def run(self, scene: PreparedScene) -> ScoreMap:
        self.select_bands(scene.cube)  # the survey may have found one of them empty
        fit = self.fit
        result = (
            fit.score_map(scene) if isinstance(fit, AutoFit) else ScoreMap(fit.score_scene(scene))
        )
        return replace(result, warnings=list(self.doubts), pixels_used=0)

    def save(self, path: PathLike) -> None:
        """Write it as an .npz of plain arrays, whole or not at all."""
        check_targets([Path(path)], self.sources)
        with Staging() as staging, staging.open(Path(path)) as file:
            self.write(file)

    def write(self, file: IO[bytes]) -> None:
        optional: dict[str, Any] = {}
        if self.references is not None:
            optional["references"] = " ".join(self.references)
        np.savez(
            file,
            kind=_KIND,
            version=self.version,
            band_count=self.band_count,
            bands=self.bands,
            wavelengths=np.empty(0) if self.wavelengths is None else self.wavelengths,
            settings=json.dumps(self.facts),
            threshold=np.nan if self.threshold is None else self.threshold,
            **optional,
            **self.fit.arrays(),
        )

    def select_bands(self, cube: Cube) -> Cube:
        """The cube on this model's bands, if it has them."""
        if cube.shape[2] != self.band_count:
            raise self._mismatch(f"it has {cube.shape[2]} bands, and the model {self.band_count}")
        if self.wavelengths is not None and cube.wavelengths is not None:
            worst = self.bands[np.abs(cube.wavelengths - self.wavelengths)[self.bands].argmax()]
            here, there = cube.wavelengths[worst], self.wavelengths[worst]
            if abs(here - there) > WAVELENGTH_SLACK:
                raise self._mismatch(f"band {worst} is at {here:g} nm, and the model's {there:g}")
        if lost := [band for band in self.bands if band in cube.dropped]:
            reason = cube.dropped[lost[0]]
            raise self._mismatch(f"the model needs bands {describe_ranges(lost)} ({reason} here)")
        return cube.without(np.setdiff1d(cube.bands, self.bands), "not in the model")

    def _mismatch(self, cause: str) -> InputError:
        return InputError(
            f"The cube's bands differ from those of the model {self.name}: {cause}. "
            "Fit a model on a cube with the same bands."
        )


@dataclass(frozen=True, repr=False)
class InspectionModel(Model):
    """What `hsad.learn` gives. Its threshold is used unless another is given."""

    version: ClassVar[int] = 4
    fit: Inspection  # type: ignore[assignment]
    threshold: float = np.inf

    @property
    def preparation(self) -> Preparation:
        return replace(super().preparation, sample=True)  # in which drift is measured

    def run(self, scene: PreparedScene) -> ScoreMap:
        self.select_bands(scene.cube)
        result = self.fit.inspect(scene, self.threshold)
        return replace(result, warnings=[*self.doubts, *result.warnings])


def read_model(path: Path) -> Model:
    check_file(path)
    how = either(
        python="hsad.learn, or save(model=) on a detection", command="hsad learn or --save-model"
    )
    foreign = InputError(f"{path} is not a background model. Make one with {how}.")
    with reading(path):
        if not zipfile.is_zipfile(path):
            raise foreign
        with np.load(path, allow_pickle=False) as stored:
            if "kind" not in stored or str(stored["kind"]) != _KIND:
                raise foreign
            if (version := int(stored["version"])) not in range(1, VERSION + 1):
                raise InputError(
                    f"The model's format is version {version}, and this hsad reads up to "
                    f"{VERSION}. Upgrade hsad."
                )
            bands, count = stored["bands"], int(stored["band_count"])
            wavelengths = stored["wavelengths"]
            facts = cast(Settings, dict(json.loads(str(stored["settings"]))))
            level = float(stored["threshold"]) if version > 1 else np.nan
            references = (
                tuple(str(stored["references"]).split()) if "references" in stored else None
            )
            kind = next(kind for name, kind in _KINDS.items() if name in stored)
            fit = kind.from_arrays(StoredArrays(stored), len(bands))
        among = np.array_equal(bands, np.intersect1d(bands, np.arange(count)))
        has_threshold = kind is not Inspection or 0 < level < np.inf
        if not (among and wavelengths.size in (0, count) and has_threshold):
            raise ValueError("its arrays do not fit together")
    known = wavelengths if wavelengths.size else None
    if kind is Inspection:
        return InspectionModel(fit, count, bands, known, facts, path, level, references)
    threshold = None if np.isnan(level) else level
    return Model(fit, count, bands, known, facts, path, threshold, references)


def _listed(references: tuple[str, ...] | None) -> str:
    return f"a {' and a '.join(references)} reference" if references else "no references"
