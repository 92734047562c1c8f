"""The results of a whole job."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, TypeVar

import numpy as np

from . import _labelled, _native, _plots, _tables
from ._arrays import Reals, reals
from ._evaluator import Outputs, Values, Variable
from ._extras import needs
from ._impulse import ImpulseResponse, impulse_response
from ._page import Page, Paged
from ._problem import StrPath
from ._quantity import Quantity, gathered
from ._run import Run, is_listed, read_summary, run_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Key = TypeVar("_Key")
# The runs between those of the sweep that are kept for the next call.
_KEPT_RUNS = 1024
_ONE_AXIS = "give either a frequency or a wavenumber, or else a wavelength"


class Result(Paged):
    """What `solve` gives for a problem. It prints as the command's tables, and a notebook shows its
    ``report.html``.

    Attributes:
        summary: What ``summary.json`` holds.
        runs: A `Run` for each value of the swept parameters and each wavenumber, in the problem's
            order. The wavenumber runs fastest.
    """

    def __init__(
        self,
        summary: dict[str, Any],
        solutions: Sequence[_native.Solution | None],
        band: _native.Surrogate | None = None,
        page: Page | None = None,
    ) -> None:
        self.summary = summary
        self._page = page or Page()
        self._band = band
        self._between: dict[tuple[float, ...], Run] = {}
        pairs = zip(summary["runs"], solutions, strict=True)
        self.runs = [Run(run, it, summary["sampling"]["reference"], band) for run, it in pairs]

    def __reduce__(self) -> tuple[Any, ...]:
        # A run on a basis of the band is quicker to solve again than to store.
        own = [
            None if it._band and it._band.has_basis_at(it.wavenumber) else it._kept
            for it in self.runs
        ]
        return Result, (self.summary, own, self._band, self._page)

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
                stored[_place(job["runs"][0])] = _native.Solution.load(file)
        file = Path(folder, "surrogate.npz")
        band = _native.Surrogate.load(file) if is_listed(file, summary) else None
        file = Path(folder, "report.html")
        page = Page(file.read_text("utf-8") if is_listed(file, summary) else None)
        return cls(summary, [stored.get(_place(run)) for run in summary["runs"]], band, page)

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

    @property
    def wavelengths(self) -> Reals | None:
        """The wavelength of each run, if the problem is stated by wavelengths."""
        wavelengths = [run.wavelength for run in self.runs]
        return None if None in wavelengths else np.array(wavelengths)

    @property
    def sweeps(self) -> dict[str, Reals]:
        """The values of each swept parameter."""
        return {it["name"]: np.array(it["values"]) for it in self.summary.get("sweeps", [])}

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
        return gathered(self.summary, name, each, (len(each),))

    def total(self, name: str) -> Quantity:
        """One of the problem's ``totals``. Each of its figures is an array of no dimensions."""
        if name not in (totals := self.summary.get("totals", {})):
            raise ValueError(f"there is no total {name!r}; the result has {list(totals)}")
        return gathered(self.summary, name, [totals[name]], ())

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

    def at(
        self,
        *,
        frequency: float | None = None,
        wavenumber: float | None = None,
        wavelength: float | None = None,
        **swept: float,
    ) -> Run:
        """The run anywhere in the band, which need not be one of `runs`.

        Each swept parameter takes one of its values as a keyword.
        """
        row = self._row(swept, is_whole=True)
        given = [it for it in (frequency, wavenumber, wavelength) if it is not None]
        if len(given) > 1 or (not given and len(row) > 1):
            raise TypeError(_ONE_AXIS)
        if wavelength is not None:
            wavenumber = math.tau / wavelength
        for run in row:
            if not given or run.wavenumber == wavenumber or run.frequency == frequency is not None:
                return run
        band = self._band_of(row[0])
        if wavenumber is None:
            wavenumber = band.wavenumber(frequency or 0)
        place = (wavenumber, *row[0].parameters.values())
        if place not in self._between:
            while len(self._between) >= _KEPT_RUNS:
                del self._between[next(iter(self._between))]
            self._between[place] = run_of(band.at(wavenumber))
        return self._between[place]

    def _row(self, swept: Mapping[str, Any], *, is_whole: bool) -> list[Run]:
        """The runs at some values of the swept parameters, or at one value of each."""
        runs, sweeps = self.runs, self.sweeps
        for name, value in swept.items():
            if name not in sweeps:
                raise TypeError(f"no parameter {name!r} is swept; the result has {list(sweeps)}")
            if (own := reals(value, name)).ndim > 0:
                raise ValueError(f"{name}: expected one value of its sweep")
            nearest = sweeps[name][np.argmin(abs(sweeps[name] - own))]
            if not math.isclose(nearest, own, rel_tol=1e-6, abs_tol=1e-12):
                raise ValueError(f"{name}: the nearest value of its sweep is {nearest:g}")
            runs = [run for run in runs if run.parameters[name] == nearest]
        missing = [name for name, it in sweeps.items() if name not in swept and len(it) > 1]
        if is_whole and missing:
            raise TypeError(f"the problem sweeps {missing}; give each of those one of its values")
        return runs

    def _band_of(self, run: Run) -> _native.Surrogate:
        if self._band is None:
            raise ValueError(
                "this result has only its own runs; for others, solve a sweep whose problem holds "
                "no function"
            )
        return self._band.select(list(run.parameters.items()))

    def impulse_response(
        self,
        values: Mapping[str, float] | None = None,
        /,
        *,
        rate: int | None = None,
        samples: int = 128,
        wav: StrPath | None = None,
        **named: float,
    ) -> ImpulseResponse:
        """The response of each probe to an impulse, within the band of the sweep.

        Args:
            values, **named: The values of parameters. A random one has its mean by default.
            rate: Samples per second. The default is 48,000, or more if the band needs it.
            samples: The realisations behind the statistics of the decay times.
            wav: A file to write, with a channel for each probe.
        """
        given = {**(values or {}), **named}
        swept = {name: given.pop(name) for name in self.sweeps.keys() & given.keys()}
        band = self._band_of(self._row(swept, is_whole=True)[0])
        return impulse_response(self.summary, band, given, (rate, samples), wav)

    def evaluate(self, values: Values = None, /, **named: Any) -> Outputs:
        """`Run.evaluate` at every run, along a new last axis. An output is NaN at a run without it.

        The keyword `frequency`, `wavelength` or `wavenumber` takes the place of the runs. It may
        hold any values in the band, and its shape becomes that of the last axes. A swept parameter
        with one of its values picks the runs that have that.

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
        axes = {"frequency", "wavenumber", "wavelength"} - {it.name for it in self.variables}
        given = {key: reals(named.pop(key), key) for key in axes & named.keys()}
        if len(given) > 1:
            raise TypeError(_ONE_AXIS)
        swept = {name: named.pop(name) for name in self.sweeps.keys() & named.keys()}
        runs = self._row(swept, is_whole=bool(given))
        shape: tuple[int, ...] = (len(runs),)
        each = []
        for key, places in given.items():
            shape = places.shape
            each = [of(self.at(**{key: it}, **swept), named) for it in places.flat]
        if not given:
            solved = set(self._solved())
            each = [of(run, named) if run in solved else {} for run in runs]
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

    def to_xarray(self) -> Any:
        """An ``xarray.Dataset`` with a variable for each name that `quantity` takes.

        Its dimensions are the swept parameters, then ``frequency``, ``wavelength`` or
        ``wavenumber``, and then ``statistic``. That holds the columns of `to_pandas`, such as
        ``mean``, ``std`` and ``q0.05``.
        """
        return _labelled.dataset(self.summary)

    def plot(self, quantity: str | None = None, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw a quantity's mean against the frequency, with the band between its outer quantiles.

        A swept parameter takes the place of a single frequency. Two axes give a map of the mean.

        Args:
            quantity: A name that `quantity` takes. The default is the first that there is.
            **style: For matplotlib's `plot`, or for its `pcolormesh`.
        """
        if quantity is None and not self._quantity_names():
            raise ValueError("there is no quantity to draw; add a probe, a port or a far field")
        drawn = self.quantity(self._quantity_names()[0] if quantity is None else quantity)
        every = _labelled.axes(self.summary)
        axes = [it for it in every if len(it[1]) > 1] or every[-1:]
        axes = [("frequency (Hz)" if name == "frequency" else name, it) for name, it in axes]
        if len(axes) > 2:
            raise ValueError("the sweep has more than two axes; pick a slice of `to_xarray`")
        if len(axes) == 2:
            return _plots.chart(ax, axes, (drawn.name, drawn.mean), style)
        return _plots.band(ax, axes[0], (drawn.name, drawn.mean), drawn.quantiles, style)

    def __repr__(self) -> str:
        converged = sum(run.summary["converged"] for run in self.runs)
        return f"<Result: {converged} of {len(self.runs)} runs converged>"

    def __str__(self) -> str:
        return _native.describe(json.dumps(self.summary)).rstrip()


def _place(run: Mapping[str, Any]) -> tuple[float, ...]:
    return run["wavenumber"], *run.get("parameters", {}).values()
