"""A summary as arrays over the axes of its sweep."""

from typing import Any

import numpy as np

from . import _tables
from ._arrays import Reals
from ._extras import needs


def axes(summary: _tables.Json) -> list[tuple[str, Reals]]:
    """The name and the values of each axis. The last one runs fastest."""
    runs = summary["runs"]
    swept = [(it["name"], np.array(it["values"])) for it in summary.get("sweeps", [])]
    stated = next(key for key in ("frequency", "wavelength", "wavenumber") if key in runs[0])
    values = list(dict.fromkeys(run[stated] for run in runs))
    if len(runs) != len(values) * np.prod([len(it) for _, it in swept]):
        raise ValueError("some runs of the sweep are pending; solve those first")
    return [*swept, (stated, np.array(values))]


def dataset(summary: _tables.Json) -> Any:
    with needs("xarray"):
        import xarray
    coordinates: dict[str, Any] = dict(axes(summary))
    shape = [len(it) for it in coordinates.values()]
    runs = [
        {name: _tables.statistics(summary, it) for name, it in _tables.real_outputs(run).items()}
        for run in summary["runs"]
    ]
    names = dict.fromkeys(name for run in runs for name in run)
    kinds = list(dict.fromkeys(kind for run in runs for it in run.values() for kind in it))
    coordinates["statistic"] = kinds

    def array(name: str) -> Reals:
        rows = [[run.get(name, {}).get(kind, np.nan) for kind in kinds] for run in runs]
        return np.reshape(rows, [*shape, len(kinds)])

    return xarray.Dataset({name: (list(coordinates), array(name)) for name in names}, coordinates)
