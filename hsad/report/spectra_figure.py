"""A library's spectra in one plot."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._types import Floats
from ..io.spectra.spectra import Spectra

_MOST_NAMED, _MOST_DRAWN = 10, 500


def spectra_figure(spectra: Spectra, name: str) -> Figure:
    """The first few are named and coloured, and the rest are grey."""
    figure = Figure(figsize=(10, 5), layout="constrained")
    panel = figure.subplots()
    known = spectra.wavelengths is not None
    at = np.arange(spectra.values.shape[1]) if spectra.wavelengths is None else spectra.wavelengths
    drawn = spectra.values[:_MOST_DRAWN]
    style = ".-" if len(at) < 60 else "-"
    if len(drawn) > _MOST_NAMED:
        panel.plot(at, drawn[_MOST_NAMED:].T, style, color="#c4c9cf", lw=0.6)
    lines = [
        panel.plot(at, row, style, color=colormaps["tab10"](k), lw=1.2)[0]
        for k, row in enumerate(drawn[:_MOST_NAMED])
    ]
    _frame_the_bulk(panel, drawn)
    names = [_printable(one)[:40] for one in spectra.names[:_MOST_NAMED]]
    legend = panel.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text in legend.get_texts():
        text.set(parse_math=False, fontsize=9)
    quantities = {one or "value" for one in spectra.quantities}
    panel.set_ylabel(_printable(", ".join(sorted(quantities))), parse_math=False)
    panel.set_xlabel("wavelength (nm)" if known else "band")
    panel.grid(alpha=0.25)
    panel.spines[["top", "right"]].set_visible(False)
    part = f": the first {len(drawn)} of {len(spectra):,}" if len(drawn) < len(spectra) else ""
    figure.suptitle(_printable(name) + part, fontweight="bold", parse_math=False)
    return figure


def _frame_the_bulk(panel: Axes, values: Floats) -> None:
    """Where the lamp or the sky is dark a ratio runs wild, and would flatten all the rest."""
    values = values[np.isfinite(values)]
    if values.size < 200:
        return
    low, high = np.percentile(values, [5, 95])
    reach = high - low
    if reach and np.ptp(values) > 10 * reach:
        panel.set_ylim(max(values.min(), low - reach), min(values.max(), high + reach))
        panel.set_title("Extreme values run off the plot.", fontsize=9, loc="right")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)
