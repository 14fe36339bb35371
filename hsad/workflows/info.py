"""What a cube or a library holds, and what a detection would drop or repair in a cube."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..engines.opening import open_engine
from ..engines.threads import Engine
from ..errors import HsadError, InputError, MissingFileError, OptionError, prefix_errors_with
from ..image.cube import Cube
from ..io.manifest import Manifest
from ..io.sources import is_path
from ..io.spectra.reading import has_library_header, is_named_as_library, read_library
from ..io.spectra.spectra import Spectra, as_spectra, library_of
from ..io.writers.staging import Staging, check_suffix, check_targets
from ..notes import option
from ..scene.opening import OpenedScene, open_scene
from ..scene.prepare import Preparation, prepare
from ..scene.request import OPTIONS, SceneRequest
from ..screening.survey import UnusableError
from .outputs import FIGURES

_MOST_BARE_SPECTRA = 100  # a longer matrix is more likely a cube's pixels, without their shape


@dataclass(frozen=True)
class Inspected:
    cube: Cube
    """As it is stored, with the dropped bands and the notes that a detection would have."""
    valid: int | None
    """How many pixels can be scored, or None if the cube cannot be."""
    repairs: dict[str, int]

    @property
    def facts(self) -> dict[str, Any]:
        """As JSON values."""
        cube = self.cube
        return {
            "file": cube.name,
            "format": cube.format,
            "variable": cube.variable,
            "shape": list(cube.shape),
            "dtype": cube.source.dtype.name,
            "wavelengths": _listed(cube.wavelengths),
            "bands_used": len(cube.bands),
            "bands_dropped": cube.dropped_by_reason,
            "nodata": cube.nodata,
            "gain": _listed(cube.gain),
            "offset": _listed(cube.offset),
            "anomaly_pixels": None if cube.labels is None else int(cube.labels.sum()),
            "crs": cube.crs,
            "transform": cube.transform and list(cube.transform),
            "pixels_valid": self.valid,
            "notes": list(cube.notes),
            "values_repaired": sum(self.repairs.values()),
            "repairs": self.repairs,
        }


@dataclass(frozen=True)
class InspectedLibrary:
    spectra: Spectra

    @property
    def file(self) -> Path:
        return library_of(self.spectra).files[0]

    @property
    def facts(self) -> dict[str, Any]:
        """As JSON values."""
        spectra = self.spectra
        return {
            "file": str(self.file),
            "format": spectra.format,
            "names": spectra.names,
            "quantities": spectra.quantities,
            "shape": list(spectra.values.shape),
            "wavelengths": _listed(spectra.wavelengths),
            "values": np.ma.masked_invalid(spectra.values).tolist(),
            "notes": spectra.notes,
        }


def info(source: Any, *, screen: bool = True, **options: Any) -> dict[str, Any]:
    """What a cube holds, and what a detection would drop or repair in it.

    Parameters
    ----------
    source : path, catalogue name, Cube, (rows, columns, bands) array or xarray.DataArray
        A path may also be a spectral library's, as in `hsad.read_spectra`.
    screen : bool
        Screen the cube, as 'auto' does.
    **options
        Those of `hsad.detect` that say what to read, such as ``bands``, ``crop`` and ``dark``.

    Returns
    -------
    dict
        What `hsad info --json` prints.

    Examples
    --------
    >>> import numpy as np
    >>> image = np.random.default_rng(0).normal(size=(40, 50, 10))
    >>> image[..., 3] = 0
    >>> info(image)["bands_dropped"]
    {'constant': [3]}
    """
    request = SceneRequest(**options)
    with open_engine() as engine:
        return inspect(source, request, screen, engine).facts


def inspect(
    source: Any, request: SceneRequest, screen: bool, engine: Engine, figure: Path | None = None
) -> Inspected | InspectedLibrary:
    """``figure`` is a file for each band's mean, spread and noise, or for a library's spectra."""
    given = [name for name in OPTIONS if getattr(request, name) is not None]
    if not (is_path(source) and is_named_as_library(source)):
        try:
            opened = open_scene(source, request)
        except (InputError, MissingFileError):
            # With options for a cube, a cube was meant, and its error is the one to give.
            bare = is_path(source) and not given and _has_spectra(source)
            if not (bare or (is_path(source) and has_library_header(source))):
                raise
        else:
            return _inspect_cube(opened, screen, engine, figure)
    if given:
        raise OptionError(f"{source} is no cube. Leave out {option(given[0])}.")
    return _inspect_library(as_spectra(read_library(source)), figure)


def _has_spectra(source: Any) -> bool:
    """Whether a file that failed as a cube is a few spectra, as MATLAB files and text may be."""
    with suppress(HsadError):
        spectra = read_library(source).spectra
        return len(spectra) <= (_MOST_BARE_SPECTRA if spectra[0].axis else 1)
    return False


def _inspect_library(spectra: Spectra, figure: Path | None) -> InspectedLibrary:
    inspected = InspectedLibrary(spectra)
    if figure:
        from ..report.spectra_figure import spectra_figure

        check_suffix(figure, FIGURES, "Figures")
        check_targets([figure], Manifest.of("library", library_of(spectra).files))
        _save(spectra_figure(spectra, inspected.file.name), figure)
    return inspected


def _inspect_cube(
    opened: OpenedScene, screen: bool, engine: Engine, figure: Path | None
) -> Inspected:
    if figure:
        if not screen:
            raise OptionError(
                f"The figure shows what screening measures. Leave out {option('screen', False)}."
            )
        check_suffix(figure, FIGURES, "Figures")
        check_targets([figure], opened.manifest)
    try:
        with prefix_errors_with(opened.cube.name):
            scene = prepare(opened, engine, Preparation(screen=screen))
            cube, repairs = scene.collect_repairs()
    except UnusableError as error:
        if figure:
            raise
        return Inspected(opened.cube.noting(f"Cannot be scored. {error}"), None, {})
    if figure and scene.screening:
        from ..report.band_figure import band_figure

        _save(band_figure(cube, scene.screening.bands), figure)
    stored = replace(opened.cube, dropped=cube.dropped, notes=cube.notes)
    return Inspected(stored, int(cube.usable.sum()), repairs)


def _save(figure: Any, path: Path) -> None:
    from ..report.figures import rendered

    with Staging() as staging:
        staging.write(path, rendered(figure, path.suffix))


def _listed(values: Any) -> Any:
    return None if values is None else values.tolist()
