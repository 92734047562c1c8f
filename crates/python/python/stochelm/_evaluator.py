"""A solution as a function of the values that users give its variables."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _tables
from ._arrays import Complexes, Reals, reals, whole
from ._warnings import warn

Values: TypeAlias = Mapping[str, ArrayLike] | ArrayLike | None
Outputs: TypeAlias = dict[str, NDArray[Any]]
_Probes: TypeAlias = tuple[tuple[str | None, tuple[float, ...]], ...]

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


class Evaluator:
    """A solution with the probes and the formulas of its run's summary."""

    def __init__(self, solution: _native.Solution, run: _tables.Json, reference: float) -> None:
        self._stated = solution, run, reference
        self._takes_any = solution.kept_draws is None
        self._native = self._with(())
        self._recent: tuple[_Probes, _native.Evaluator] = (), self._native
        self.variables = tuple(Variable(*it) for it in self._native.variables(_LIKELY))
        self._names = [variable.name for variable in self.variables]
        ends = np.reshape([span for *_, span in self._native.variables(_UNLIKELY)], (-1, 2))
        self._ends = (ends + 1e-6 * abs(ends) * [-1, 1]).T

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, self._stated

    def sample(self, count: int, seed: int) -> dict[str, Reals]:
        columns = self._native.sample(whole(count, "count"), whole(seed, "seed")).T
        return dict(zip(self._names, columns, strict=True))

    def outputs(self, values: Values, named: Mapping[str, Any]) -> Outputs:
        native, points = self._prepared(values, named)
        outputs = native.outputs(rows(points))
        self._warn_of_tails(points)
        return {name: shaped(it, points) for name, it in outputs}

    def errors(self, values: Values, named: Mapping[str, Any]) -> Outputs:
        native, points = self._prepared(values, named)
        return {name: shaped(it, points) for name, it in native.errors(rows(points))}

    def gradients(self, values: Values, named: Mapping[str, Any]) -> dict[str, Outputs]:
        native, points = self._prepared(values, named)
        found: dict[str, Outputs] = {}
        for variable, outputs in zip(self._names, native.gradients(rows(points)), strict=True):
            for name, it in outputs:
                found.setdefault(name, {})[variable] = shaped(it, points)
        return found

    def _with(self, more: _Probes) -> _native.Evaluator:
        solution, run, reference = self._stated
        # A formula has no mean if it names a mode that this run lacks.
        sound = {name: it for name, it in run["quantities"].items() if it["mean"] is not None}
        return _native.Evaluator(
            solution,
            [*((probe.get("name"), probe["at"]) for probe in run["probes"]), *more],
            [(name, it["formula"]) for name, it in sound.items() if "formula" in it],
            reference,
        )

    def _prepared(
        self, values: Values, named: Mapping[str, Any]
    ) -> tuple[_native.Evaluator, Reals]:
        """The evaluator with any new `probes`, and the points."""
        named = dict(named)
        more = _new_probes(() if "probes" in self._names else named.pop("probes", ()))
        points = self._points(values, named)
        recent = self._recent
        if more and more != recent[0]:
            self._recent = recent = more, self._with(more)
        return recent[1] if more else self._native, points

    def fields(self, values: Values, named: Mapping[str, Any], *, is_far: bool) -> Complexes:
        points = self._points(values, named)
        fields = (self._native.far_fields if is_far else self._native.fields)(rows(points))
        self._warn_of_tails(points)
        return shaped(fields, points)

    def _points(self, values: Any, named: Mapping[str, Any]) -> Reals:
        """An array whose last axis runs over the variables. Those not given are at their means."""
        if values is None or hasattr(values, "keys"):
            return self._by_name({**({} if values is None else values), **named})
        if named:
            raise TypeError("give the values either as one array or by name")
        points = reals(values, "values")
        if points.shape[-1:] != (len(self._names),):
            raise ValueError(
                f"values: the last axis must run over the {len(self._names)} variables "
                f"({self._listed()}), unlike the shape {points.shape}"
            )
        return points

    def _by_name(self, given: dict[str, Any]) -> Reals:
        for unknown in given.keys() - self._names:
            raise ValueError(
                f"{unknown}: there is no such variable; the solution has {self._listed()}"
            )
        columns = [reals(given.get(it.name, it.mean), it.name) for it in self.variables]
        try:
            return np.stack(np.broadcast_arrays(*columns), axis=-1) if columns else np.empty(0)
        except ValueError:
            shapes = {name: np.shape(column) for name, column in given.items()}
            raise ValueError(f"the shapes of the values do not broadcast: {shapes}") from None

    def _listed(self) -> str:
        """The variables in words. A field may have thousands."""
        entries = self._stated[0].entries()
        names = (name if n == 1 else f"{name}[0] to {name}[{n - 1}]" for name, n in entries)
        return ", ".join(names) or "none"

    def _warn_of_tails(self, points: Reals) -> None:
        # A run that takes only its own samples has solved each of them.
        if not self._takes_any:
            return
        flat, (low, high) = rows(points), self._ends
        counts = ((flat < low) | (flat > high)).sum(axis=0)
        for index in np.flatnonzero(counts > _FEW * len(flat)):
            name, _, bounds = self.variables[index]
            message = (
                f"`{name}` lies so far out in its distribution that the surrogate may be wrong; "
                f"keep it from {bounds[0]:.6g} to {bounds[1]:.6g}, or solve with it uniform"
            )
            warn("tail", message)


def _new_probes(probes: Any) -> _Probes:
    """Points by their names, or a list of points."""
    pairs = probes.items() if hasattr(probes, "keys") else ((None, at) for at in probes)
    places = [(name, reals(at, "probes")) for name, at in pairs]
    if any(at.ndim != 1 for _, at in places):
        raise ValueError("probes: expected a list of points, or a dict of points by their names")
    return tuple((name, tuple(at.tolist())) for name, at in places)


def rows(points: Reals) -> Reals:
    """The points with a row for each."""
    return points.reshape(math.prod(points.shape[:-1]), points.shape[-1])


def shaped(results: NDArray[Any], points: Reals) -> NDArray[Any]:
    """Results with a row for each point, in the shape in which the points were given."""
    return results.reshape(points.shape[:-1] + results.shape[1:])
