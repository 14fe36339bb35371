"""One cube from several that hold its bands."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._types import Floats
from ...errors import InputError
from ...image import arrays
from ...image.cube import Cube, describe_shape
from . import metadata
from .missing import undeclared, with_missing


def stack(parts: Sequence[Cube], names: Sequence[str]) -> Cube:
    """The parts' bands side by side, each with its own scale and fill. The first gives the rest."""
    _check_shapes(parts, names)
    sources, rules = zip(*map(undeclared, parts), strict=True)
    starts = np.cumsum([0, *(part.shape[2] for part in parts)]).tolist()
    masks = [part.valid for part in parts if part.valid is not None]
    cube = replace(
        parts[0],
        source=arrays.Stacked(sources),
        files=tuple(dict.fromkeys(file for part in parts for file in part.files)),
        wavelengths=_joined([part.wavelengths for part in parts]),
        widths=_joined([part.widths for part in parts]),
        dropped={
            start + band: reason
            for start, part in zip(starts, parts, strict=False)
            for band, reason in part.dropped.items()
        },
        valid=np.logical_and.reduce(masks) if masks else None,
    )
    gains = [np.ones(part.shape[2]) if part.gain is None else part.gain for part in parts]
    offsets = [np.zeros(part.shape[2]) if part.offset is None else part.offset for part in parts]
    cube = metadata.with_scale(cube, np.concatenate(gains), np.concatenate(offsets))
    return with_missing(cube, [rule for each in rules for rule in each])


def _joined(vectors: list[Floats | None]) -> Floats | None:
    known = [vector for vector in vectors if vector is not None]
    return np.concatenate(known) if len(known) == len(vectors) else None


def _check_shapes(parts: Sequence[Cube], names: Sequence[str]) -> None:
    shapes = [part.shape[:2] for part in parts]
    usual = max(shapes, key=shapes.count)
    odd = [
        f"{name} is {describe_shape(shape)}"
        for name, shape in zip(names, shapes, strict=True)
        if shape != usual
    ]
    if odd:
        raise InputError(
            f"The bands differ in size: {names[shapes.index(usual)]} is {describe_shape(usual)}, "
            f"but {', '.join(odd[:8])}{', ...' if odd[8:] else ''}. Resample those, or move them "
            "elsewhere."
        )
