"""A calibration on matplotlib's axes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _labelled, _plots
from ._arrays import Reals
from ._extras import needs

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DOTS = 1000


def fit(ax: "Axes | None", summary: Mapping[str, Any], index: int) -> "Axes":
    """The data of one measurement as dots, on the band of their prediction."""
    measurement, (axis, _) = summary["measurements"][index], _labelled.axes(summary)[-1]
    across = ("frequency (Hz)" if axis == "frequency" else axis, np.array(measurement["at"]))
    is_complex = "imaginary" in measurement
    for name in ("real", "imaginary") if is_complex else ("real",):
        part = measurement[name]
        mean = (measurement["quantity"], np.array(part["mean"]))
        band = dict(zip((0.05, 0.95), np.transpose(part["band"]), strict=True))
        label = f"{name} part" if is_complex else "predicted"
        ax = _plots.band(ax, across, mean, band, {"label": label})
        colour = ax.lines[-1].get_color()
        ax.plot(across[1], part["measured"], "o", markersize=3, color=colour)
    assert ax is not None
    return ax


def pairs(figure: "Figure | None", samples: Mapping[str, Reals]) -> "Figure":
    """Histograms on the diagonal, and dots below it."""
    names = list(samples)
    if figure is None:
        with needs("plot"):
            from matplotlib import pyplot
        figure = pyplot.figure(figsize=(1 + 2 * len(names),) * 2, layout="constrained")
    grid = figure.add_gridspec(len(names), len(names))
    for row, y in enumerate(names):
        for column, x in enumerate(names[: row + 1]):
            ax = figure.add_subplot(grid[row, column])
            if row == column:
                ax.hist(samples[x], bins=32)
                ax.set_yticks([])
            else:
                ax.plot(samples[x][:_DOTS], samples[y][:_DOTS], ".", markersize=2)
            ax.set_xlabel(x if row == len(names) - 1 else "")
            ax.set_ylabel(y if column == 0 < row else "")
    return figure
