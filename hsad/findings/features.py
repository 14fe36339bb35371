"""Objects as features for a GIS."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any, get_args

from ..image.geolocation import Geolocation, own_crs, pixel_grid
from ..io.writers.vectors import Feature
from .listing import Findings
from .marks.given import file_name
from .objects import DetectedObject, object_row
from .outlines import Polygon, outlines

_TYPES = {field.name: (get_args(field.type) or [field.type])[0] for field in fields(DetectedObject)}
FIELDS_TO_MARK: dict[str, Any] = {"rank": int, "mark": str, "note": str} | _TYPES | {"file": str}
"""Their types. Those to fill in stand near the front, where a GIS shows them without scrolling."""


def features(
    findings: Findings, objects: Sequence[DetectedObject], outlined: bool
) -> list[Feature]:
    """Each of these objects as the point at its peak, or as its outline."""
    cube = findings.run.cube
    shapes: list[list[Polygon]] = [[]] * len(objects)
    if outlined and cube.georeference:
        groups = findings.groups.take([found.rank - 1 for found in objects])
        shapes = outlines(groups, cube.shape[:2], cube.georeference)
    return [feature(found, polygons) for found, polygons in zip(objects, shapes, strict=True)]


def features_to_mark(findings: Findings) -> tuple[list[Feature], str | None]:
    """Every object's outline in the cube's own CRS, with the `FIELDS_TO_MARK`; and that CRS."""
    cube, name = findings.run.cube, file_name(findings.run.cube)
    place = cube.georeference
    if not (place and Geolocation(place, cube.shape, None).is_possible):
        place = pixel_grid(cube.origin, y_up=True)
    given = findings.marks.marks if findings.marks else ()
    notes = {m.position: m.note for m in given if m.note and m.cube in (name, None, "")}
    shapes = outlines(findings.groups, cube.shape[:2], place, in_own_crs=True)
    found = []
    for one, polygons in zip(findings.objects(), shapes, strict=True):
        more = {"note": notes.get((one.row, one.column)), "file": name}
        found.append(replace(feature(one, polygons), properties=object_row(one) | more))
    return found, own_crs(place)


def feature(found: DetectedObject, polygons: Sequence[Polygon] = ()) -> Feature:
    """One object, which is a point unless it has polygons."""
    folder = "Objects" if found.kind is None else f"Kind {found.kind}"
    return Feature(
        number=found.rank,
        name=f"{found.rank} {found.target}" if found.target else str(found.rank),
        folder=f"{folder}: {found.match}" if found.match else folder,
        longitude=found.longitude,
        latitude=found.latitude,
        polygons=polygons,
        properties=object_row(found),
    )
