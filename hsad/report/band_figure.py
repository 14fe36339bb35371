"""Each band's mean, spread and noise, with the dropped bands marked."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._types import Floats
from ..image.cube import Cube
from ..screening.report import BandStatistics

_REASON_COLOURS = ("#e4572e", "#8a8f98", "#f2b134", "#7d5ba6", "#4f9d69")


def band_figure(cube: Cube, statistics: BandStatistics) -> Figure:
    """Two panels over wavelength, or over band numbers where wavelengths are not known."""
    figure = Figure(figsize=(10, 6), layout="constrained")
    top, bottom = figure.subplots(2, 1, sharex=True)
    known = cube.wavelengths is not None
    axis = np.arange(cube.shape[2], dtype=float) if cube.wavelengths is None else cube.wavelengths
    step = float(np.median(np.abs(np.diff(axis)))) if len(axis) > 1 else 1.0

    def draw(panel: Axes, values: Floats, label: str, colour: str) -> None:
        # A line must not bridge a gap in the wavelengths.
        breaks = np.flatnonzero(np.abs(np.diff(axis)) > 3 * step) + 1
        x, y = np.insert(axis, breaks, np.nan), np.insert(values, breaks, np.nan)
        panel.plot(x, y, ".-", color=colour, label=label, lw=1, ms=2.5)

    draw(top, statistics.mean, "mean", "#1f6fb2")
    draw(bottom, statistics.spread, "spread", "#1f6fb2")
    if np.isfinite(statistics.noise).any():
        draw(bottom, statistics.noise, "noise", "#222222")
    if (statistics.spread > 0).any():
        bottom.set_yscale("log")
    reasons = sorted(cube.dropped_by_reason.items(), key=lambda item: item[0] != "noisy")
    for k, (reason, bands) in enumerate(reasons):
        colour = _REASON_COLOURS[k % len(_REASON_COLOURS)]
        for panel in (top, bottom):
            panel.broken_barh(
                [(axis[band] - step / 2, step) for band in bands],
                (0, 1),
                transform=panel.get_xaxis_transform(),
                color=colour,
                alpha=0.3,
                lw=0,
                label=f"dropped: {reason} ({len(bands)})" if panel is top else None,
            )
    top.set_ylabel("mean")
    bottom.set(ylabel="standard deviation", xlabel="wavelength (nm)" if known else "band")
    for panel in (top, bottom):
        panel.grid(alpha=0.25)
        panel.spines[["top", "right"]].set_visible(False)
        panel.legend(fontsize=9, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    name = "".join(c if c.isprintable() else "?" for c in Path(cube.name or "Cube").name)
    title = f"{name}: {len(cube.bands)} of {cube.shape[2]} bands in use"
    figure.suptitle(title, fontweight="bold", parse_math=False)
    return figure
