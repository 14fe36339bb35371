"""A cube in a notebook or on Matplotlib's axes."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Numbers
from . import colours

if TYPE_CHECKING:
    from .cube import Cube

_PREVIEW_BYTES = 256 * 2**20  # showing a flightline must not mean reading all of it
_MOST_CELLS = 600


def false_colour(cube: "Cube") -> tuple[Numbers, str]:
    """RGBA bytes of every few rows and columns, and a caption."""
    bands, caption = colours.display_bands(cube)
    step = -(-max(cube.shape[:2]) // _MOST_CELLS)
    image = np.full((*(-(-size // step) for size in cube.shape[:2]), 3), np.nan, np.float32)
    for region in cube.tiles():
        colours.place(colours.display_values(cube.tile(region), bands), region, step, image)
    return colours.painted(image, colours.limits(image)), caption


def show(ax: Any, image: Numbers, cube: "Cube", title: str, **style: Any) -> Any:
    """Draw an image of a cube, on new axes if ``ax`` is None. Gives Matplotlib's image."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    (top, left), (rows, columns) = cube.origin, cube.shape[:2]
    extent = (left - 0.5, left + columns - 0.5, top + rows - 0.5, top - 0.5)
    aspect = "equal" if 1 / 12 < rows / columns < 12 else "auto"
    ax.set_title(title, parse_math=False)
    ax.set(xlabel="column", ylabel="row", facecolor=colours.UNSCORED)
    return ax.imshow(image, extent=extent, aspect=aspect, interpolation="nearest", **style)


def cube_html(cube: "Cube") -> str:
    rows, columns, count = cube.shape
    height = min(rows, max(_PREVIEW_BYTES // (columns * cube.pixel_bytes), 1))
    top = (rows - height) // 2
    span, place = cube.wavelengths, cube.georeference
    facts = {
        "Size": f"{rows:,} x {columns:,} pixels, {count:,} bands of {cube.source.dtype.name}",
        "Wavelengths": "unknown" if span is None else f"{span.min():g} to {span.max():g} nm",
        "Location": place.describe() if place else "not georeferenced",
    }
    if cube.labels is not None:
        facts["Labels"] = f"{np.count_nonzero(cube.labels):,} anomalous pixels"
    picture = None
    if len(cube.bands):
        image, caption = false_colour(cube.tile((slice(top, top + height), cube.region[1])))
        part = f", rows {top:,} to {top + height - 1:,}" if height < rows else ""
        picture, facts["Shown"] = colours.png(image), caption + part
    lines = [*facts.items(), *(("Note", note) for note in cube.notes)]
    return card(cube.name or "Cube", picture, table(lines))


def card(title: str, picture: bytes | None, body: str, width: int = 320) -> str:
    """A PNG beside some HTML. It has no colours of its own, so that it suits any theme."""
    style = f"width:{width}px;max-width:100%;max-height:480px;object-fit:contain"
    style += ";image-rendering:pixelated" if width <= 320 else ""
    source = colours.data_url(picture) if picture else None
    image = f'<img src="{source}" alt="{escape(title)}" style="{style}">' if source else ""
    return (
        '<div class="tex2jax_ignore mathjax_ignore" '
        'style="display:flex;flex-wrap:wrap;gap:16px;align-items:flex-start">'
        f'{image}<div style="flex:1;min-width:280px"><b>{escape(title)}</b>{body}</div></div>'
    )


def table(rows: Iterable[Iterable[object]], header: Iterable[str] = ()) -> str:
    def line(tag: str, cells: Iterable[object]) -> str:
        style = "text-align:left;padding:2px 8px"
        texts = (f'<{tag} style="{style}">{escape(str(cell))}</{tag}>' for cell in cells)
        return f"<tr>{''.join(texts)}</tr>"

    return f"<table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table>"
