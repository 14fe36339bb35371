"""What a detector learnt, on disk, to be applied to other cubes: an .npz of plain arrays."""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from .._types import Floats, Ints
from ..errors import InputError
from ..image.cube import Cube
from ..image.ranges import describe_ranges
from ..io.base.guard import check_file, reading
from .background import Background
from ..scene.prepare import Preparation
from .score_map import Settings
from .auto.fit import AutoFit
from .auto.pooling import Scaling
from .auto.recipe import VIEWS
from .auto.spectral import SpectralModel

VERSION = 2
_KIND = "hsad background"
_WAVELENGTH_SLACK = 1.0  # nanometres


@dataclass(frozen=True)
class Model:
    """Global RX's background or all that `auto` learnt, with the bands that it was fitted on."""

    fit: Background | AutoFit
    band_count: int
    bands: Ints
    wavelengths: Floats | None
    facts: Settings
    """The settings of the fit, and what it chose."""
    path: Path | None = None
    threshold: float | None = None
    """The score above which pixels were flagged when it was saved, if any were asked for."""

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.path,) if self.path else ()

    @property
    def preparation(self) -> Preparation:
        """Other cubes are screened if the model's was, but keep the model's bands."""
        return Preparation(screen=bool(self.facts.get("screen")), keep_bands=True)

    @property
    def background(self) -> tuple[Floats, Floats]:
        """The mean and the covariance."""
        if isinstance(self.fit, AutoFit):
            return self.fit.spectral.mean, np.linalg.inv(self.fit.spectral.precision)
        half = np.linalg.pinv(self.fit.triangle)
        return self.fit.mean, half @ half.T

    def write(self, file: IO[bytes]) -> None:
        np.savez(
            file,
            kind=_KIND,
            version=VERSION,
            band_count=self.band_count,
            bands=self.bands,
            wavelengths=np.empty(0) if self.wavelengths is None else self.wavelengths,
            settings=json.dumps(self.facts),
            threshold=np.nan if self.threshold is None else self.threshold,
            **_arrays_of(self.fit),
        )

    def select_bands(self, cube: Cube) -> Cube:
        """The cube on this model's bands, if it has them."""
        if cube.shape[2] != self.band_count:
            raise self._mismatch(f"it has {cube.shape[2]} bands, and the model {self.band_count}")
        if self.wavelengths is not None and cube.wavelengths is not None:
            worst = self.bands[np.abs(cube.wavelengths - self.wavelengths)[self.bands].argmax()]
            here, there = cube.wavelengths[worst], self.wavelengths[worst]
            if abs(here - there) > _WAVELENGTH_SLACK:
                raise self._mismatch(f"band {worst} is at {here:g} nm, and the model's {there:g}")
        if lost := [band for band in self.bands if band in cube.dropped]:
            reason = cube.dropped[lost[0]]
            raise self._mismatch(f"the model needs bands {describe_ranges(lost)} ({reason} here)")
        return cube.without(np.setdiff1d(cube.bands, self.bands), "not in the model")

    def _mismatch(self, cause: str) -> InputError:
        return InputError(
            f"The cube's bands differ from those of the model {self.path}: {cause}. "
            "Fit a model on a cube with the same bands."
        )


def read_model(path: Path) -> Model:
    check_file(path)
    foreign = InputError(f"{path} is not a background model. Make one with --save-model.")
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
            fit = _fit_from(stored, len(bands))
        among = np.array_equal(bands, np.intersect1d(bands, np.arange(count)))
        if not (among and wavelengths.size in (0, count)):
            raise ValueError("its arrays do not fit together")
    known = wavelengths if wavelengths.size else None
    return Model(fit, count, bands, known, facts, path, None if np.isnan(level) else level)


def _arrays_of(fit: Background | AutoFit) -> dict[str, Any]:
    if isinstance(fit, Background):
        return {"mean": fit.mean, "whitener": fit.triangle}
    return vars(fit.spectral) | vars(fit.scaling) | {"max_size": fit.max_size}


def _fit_from(stored: Mapping[str, Any], bands: int) -> Background | AutoFit:
    def array(name: str, *shape: int) -> Floats:
        values = stored[name].astype(float)
        if values.shape != shape or not np.isfinite(values).all():
            raise ValueError("its arrays do not fit together")
        return values

    mean = array("mean", bands)
    if "max_size" not in stored:
        return Background(mean, array("whitener", bands, bands))
    count = stored["damping"].size
    matrices = array("precision", bands, bands), array("leading", bands, count)
    spectral = SpectralModel(mean, *matrices, array("damping", count))
    scaling = Scaling(array("median", len(VIEWS)), array("span", len(VIEWS)))
    return AutoFit(spectral, scaling, max(int(stored["max_size"]), 1))
