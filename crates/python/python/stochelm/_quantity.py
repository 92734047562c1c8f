"""The statistics of a real output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Reals


@dataclass(frozen=True, eq=False)
class Quantity:
    """The statistics of a real output, each with a value for each run or mode, or NaN where it has none.

    Attributes:
        quantiles: By their probability.
        sobol_first, sobol_total: By the name of a parameter or a random entry.
        within_limits: The yield: the chance of meeting the limits that hold at the run.
    """

    name: str
    mean: Reals
    std: Reals
    quantiles: dict[float, Reals]
    sobol_first: dict[str, Reals]
    sobol_total: dict[str, Reals]
    within_limits: Reals


def gathered(
    summary: Mapping[str, Any], name: str, each: Sequence[Any], shape: tuple[int, ...]
) -> Quantity:
    """From the entries of a summary, which are None where there is no such quantity."""

    def across(key: str, part: int | str | None = None) -> Reals:
        figures = (it and it.get(key) for it in each)
        parts = [it if part is None else it[part] if it else None for it in figures]
        return np.array(parts, dtype=np.float64).reshape(shape)

    entries = [entry["name"] for entry in summary["random_entries"]]
    probabilities = enumerate(summary["sampling"]["quantiles"])
    return Quantity(
        name,
        mean=across("mean"),
        std=across("std"),
        quantiles={p: across("quantiles", index) for index, p in probabilities},
        sobol_first={entry: across("sobol_first", entry) for entry in entries},
        sobol_total={entry: across("sobol_total", entry) for entry in entries},
        within_limits=across("yield"),
    )
