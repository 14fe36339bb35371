"""Objects as features for a GIS."""

from collections.abc import Sequence

from ..io.writers.vectors import Feature
from .listing import Findings
from .objects import DetectedObject, object_row
from .outlines import Polygon, outlines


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
