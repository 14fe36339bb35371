"""TIFFs of many pages, as ImageJ, Pillow and tifffile write them.

tifffile tells how the pages make an array. GDAL, which is slow to find one page among many,
decodes those that need a codec that tifffile does not bring along.
"""

import logging
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ...._types import Numbers
from ....errors import InputError
from ....image import arrays
from ....image.cube import Cube, describe_shape
from ....notes import option
from ...base import metadata
from ...base.guard import reading
from ...base.raw import RawArray
from ...base.request import Request
from ...base.stack import stack
from ...variables.axes import orient
from ...variables.listing import Variables, check_limits
from .array import open_raster
from .cube import dataset_cube

_NONE_OR_DEFLATE = (1, 8, 32946)

logging.getLogger("tifffile").addHandler(logging.NullHandler())


def with_all_pages(first: Cube, request: Request) -> Cube:
    """The cube of a whole TIFF, given that of its first page."""
    path = first.files[0]
    with tifffile.TiffFile(path) as tiff:
        pages, others = _full_pages(tiff)
        notes = [f"Left out {others} page(s) of another size or type."] if others else []
        if pages[0].index:
            first = _page_cube(path, pages[0])
        if pages[0].samplesperpixel > 1 and len(pages) > 1:
            return first.noting(
                f"Read only the first of its {len(pages)} images, each of several bands. For "
                f"another, run gdal_translate GTIFF_DIR:2:{path.name} second.tif."
            )
        if pages[0].samplesperpixel > 1:
            return first.noting(*notes)
        cube, axes = _pages_as_bands(first, tiff, pages)
        if cube.shape[2] == 1:
            return first.noting(*notes)
        names = _page_names(tiff, pages)
    return _oriented(replace(cube, format="TIFF stack").noting(*notes), axes, names, request)


def _pages_as_bands(first: Cube, tiff: Any, pages: list[Any]) -> tuple[Cube, str]:
    """The stack, and what its axes are said to be."""
    path, series, page = first.files[0], tiff.series[0], pages[0]
    # A large ImageJ stack has one page, which stands for all.
    count = series.size // page.size if series.keyframe.index == page.index else 0
    if len(pages) == 1 and (stated := _stated_pages(tiff, page)) > max(count, 1):
        raise EOFError(f"it ends before its {stated} images do")
    axes = _axes(series) if count >= len(pages) else "IYX"
    stored: arrays.Source
    if count >= max(len(pages), 2) and series.dataoffset is not None:
        dtype = tiff.byteorder + series.dtype.char
        stored = RawArray(path, (count, *page.shape), dtype, series.dataoffset)
    elif all(map(_is_plain, pages)):
        stored = _Pages(path, pages)
    else:
        parts = [first, *(_page_cube(path, other) for other in pages[1:])]
        return stack(parts, [f"page {other.index + 1}" for other in pages]), axes
    cube = Cube(arrays.transpose(stored, (1, 2, 0)), files=first.files)
    return replace(cube, georeference=first.georeference, nodata=first.nodata), axes


def _is_plain(page: Any) -> bool:
    """Whether tifffile can decode a page, and it has no scale or fill that only GDAL would see."""
    whole_bytes = page.dtype is not None and page.bitspersample == 8 * page.dtype.itemsize
    codec = page.compression in _NONE_OR_DEFLATE and page.predictor in (1, 2)
    for_gdal = "GDAL_METADATA" in page.tags or "GDAL_NODATA" in page.tags
    return whole_bytes and codec and not for_gdal


class _Pages:
    """Pages as (pages, rows, columns). Each is decoded whole."""

    def __init__(self, path: Path, pages: list[Any]) -> None:
        self._path, self._offsets = path.resolve(), [page.offset for page in pages]
        self.shape, self.dtype = (len(pages), *pages[0].shape), pages[0].dtype
        self.grain = (1, *pages[0].shape)

    def __getitem__(self, key: arrays.Key) -> Numbers:
        out = np.empty(arrays.extent(key), self.dtype)
        with reading(self._path), tifffile.TiffFile(self._path) as tiff:
            for image, offset in zip(out, self._offsets[key[0]], strict=True):
                tiff.filehandle.seek(offset)
                image[:] = tifffile.TiffPage(tiff, 0).asarray(maxworkers=1)[key[1:]]
        return out


def _stated_pages(tiff: Any, page: Any) -> int:
    """How many images ImageJ says there are. A copy of one page may still make that claim."""
    if not page.is_final or tiff.filehandle.size < page.dataoffsets[0] + 2 * page.nbytes:
        return 1
    return int((tiff.imagej_metadata or {}).get("images", 1))


def _full_pages(tiff: Any) -> tuple[list[Any], int]:
    """The pages of the size that holds most, and the count of the rest, overviews aside."""
    check_limits(0, len(tiff.pages))
    # tifffile stops without a word where the chain of pages leaves the file.
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    if tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize):
        raise EOFError(f"its pages break off after {len(tiff.pages)}")
    pages = [page.aspage() for page in tiff.pages]
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)] or pages
    kinds: dict[Any, list[Any]] = {}
    for page in pages:
        kinds.setdefault((page.shape, page.dtype), []).append(page)
    main = max(kinds.values(), key=lambda kind: len(kind) * prod(kind[0].shape))
    return main, len(pages) - len(main)


def _axes(series: Any) -> str:
    """tifffile's letters for the three axes. Q stands for one that it knows nothing of."""
    axes = "".join(axis for axis, size in zip(series.axes, series.shape, strict=True) if size > 1)
    if len(axes) > 3:
        raise InputError(
            f"It is a hyperstack of {describe_shape(series.shape)} ({series.axes}), and a cube has "
            "three axes. Save one time or one slice of it."
        )
    return axes if len(axes) == 3 else "IYX"


def _page_cube(path: Path, page: Any) -> Cube:
    with open_raster(f"GTIFF_DIR:off:{page.offset}:{path.resolve()}") as dataset:
        return dataset_cube(path, dataset)


def _page_names(tiff: Any, pages: list[Any]) -> list[str]:
    labels = (tiff.imagej_metadata or {}).get("Labels")
    if isinstance(labels, list):
        return [str(label) for label in labels]
    return [str(page.tags.valueof("PageName") or page.description) for page in pages]


def _oriented(cube: Cube, axes: str, names: list[str], request: Request) -> Cube:
    """Settle whether the pages are bands, as they are so far, or rows."""
    stored = arrays.transpose(cube.source, (2, 0, 1))
    stated = next((k for k, axis in enumerate(axes) if axis not in "YXQ"), None)
    variables = Variables(cube.files[0], "TIFF", {"": stored})
    source, axis, notes = orient(variables, "", request.shape, stated)
    if axis:
        return Cube(source, cube.format, cube.files, nodata=cube.nodata, notes=tuple(notes))
    if not notes and request.shape is None and axes[0] not in "CE":  # channels, or wavelengths
        notes = [
            f"Read its {stored.shape[0]} pages as bands. If they are rows, give "
            f"{option('shape', tuple(stored.shape[:2]))}."
        ]
    return metadata.with_named_wavelengths(cube.noting(*notes), names)
