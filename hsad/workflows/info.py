"""What a cube holds, and what a detection would drop or repair in it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..engines.opening import open_engine
from ..engines.threads import Engine
from ..errors import OptionError, prefix_errors_with
from ..image.cube import Cube
from ..io.writers.staging import Staging, check_suffix, check_targets
from ..notes import option
from ..scene.opening import open_scene
from ..scene.prepare import Preparation, prepare
from ..scene.request import SceneRequest
from ..screening.report import BandStatistics
from ..screening.survey import UnusableError
from .outputs import FIGURES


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


def info(source: Any, *, screen: bool = True, **options: Any) -> dict[str, Any]:
    """What a cube holds, and what a detection would drop or repair in it.

    Parameters
    ----------
    source : path, catalogue name, Cube, (rows, columns, bands) array or xarray.DataArray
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
        return inspect_cube(source, request, screen, engine).facts


def inspect_cube(
    source: Any, request: SceneRequest, screen: bool, engine: Engine, figure: Path | None = None
) -> Inspected:
    """``figure`` is a file for each band's mean, spread and noise."""
    opened = open_scene(source, request)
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
        _draw(cube, scene.screening.bands, figure)
    stored = replace(opened.cube, dropped=cube.dropped, notes=cube.notes)
    return Inspected(stored, int(cube.usable.sum()), repairs)


def _draw(cube: Cube, statistics: BandStatistics, path: Path) -> None:
    from ..report.band_figure import band_figure
    from ..report.figures import rendered

    with Staging() as staging:
        staging.write(path, rendered(band_figure(cube, statistics), path.suffix))


def _listed(values: Any) -> Any:
    return None if values is None else values.tolist()
