"""The results of a whole job."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _plots, _tables
from ._arrays import Reals
from ._extras import needs
from ._problem import StrPath
from ._run import Run, is_listed, read_summary
from ._surrogate import Values, Variable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Quantity:
    """The statistics of a real output, each with a value for each run, or NaN where it has none.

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


class Result(_tables.Readable):
    """What `solve` gives for a problem. It prints as the command's tables.

    Attributes:
        summary: What ``summary.json`` holds.
        runs: A `Run` for each wavenumber, in the problem's order.
    """

    def __init__(
        self, summary: dict[str, Any], solutions: Sequence[_native.Solution | None]
    ) -> None:
        self.summary = summary
        pairs = zip(summary["runs"], solutions, strict=True)
        self.runs = [Run(run, it, summary["sampling"]["reference"]) for run, it in pairs]

    @classmethod
    def load(cls, folder: StrPath) -> Self:
        """Open the output folder of a problem, with such solutions as were stored in it."""
        summary = read_summary(Path(folder, "summary.json"))
        if "fingerprint" not in summary:
            raise ValueError(f"{folder}: this is not the output of a problem")
        stored = {}
        for file in [Path(folder, "solution.npz"), *Path(folder).glob("runs/*/solution.npz")]:
            beside = file.with_name("summary.json")
            job = read_summary(beside) if beside.is_file() else {}
            if is_listed(file, job) and job["fingerprint"] == summary["fingerprint"]:
                stored[job["runs"][0]["wavenumber"]] = _native.Solution.load(file)
        return cls(summary, [stored.get(run["wavenumber"]) for run in summary["runs"]])

    @property
    def converged(self) -> bool:
        """Whether every run did."""
        return all(run.summary["converged"] for run in self.runs)

    @property
    def wavenumbers(self) -> Reals:
        """The wavenumber of each run."""
        return np.array([run.wavenumber for run in self.runs])

    @property
    def frequencies(self) -> Reals | None:
        """The frequency of each run in Hz, if the problem is stated by frequencies."""
        frequencies = [run.frequency for run in self.runs]
        return None if None in frequencies else np.array(frequencies)

    def quantity(self, name: str) -> Quantity:
        """A quantity across the runs. The level at a probe is ``NAME_db``.

        >>> silencer = stochelm.Problem.from_file("docs/examples/round-silencer.toml")
        >>> result = stochelm.solve(silencer.replace(frequency=[250, 500]))
        >>> loss = result.quantity("transmission_loss_db")
        >>> loss.quantiles[0.05] < loss.mean
        array([ True,  True])
        """
        if name not in (names := self._quantity_names()):
            raise ValueError(f"there is no quantity {name!r}; the result has {names}")
        each = [_tables.real_outputs(run.summary).get(name) for run in self.runs]

        def across(key: str, part: int | str | None = None) -> Reals:
            figures = (it and it.get(key) for it in each)
            parts = [it if part is None else it[part] if it else None for it in figures]
            return np.array(parts, dtype=np.float64)

        entries = [entry["name"] for entry in self.summary["random_entries"]]
        probabilities = enumerate(self.summary["sampling"]["quantiles"])
        return Quantity(
            name,
            mean=across("mean"),
            std=across("std"),
            quantiles={p: across("quantiles", index) for index, p in probabilities},
            sobol_first={entry: across("sobol_first", entry) for entry in entries},
            sobol_total={entry: across("sobol_total", entry) for entry in entries},
            within_limits=across("yield"),
        )

    def _quantity_names(self) -> list[str]:
        return list({name: 0 for run in self.runs for name in _tables.real_outputs(run.summary)})

    def _solved(self) -> list[Run]:
        """The runs that did not fail."""
        return [run for run in self.runs if "error" not in run.summary] or self.runs

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The inputs of `evaluate`, which all runs share."""
        return self._solved()[0].variables

    def sample(self, count: int, seed: int = 0) -> dict[str, Reals]:
        """Draw so many random values of each variable, for `evaluate`."""
        # A run that was sampled in blocks takes only its own draws, and any other takes those too.
        choosiest = min(self._solved(), key=lambda run: run._solution.kept_draws or math.inf)
        return choosiest.sample(count, seed)

    def evaluate(self, values: Values = None, /, **named: ArrayLike) -> dict[str, NDArray[Any]]:
        """`Run.evaluate` at every run, along a new last axis. An output is NaN at a run without it."""
        found = {run: run.evaluate(values, **named) for run in self._solved()}
        each = [found.get(run, {}) for run in self.runs]
        outputs = {name: it for of_run in each for name, it in of_run.items()}
        return {
            name: np.stack([it[name] if name in it else like * np.nan for it in each], axis=-1)
            for name, like in outputs.items()
        }

    def to_pandas(
        self, table: Literal["quantities", "probes", "bands", "runs"] = "quantities"
    ) -> Any:
        """A ``pandas.DataFrame``.

        Args:
            table: Whether to have a row for each quantity of each run, for each probe of each run,
                for each quantity of each band, or for each run with the solver's figures.
        """
        if table not in _tables.TABLES:
            raise ValueError(f"table: expected one of {list(_tables.TABLES)}, not {table!r}")
        with needs("pandas"):
            import pandas
        return pandas.DataFrame(_tables.TABLES[table](self.summary))

    def plot(self, quantity: str | None = None, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw a quantity's mean against the frequency, with the band between its outer quantiles.

        Args:
            quantity: A name that `quantity` takes. The default is the first that there is.
            **style: For matplotlib's `plot`.
        """
        if quantity is None and not self._quantity_names():
            raise ValueError("there is no quantity to draw; add a probe, a port or a far field")
        drawn = self.quantity(self._quantity_names()[0] if quantity is None else quantity)
        if self.frequencies is None:
            across = ("wavenumber", self.wavenumbers)
        else:
            across = ("frequency (Hz)", self.frequencies)
        return _plots.band(ax, across, (drawn.name, drawn.mean), drawn.quantiles, style)

    def __repr__(self) -> str:
        converged = sum(run.summary["converged"] for run in self.runs)
        return f"<Result: {converged} of {len(self.runs)} runs converged>"

    def __str__(self) -> str:
        return _native.describe(json.dumps(self.summary)).rstrip()
