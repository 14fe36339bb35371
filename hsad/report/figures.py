"""Matplotlib figures. They use no global state, and users' text is never parsed as mathematics."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from .._types import Numbers
from ..evaluation.trial import FALSE_ALARM_GRID
from ..findings.record import RunRecord
from ..image.colours import UNSCORED, stretch
from . import pictures
from .scene_picture import ScenePicture

DPI = 150
_PANEL = 3.6  # inches along a panel's longer side
_SCORES = colormaps[pictures.COLOUR_MAP].with_extremes(bad=UNSCORED)
_ACCENT = "#1f6fb2"


def rendered(figure: Figure, suffix: str, dpi: int = DPI) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=suffix.lower().lstrip("."), dpi=dpi)
    return buffer.getvalue()


def detection_figure(run: RunRecord) -> Figure:
    """False colour with the crop's box, the labels, the scores and the ROC curve."""
    roc, cube, whole = run.roc(), run.cube, run.opened.whole
    aspect = float(np.clip(cube.shape[0] / cube.shape[1], 0.3, 3))
    width = _PANEL * max(aspect**-0.5, 0.75)
    widths = [width] * (2 if run.labels is None else 3)
    if roc is not None:
        widths.append(_PANEL)
    height = max(width * min(aspect, 2.5), _PANEL * 0.8) + 1.0
    figure = Figure(figsize=(sum(widths) + 1.6, height), layout="constrained")
    panels = figure.subplots(1, len(widths), width_ratios=widths)
    name = Path(cube.name).name if cube.name else "Scores"
    figure.suptitle(_plain(f"{name}: {run.title}"), fontweight="bold", parse_math=False)

    # Fewer cells than the panel has dots, so that drawing drops none of them.
    def step_of(shape: tuple[int, ...]) -> int:
        return int(np.ceil(max(shape[0] / (height - 1.3), shape[1] / width) / (0.6 * DPI)))

    scene = whole if run.crop else cube
    overview = pictures.Overview.of(scene, step_of(scene.shape))
    _show(panels[0], overview.colours, scene, f"False colour ({overview.caption})")
    if run.crop:
        corner = cube.origin[1] - 0.5, cube.origin[0] - 0.5
        box = Rectangle(corner, cube.shape[1], cube.shape[0], fill=False, color="#ffe600", lw=1.8)
        panels[0].add_patch(box)
    panels[0].set(xlabel="column", ylabel="row")

    step, last = step_of(cube.shape), 1
    if run.labels is not None:
        title, last = f"Labels ({np.count_nonzero(run.labels):,} pixels)", 2
        _show(
            panels[1], pictures.pooled(run.labels, step), cube, title, cmap="gray", vmin=0, vmax=1
        )
    shown = pictures.pooled(run.scores, step)
    low, high = stretch(shown)
    title = "Scores" if step == 1 else f"Scores (highest of each {step} × {step})"
    image = _show(panels[last], shown, cube, title, cmap=_SCORES, vmin=low, vmax=high)
    figure.colorbar(image, cax=panels[last].inset_axes((1.03, 0, 0.045, 1)), extend="max")
    if roc:
        rates = np.geomspace(min(1 / roc.background.size, 0.01), 1, 1000)
        curve = {f"AUC {roc.auc:.4f}": roc.detection_rate(rates)}
        _draw_curves(panels[-1], rates, curve, [_ACCENT])
    return figure


def scene_figure(picture: ScenePicture) -> Figure:
    """A scene's maps side by side, beside their ROC curves."""
    images = {"False colour": picture.colours, "Labels": picture.labels}
    count = len(images) + len(picture.maps)
    columns = count if count <= 5 else min(-(-count // 2), 6)
    rows = -(-count // columns)
    aspect = float(np.clip(picture.labels.shape[0] / picture.labels.shape[1], 0.5, 2))
    size = (2.1 * columns + 4.6, max(rows * (2.1 * aspect + 0.4), 3.6) + 0.5)
    figure = Figure(figsize=size, layout="constrained")
    left, right = figure.subfigures(1, 2, False, width_ratios=(2.1 * columns, 4.6))[0]
    panels = left.subplots(rows, columns, squeeze=False).ravel()
    for panel in panels:
        panel.set_axis_off()
    for panel, (title, image) in zip(
        panels, [*images.items(), *picture.maps.items()], strict=False
    ):
        colours = "gray" if image.dtype == bool else _SCORES
        panel.imshow(image, cmap=colours, vmin=0, vmax=1, interpolation="nearest")
        panel.set_title(_plain(title), fontsize=9, parse_math=False)
    curves = {f"{name}  {picture.aucs[name]:.3f}": curve for name, curve in picture.curves.items()}
    _draw_curves(right.subplots(), FALSE_ALARM_GRID, curves, colormaps["tab10"](np.arange(10)))
    figure.suptitle(_plain(picture.title), fontweight="bold", parse_math=False)
    return figure


def _plain(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _show(panel: Any, image: Numbers, cube: Any, title: str, **style: Any) -> Any:
    (top, left), (rows, columns) = cube.origin, cube.shape[:2]
    extent = (left - 0.5, left + columns - 0.5, top + rows - 0.5, top - 0.5)
    aspect = "equal" if 1 / 12 < rows / columns < 12 else "auto"
    panel.set_facecolor(UNSCORED)
    panel.set_title(title, fontsize=10)
    panel.tick_params(labelsize=8)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(
            MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10])
        )
    panel.spines[:].set_position(("outward", 0.6))  # the frame must not cover the edge pixels
    return panel.imshow(image, extent=extent, aspect=aspect, interpolation="nearest", **style)


def _draw_curves(panel: Any, rates: Numbers, curves: dict[str, Numbers], colours: Any) -> None:
    panel.plot(rates, rates, color="#999999", lw=0.8, ls=":")
    lines = [
        panel.plot(rates, curve, color=colours[k % len(colours)], ls=("-", "--")[k // 10 % 2])[0]
        for k, curve in enumerate(curves.values())
    ]
    panel.set(xscale="log", xlim=(rates[0], 1), ylim=(-0.02, 1.02))
    panel.set(xlabel="false-alarm rate", ylabel="detection rate")
    panel.set_title("ROC", fontsize=10)
    panel.tick_params(labelsize=8)
    panel.grid(alpha=0.25)
    panel.spines[["top", "right"]].set_visible(False)
    # Labels are set afterwards, because the legend hides those that begin with an underscore.
    legend = panel.legend(
        lines,
        ["x"] * len(lines),
        fontsize=8,
        loc="best" if len(lines) > 1 else "lower right",
        framealpha=0.8,
    )
    for text, label in zip(legend.get_texts(), curves, strict=True):
        text.set(text=_plain(label), parse_math=False)
