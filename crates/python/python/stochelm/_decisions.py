"""From measurements to a design."""

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from . import _decision_plots, _native, _progress
from ._arrays import Reals
from ._page import Page, Paged
from ._problem import Problem, StrPath
from ._result import Result
from ._solve import check_problem_arguments
from ._warnings import warn_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class _Decision(Paged):
    result: Result
    _text: str = field(repr=False)
    _page: Page = field(repr=False)

    @property
    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds."""
        return self.result.summary

    def __str__(self) -> str:
        return self._text.rstrip()


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(_Decision):
    """What `calibrate` gives. It prints as the command's tables, and a notebook shows its page.

    Attributes:
        samples: The draws of each parameter from the posterior, which belong together row by row.
        result: The problem solved under the posterior.
    """

    samples: dict[str, Reals]

    @property
    def parameters(self) -> dict[str, dict[str, Reals]]:
        """The posterior as the `parameters` of another problem."""
        return {name: {"samples": it} for name, it in self.samples.items()}

    def plot(self, measurement: int = 0, ax: "Axes | None" = None) -> "Axes":
        """Draw the measurement with this index, and the band that the posterior predicts for it."""
        return _decision_plots.fit(ax, self.summary, measurement)

    def plot_pairs(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the histogram of each parameter, and the samples of each pair."""
        return _decision_plots.pairs(figure, self.samples)

    def __repr__(self) -> str:
        each = (f"{name} = {it.mean():.4g} ± {it.std():.2g}" for name, it in self.samples.items())
        return f"<Calibration: {', '.join(each)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Optimum(_Decision):
    """What `optimise` gives. It prints as the command's tables, and a notebook shows its page.

    Attributes:
        problem: The problem whose design variables have their best values.
        result: That problem, solved on a fresh mesh.
        before: The statistics of the problem as it was stated, unless time ran out.
    """

    problem: Problem
    before: Result | None

    @property
    def design(self) -> dict[str, float]:
        """The best value of each design variable. It serves as `parameters` of another problem."""
        return dict(self.summary["design"])

    def plot(self, quantity: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw a quantity before and after, as `Result.plot` does."""
        if self.before is not None:
            ax = self.before.plot(quantity, ax, label="before", color="grey")
        return self.result.plot(quantity, ax, label="after")

    def __repr__(self) -> str:
        return f"<Optimum: {', '.join(f'{name} = {it:.4g}' for name, it in self.design.items())}>"


def calibrate(
    problem: Problem,
    out: StrPath | None = None,
    *,
    threads: int | None = None,
    progress: bool | None = None,
) -> Calibration:
    """Find the posterior of the random parameters, given the problem's `measurement`.

    The arguments are those of `solve`. The first Ctrl-C gives the best result so far.

    >>> duct = stochelm.Problem(
    ...     wavenumber=[1, 2],
    ...     mesh={"shape": "rectangle", "size": [1, 0.1]},
    ...     parameters={"n": {"distribution": "uniform", "range": [1, 1.5]}},
    ...     medium={"refractive_index": "n"},
    ...     boundary={"left": {"type": "port", "incident": 1}, "right": {"type": "port"}},
    ...     measurement={
    ...         "quantity": "amplitude_right_0",
    ...         "at": [1, 2],
    ...         "values": np.exp([-1.2j, -2.4j]),
    ...         "noise": 0.01,
    ...     },
    ... )
    >>> print(stochelm.calibrate(duct).samples["n"].mean().round(2))
    1.2

    Raises:
        ValueError: If the problem cannot be calibrated, or its data are in other units.
        OSError: If writing a file fails.
    """
    check_problem_arguments(problem, out, threads)
    with _progress.shown(progress) as show:
        solved, samples, text = _native.calibrate(problem._source(), out, threads, show)
    result = _result(solved)
    warn_of(result.summary)
    return Calibration(result, text, result._page, samples)


def optimise(
    problem: Problem,
    out: StrPath | None = None,
    *,
    threads: int | None = None,
    progress: bool | None = None,
) -> Optimum:
    """Find the design that is best for the problem's `goal`, and confirm it on a fresh mesh.

    The arguments are those of `solve`. The first Ctrl-C gives the best design so far.

    Raises:
        ValueError: If there is nothing to search, or the problem fails within the ranges.
        OSError: If writing a file fails.
    """
    check_problem_arguments(problem, out, threads)
    with _progress.shown(progress) as show:
        solved, stated, text = _native.optimise(problem._source(), out, threads, show)
    result, before = _result(solved), json.loads(stated)
    warn_of(result.summary)
    parameters = problem.to_dict()["parameters"]
    for name, value in result.summary["design"].items():
        parameters[name]["value"] = value
    best = problem.replace(parameters=parameters)
    before = before and Result(before, [None] * len(before["runs"]))
    return Optimum(result, text, result._page, best, before)


def _result(solved: "_native._Solved") -> Result:
    summary, solutions, band, page = solved
    return Result(json.loads(summary), solutions, band, Page(page))
