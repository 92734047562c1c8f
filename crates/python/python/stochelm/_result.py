"""The results of a whole job."""

import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

import numpy as np

from . import _native, _plots, _tables
from ._arrays import Reals, reals
from ._evaluator import Outputs, Values, Variable
from ._extras import needs
from ._problem import StrPath
from ._run import Run, is_listed, read_summary, run_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Key = TypeVar("_Key")
# The runs between those of the sweep that are kept for the next call.
_KEPT_RUNS = 1024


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
        self,
        summary: dict[str, Any],
        solutions: Sequence[_native.Solution | None],
        band: _native.Surrogate | None = None,
    ) -> None:
        self.summary = summary
        self._band = band
        self._between: dict[float, Run] = {}
        pairs = zip(summary["runs"], solutions, strict=True)
        self.runs = [Run(run, it, summary["sampling"]["reference"], band) for run, it in pairs]

    def __reduce__(self) -> tuple[Any, ...]:
        band = self._band
        # A run on a basis of the band is quicker to solve again than to store.
        own = [None if band and band.has_basis_at(it.wavenumber) else it._kept for it in self.runs]
        return Result, (self.summary, own, band)

    @classmethod
    def load(cls, folder: StrPath) -> Self:
        """Open the output folder of a problem, with the solutions or the surrogate stored in it."""
        summary = read_summary(Path(folder, "summary.json"))
        if "fingerprint" not in summary:
            raise ValueError(f"{folder}: this is not the output of a problem")
        stored = {}
        for file in [Path(folder, "solution.npz"), *Path(folder).glob("runs/*/solution.npz")]:
            beside = file.with_name("summary.json")
            job = read_summary(beside) if beside.is_file() else {}
            if is_listed(file, job) and job["fingerprint"] == summary["fingerprint"]:
                stored[job["runs"][0]["wavenumber"]] = _native.Solution.load(file)
        file = Path(folder, "surrogate.npz")
        band = _native.Surrogate.load(file) if is_listed(file, summary) else None
        return cls(summary, [stored.get(run["wavenumber"]) for run in summary["runs"]], band)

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
        return self._gathered(name, each, (len(each),))

    def total(self, name: str) -> Quantity:
        """One of the problem's ``totals``. Each of its figures is an array of no dimensions."""
        if name not in (totals := self.summary.get("totals", {})):
            raise ValueError(f"there is no total {name!r}; the result has {list(totals)}")
        return self._gathered(name, [totals[name]], ())

    def _gathered(self, name: str, each: Sequence[Any], shape: tuple[int, ...]) -> Quantity:
        def across(key: str, part: int | str | None = None) -> Reals:
            figures = (it and it.get(key) for it in each)
            parts = [it if part is None else it[part] if it else None for it in figures]
            return np.array(parts, dtype=np.float64).reshape(shape)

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

    def at(self, *, frequency: float | None = None, wavenumber: float | None = None) -> Run:
        """The run at any frequency or wavenumber in the band, which need not be one of `runs`."""
        if (frequency is None) == (wavenumber is None):
            raise TypeError("give either a frequency or a wavenumber")
        for run in self.runs:
            if run.wavenumber == wavenumber or (wavenumber is None and run.frequency == frequency):
                return run
        if self._band is None:
            raise ValueError(
                "this result has only its own runs; for others, solve a sweep whose problem holds "
                "no function"
            )
        if wavenumber is None:
            wavenumber = self._band.wavenumber(frequency or 0)
        if wavenumber not in self._between:
            while len(self._between) >= _KEPT_RUNS:
                del self._between[next(iter(self._between))]
            self._between[wavenumber] = run_of(self._band.at(wavenumber))
        return self._between[wavenumber]

    def evaluate(self, values: Values = None, /, **named: Any) -> Outputs:
        """`Run.evaluate` at every run, along a new last axis. An output is NaN at a run without it.

        The keyword `frequency` or `wavenumber` takes the place of the runs. It may hold any values
        in the band, and its shape becomes that of the last axes.

        >>> silencer = stochelm.Problem.from_file("docs/examples/round-silencer.toml")
        >>> result = stochelm.solve(silencer.replace(frequency=[400, 450, 500, 550]))
        >>> outputs = result.evaluate(frequency=[410, 523.3], wool=[6000, 8000, 10000])
        >>> outputs["transmission_loss_db"].shape
        (3, 2)
        """
        return self._across(lambda run, rest: run.evaluate(values, **rest), named)

    def error(self, values: Values = None, /, **named: Any) -> Outputs:
        """`Run.error` likewise."""
        return self._across(lambda run, rest: run.error(values, **rest), named)

    def gradient(self, values: Values = None, /, **named: Any) -> dict[str, Outputs]:
        """`Run.gradient` likewise."""

        def flat(run: Run, rest: dict[str, Any]) -> dict[tuple[str, str], Any]:
            outputs = run.gradient(values, **rest).items()
            return {(name, by): it for name, each in outputs for by, it in each.items()}

        found: dict[str, Outputs] = {}
        for (name, variable), it in self._across(flat, named).items():
            found.setdefault(name, {})[variable] = it
        return found

    def _across(
        self, of: Callable[[Run, dict[str, Any]], dict[_Key, Any]], named: dict[str, Any]
    ) -> dict[_Key, Any]:
        """What `of` gives at each run that is asked for, along new last axes."""
        swept = {"frequency", "wavenumber"} - {it.name for it in self.variables}
        given = {key: reals(named.pop(key), key) for key in swept & named.keys()}
        if len(given) > 1:
            raise TypeError("give either a frequency or a wavenumber")
        shape: tuple[int, ...] = (len(self.runs),)
        each = []
        for key, places in given.items():
            shape, each = places.shape, [of(self.at(**{key: it}), named) for it in places.flat]
        if not given:
            found = {run: of(run, named) for run in self._solved()}
            each = [found.get(run, {}) for run in self.runs]
        outputs = {name: it for of_run in each for name, it in of_run.items()}
        return {
            name: np.stack([it.get(name, like * np.nan) for it in each], axis=-1).reshape(
                like.shape + shape
            )
            for name, like in outputs.items()
        }

    def to_pandas(
        self, table: Literal["quantities", "probes", "bands", "totals", "runs"] = "quantities"
    ) -> Any:
        """A ``pandas.DataFrame``.

        Args:
            table: Whether to have a row for each quantity of each run, for each probe of each run,
                for each quantity of each band, for each total, or for each run with the solver's
                figures.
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
