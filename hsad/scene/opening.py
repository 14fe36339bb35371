"""`open_scene`: the one way from a file or an array to a cube with its masks and references."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Bools, Region
from .._version import __version__
from ..datasets.catalogue import locate
from ..errors import InputError, OptionError, prefix_errors_with
from ..image.cube import Cube, describe_region
from ..image.ranges import parse_bands, parse_crop
from ..io.in_memory import from_array
from ..io.layers.column_masks import marked_columns
from ..io.layers.masks import marked_pixels
from ..io.manifest import Manifest
from ..io.readers import read_cube, with_nodata
from ..io.references import read_references
from ..io.sources import is_path
from ..io.spectra.wavelengths import with_given_wavelengths
from ..notes import option, without
from ..screening.flat_field import FlatField
from .needed_lines import NeededLines
from .request import SceneRequest


@dataclass(frozen=True)
class OpenedScene:
    """A cube whose pixels have not been read yet, with all that was given beside it."""

    request: SceneRequest
    manifest: Manifest
    whole: Cube
    """Before the crop."""
    crop: Region | None
    cube: Cube
    background: Bools | None = None
    excluded: Bools | None = None
    """By the exclusion mask, or by lying outside the area to score."""
    flat_field: FlatField | None = None
    """For the columns of the crop."""

    @property
    def provenance(self) -> dict[str, object]:
        """What written maps record of their source."""
        source = {"source": self.cube.files[0].name} if self.cube.files else {}
        crop = {"crop": describe_region(self.crop)} if self.crop else {}
        return {"hsad_version": __version__, **source, **crop}

    @property
    def why_excluded(self) -> str:
        """How a note on `excluded` ends: 'Left out 12 pixel(s) that ...'."""
        reasons = {"exclude": "the exclusion mask covers", "within": "lie outside the area"}
        given = (why for name, why in reasons.items() if getattr(self.request, name) is not None)
        return ", or that ".join(given)

    def part(self, region: Region) -> "OpenedScene":
        """A region of the cropped cube."""
        return replace(
            self,
            cube=self.cube.crop(*region),
            background=None if self.background is None else self.background[region],
            excluded=None if self.excluded is None else self.excluded[region],
            flat_field=self.flat_field and self.flat_field.crop(region[1]),
        )


def open_scene(source: Any, request: SceneRequest = SceneRequest()) -> OpenedScene:
    """Open a path, a catalogue name, a Cube or an array."""
    crop = None if request.crop is None else parse_crop(request.crop)
    source = locate(source)
    whole = with_given_wavelengths(_read(source, request), request.wavelengths)
    manifest = request.manifest(whole if is_path(source) else source)
    with prefix_errors_with(whole.name):
        if request.bands is not None:
            chosen = parse_bands(request.bands, whole.shape[2], whole.wavelengths)
            whole = whole.without(np.setdiff1d(whole.bands, chosen), "not chosen")
        crop = crop and whole.checked(*crop)
    cube = whole.crop(*crop) if crop else whole

    def mask(given: Any, what: str, needed: bool = False) -> Bools | None:
        nonlocal cube
        if given is None:
            return None
        marked, notes = marked_pixels(whole, crop, given, what)
        if needed and not marked.any():
            with prefix_errors_with(whole.name):
                raise _nothing_marked(given, what, notes)
        cube = cube.noting(*notes)
        return marked

    area = mask(request.within, "area", needed=True)
    if (labels := mask(request.truth, "labels")) is not None:
        cube = replace(cube, labels=labels, notes=without(cube.notes, "file labels"))
    background = mask(request.background, "background mask", needed=True)
    try:
        excluded = mask(request.exclude, "exclusion mask")
    except InputError:
        if (edges := marked_columns(request.exclude, whole.shape[1])) is None:
            raise
        excluded = np.tile(edges[(crop or whole.region)[1]], (cube.shape[0], 1))
    dark, white, notes = read_references(whole, request.dark, request.white)
    cube = cube.noting(*notes)
    if field := _flat_field(whole, dark, white):
        columns = (crop or whole.region)[1]
        cube, field = field.without_dead(cube, columns), field.crop(columns)
    opened = OpenedScene(request, manifest, whole, crop, cube, background, excluded, field)
    return opened if area is None else _within(opened, area)


def _nothing_marked(given: Any, what: str, notes: tuple[str, ...]) -> InputError:
    name = f"The {what}, {given}," if is_path(given) else f"The {what}"
    return InputError(
        " ".join([f"{name} covers no pixel of the cube.", *notes, "Give one that overlaps it."])
    )


def _within(opened: OpenedScene, area: Bools) -> OpenedScene:
    """The scene cropped to the box around an area, so that no other line is read."""
    rows, columns = (np.flatnonzero(area.any(axis=axis)).tolist() for axis in (1, 0))
    box = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
    top, left = (part.start for part in opened.crop or opened.whole.region)
    crop = (
        slice(top + box[0].start, top + box[0].stop),
        slice(left + box[1].start, left + box[1].stop),
    )
    part, outside = opened.part(box), ~area[box]
    if not (part.cube.loaded or (needed := area[box].max(axis=1)).all()):
        part = replace(part, cube=replace(part.cube, source=NeededLines(part.cube.source, needed)))
    if part.excluded is not None:
        return replace(part, crop=crop, excluded=part.excluded | outside)
    return replace(part, crop=crop, excluded=outside if outside.any() else None)


def _read(source: Any, request: SceneRequest) -> Cube:
    variable, shape, nodata = request.variable, request.shape, request.nodata
    if is_path(source):
        return read_cube(source, variable=variable, shape=shape, nodata=nodata)
    if variable is not None or shape is not None:
        raise OptionError(
            f"{option('variable')} and {option('shape')} say how to read a file. Leave them out."
        )
    return with_nodata(source if isinstance(source, Cube) else from_array(source), nodata)


def _flat_field(cube: Cube, dark: Cube | None, white: Cube | None) -> FlatField | None:
    if dark is None and white is None:
        return None
    with prefix_errors_with(cube.name):
        return FlatField.of(cube, dark, white)
