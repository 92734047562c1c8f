"""Drawing on matplotlib's axes."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arrays import Reals, reals
from ._extras import needs
from ._native import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._native import _Section

_AXES = ("x", "y", "z")
# A domain that is this much longer than wide is stretched.
_SLENDEREST = 25
# Steps count as equal if the largest is below this multiple of the smallest.
_EVEN = 1.5


def _axes(ax: "Axes | None", **options: Any) -> "Axes":
    if ax is not None:
        return ax
    with needs("plot"):
        from matplotlib import pyplot
    new: Axes = pyplot.figure(layout="constrained").add_subplot(**options)
    return new


def _scale(values: Reals) -> str:
    """Logarithmic if the values lie in equal ratios, and more nearly so than in equal steps."""
    if len(values) < 3 or values.min() <= 0:
        return "linear"
    steps, ratios = (np.diff(np.sort(it)) for it in (values, np.log(values)))
    is_even = ratios.max() / ratios.min() < min(steps.max() / steps.min(), _EVEN)
    return "log" if is_even else "linear"


def band(
    ax: "Axes | None",
    across: tuple[str, Reals],
    mean: tuple[str, Reals],
    quantiles: Mapping[float, Reals],
    style: dict[str, Any],
) -> "Axes":
    """A mean, and the band between the outer quantiles. A single run is a point with a bar."""
    ax, order = _axes(ax), np.argsort(across[1])
    x, is_single = across[1][order], len(order) == 1
    defaults: dict[str, Any] = {"label": "mean", "marker": "o" if is_single else None}
    (line,) = ax.plot(x, mean[1][order], **defaults | style)
    if len(quantiles) > 1:
        low, high = min(quantiles), max(quantiles)
        label = None if "label" in style else f"{100 * low:g} % to {100 * high:g} %"
        ends, width = (quantiles[low][order], quantiles[high][order]), 6 if is_single else 0
        ax.fill_between(x, *ends, color=line.get_color(), alpha=0.25, linewidth=width, label=label)
    ax.set(xlabel=across[0], ylabel=mean[0], xscale=_scale(x))
    ax.legend()
    return ax


def chart(
    ax: "Axes | None",
    axes: Sequence[tuple[str, Reals]],
    mean: tuple[str, Reals],
    style: dict[str, Any],
) -> "Axes":
    """A mean over two axes, of which the second runs fastest."""
    ax, ((y_name, y), (x_name, x)) = _axes(ax), axes
    values = mean[1].reshape(len(y), len(x))[np.ix_(np.argsort(y), np.argsort(x))]
    ax.figure.colorbar(ax.pcolormesh(np.sort(x), np.sort(y), values, **style), ax=ax, label=mean[0])
    ax.set(xlabel=x_name, ylabel=y_name, xscale=_scale(x), yscale=_scale(y))
    return ax


def ladder(
    ax: "Axes | None", mean: Reals, quantiles: Mapping[float, Reals], style: dict[str, Any]
) -> "Axes":
    """Some frequencies one above the other, each with a bar between its outer quantiles."""
    ax, numbers = _axes(ax), 1 + np.arange(len(mean))
    defaults: dict[str, Any] = {"marker": "o", "linestyle": "none"}
    (line,) = ax.plot(mean, numbers, **defaults | style)
    if quantiles:
        ends = quantiles[min(quantiles)], quantiles[max(quantiles)]
        ax.hlines(numbers, *ends, color=line.get_color())
    ax.set(xlabel="frequency (Hz)", ylabel="number of the mode")
    return ax


def far_field(ax: "Axes | None", angles: Reals, mean: Reals, std: Reals) -> "Axes":
    ax = _axes(ax, projection="polar")
    if ax.name == "polar":
        angles = np.radians(angles)
    else:
        ax.set_xlabel("angle (degrees)")
    ax.plot(angles, mean, label="|mean|")
    ax.plot(angles, std, label="std")
    ax.legend()
    return ax


def field(
    ax: "Axes | None",
    solution: Solution,
    halves: Sequence[Reals],
    plane: Mapping[str, float] | None,
    captions: tuple[str, str],
    style: dict[str, Any],
) -> "Axes":
    """A field with the outlines of walls and regions. `captions` are the title and the bar's.

    `halves` holds its values at the nodes, and may hold those across the axis of revolution too.
    """
    nodes, (title, label) = solution.nodes(), captions
    normal, level = _plane(nodes, plane)
    section = solution.section(halves[0], normal, level)
    if len(halves) > 1:
        section = _joined(section, solution.section(halves[1], normal, level), solution.radial)
    points, triangles, values = section["points"], section["triangles"], section["values"]
    if len(triangles) == 0:
        raise ValueError(f"plane: no cell lies at {_AXES[normal]} = {level:g}")
    shown = values[triangles][np.isfinite(values[triangles])]
    defaults: dict[str, Any] = {"triangles": triangles, "shading": "gouraud", "rasterized": True}
    # Elements of high order may dip below zero between nodes at which the field does not.
    is_signed = shown.size > 0 and shown.min() < -0.05 * shown.max()
    if is_signed and not style.keys() & {"norm", "vmin", "vmax"}:
        defaults |= {"cmap": "RdBu_r", "vmin": -abs(shown).max(), "vmax": abs(shown).max()}

    ax = _axes(ax)
    colours = ax.tripcolor(points[:, 0], points[:, 1], values, **defaults | style)
    gaps = np.full((len(section["outline"]), 1, 2), np.nan)
    ax.plot(*np.hstack([section["outline"], gaps]).reshape(-1, 2).T, "k", lw=0.6, snap=False)
    corners = points[triangles].reshape(-1, 2)
    low, high = corners.min(axis=0), corners.max(axis=0)
    width, height = high - low
    radius = solution.radial if len(halves) == 1 else None
    names = ["r" if axis == radius else _AXES[axis] for axis in section["axes"]]
    title += f", {_AXES[normal]} = {level:.3g}" if nodes.shape[1] == 3 else ""
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=names[0], ylabel=names[1])
    ax.set(
        title=title, aspect="equal" if 1 / _SLENDEREST < width / height < _SLENDEREST else "auto"
    )
    side = "bottom" if width > 2 * height else "right"
    ax.figure.colorbar(colours, ax=ax, label=label, location=side)
    return ax


def _joined(own: "_Section", other: "_Section", radial: int | None) -> "_Section":
    """One half of a body of revolution, and the mirror image of another. The axis is no wall."""
    signs = np.where(np.arange(2) == radial, -1, 1)
    radii = abs(own["outline"][..., signs < 0]).max(axis=(1, 2))
    outline = own["outline"][radii > 1e-9 * radii.max()]
    return {
        "axes": own["axes"],
        "values": np.concatenate([own["values"], other["values"]]),
        "points": np.vstack([own["points"], signs * other["points"]]),
        "triangles": np.vstack([own["triangles"], other["triangles"] + len(own["points"])]),
        "outline": np.vstack([outline, signs * outline]),
    }


def _plane(nodes: Reals, plane: Mapping[str, float] | None) -> tuple[int, float]:
    """The number of the coordinate that is constant on a slice, and its value."""
    if plane is None:
        low, high = nodes.min(axis=0), nodes.max(axis=0)
        # The margin picks z where a round solid is as thin in y.
        normal = int(np.flatnonzero(high - low < 1.05 * min(high - low))[-1])
        middle = (low + high)[normal] / 2
        return normal, 0.0 if abs(middle) < 0.01 * (high - low)[normal] else float(middle)
    if nodes.shape[1] == 2:
        raise ValueError("plane: the mesh is planar, and is drawn whole")
    if not (isinstance(plane, Mapping) and len(plane) == 1 and plane.keys() <= set(_AXES)):
        raise ValueError(f"plane: expected one coordinate, as in {{'z': 0}}, not {plane!r}")
    ((name, level),) = plane.items()
    return _AXES.index(name), float(reals(level, f"plane.{name}"))
