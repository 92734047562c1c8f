"""The inputs of a solution, and the values that users give them."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Reals, reals
from ._native import Solution
from ._warnings import SolverWarning

Values: TypeAlias = Mapping[str, ArrayLike] | ArrayLike | None

# A chaos is accurate in the mean square, and so only where its variables are likely to lie. These
# are the deviations of a normal variable up to which it is offered, and beyond which it is doubted.
_LIKELY, _UNLIKELY = 3, 4
# A random sample reaches that far too, but with less than this share of its points.
_FEW = 0.01


class Variable(NamedTuple):
    """An input of the surrogate.

    A scalar parameter is in its own unit. A field has a standard variable, of mean 0 and
    variance 1, for each of its modes: ``NAME[0]``, ``NAME[1]`` and so on.

    Attributes:
        bounds: The range of a uniform variable, and the central 99.7 % of any other.
    """

    name: str
    mean: float
    bounds: tuple[float, float]


class Inputs:
    """The variables of a solution."""

    def __init__(self, solution: Solution) -> None:
        self.variables = tuple(Variable(*it) for it in solution.variables(_LIKELY))
        self._names = [variable.name for variable in self.variables]
        ends = np.reshape([span for *_, span in solution.variables(_UNLIKELY)], (-1, 2))
        self._ends = (ends + 1e-6 * abs(ends) * [-1, 1]).T

    def points(self, values: Any, named: Mapping[str, Any]) -> Reals:
        """An array whose last axis runs over the variables. Those not given are at their means."""
        if values is None or hasattr(values, "keys"):
            return self._by_name({**({} if values is None else values), **named})
        if named:
            raise TypeError("give the values either as one array or by name")
        points = reals(values, "values")
        if points.shape[-1:] != (len(self._names),):
            raise ValueError(
                f"values: the last axis must run over {self._names}, unlike {points.shape}"
            )
        return points

    def _by_name(self, given: dict[str, Any]) -> Reals:
        for unknown in given.keys() - self._names:
            raise ValueError(
                f"{unknown}: there is no such variable; the solution has {self._names}"
            )
        columns = [reals(given.get(it.name, it.mean), it.name) for it in self.variables]
        try:
            return np.stack(np.broadcast_arrays(*columns), axis=-1) if columns else np.empty(0)
        except ValueError:
            shapes = {name: np.shape(column) for name, column in given.items()}
            raise ValueError(f"the shapes of the values do not broadcast: {shapes}") from None

    def warn_of_tails(self, points: Reals) -> None:
        """Warn the caller of the method that calls this."""
        flat, (low, high) = rows(points), self._ends
        counts = ((flat < low) | (flat > high)).sum(axis=0)
        for index in np.flatnonzero(counts > _FEW * len(flat)):
            name, _, bounds = self.variables[index]
            message = (
                f"`{name}` lies so far out in its distribution that the surrogate may be wrong; "
                f"keep it from {bounds[0]:.6g} to {bounds[1]:.6g}, or solve with it uniform"
            )
            warnings.warn(SolverWarning("tail", message), stacklevel=3)


def rows(points: Reals) -> Reals:
    """The points with a row for each."""
    return points.reshape(math.prod(points.shape[:-1]), points.shape[-1])


def shaped(results: NDArray[Any], points: Reals) -> NDArray[Any]:
    """Results with a row for each point, in the shape in which the points were given."""
    return results.reshape(points.shape[:-1] + results.shape[1:])
