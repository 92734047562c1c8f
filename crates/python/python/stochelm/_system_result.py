"""The solution of a user's own system."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import hermite_e, legendre
from numpy.typing import ArrayLike, NDArray

from ._arrays import Complexes, Reals, reals
from ._page import Page, Paged


@dataclass(frozen=True, eq=False, repr=False)
class SystemResult(Paged):
    """The statistics of a `System`'s output y, which by default is each unknown.

    Attributes:
        summary: What ``summary.json`` holds.
        mean, variance: A value for each row of y.
        sobol_first, sobol_total: With `chaos`, the indices as rows × variables. They are NaN where
            the variance is within the solver's error.
        left, right: The factors of y's chaos coefficients, which are ``left @ right.T``.
    """

    summary: dict[str, Any]
    mean: Complexes
    variance: Reals
    sobol_first: Reals | None
    sobol_total: Reals | None
    left: Complexes
    right: Complexes
    # Whether each variable is uniform, and each chaos term's degree in each variable.
    _basis: tuple[list[bool], NDArray[np.uint32]] | None
    _text: str
    _page: Page

    @property
    def converged(self) -> bool:
        """Whether the true residual is within the tolerance."""
        return bool(self.summary["runs"][0]["converged"])

    def evaluate(self, xi: ArrayLike) -> Complexes:
        """y at values of the variables. The last axis runs over those, and then over y's rows."""
        if self._basis is None:
            raise ValueError("the polynomials are unknown unless `chaos` has `distributions`")
        (are_uniform, degrees), points = self._basis, reals(xi, "xi")
        if points.shape[-1:] != (len(are_uniform),):
            count = len(are_uniform)
            raise ValueError(f"xi: expected {count} along the last axis, not {points.shape}")
        terms = np.ones((*points.shape[:-1], len(degrees)))
        for variable, is_uniform in enumerate(are_uniform):
            table = _orthonormal(is_uniform, points[..., variable].ravel(), int(degrees.max()))
            terms *= table[:, degrees[:, variable]].reshape(terms.shape)
        return np.asarray(terms @ self.right @ self.left.T)

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"<SystemResult of {len(self.left)} rows and {len(self.right)} chaos terms>"


def _orthonormal(is_uniform: bool, xi: Reals, degree: int) -> Reals:
    """ψ_d(ξ) for each d up to `degree`: √(2d + 1) P_d(ξ/√3), or He_d(ξ)/√(d!)."""
    degrees = np.arange(degree + 1.0)
    if is_uniform:
        return np.asarray(legendre.legvander(xi / math.sqrt(3), degree) * np.sqrt(2 * degrees + 1))
    return np.asarray(hermite_e.hermevander(xi, degree) / np.sqrt(np.cumprod(degrees.clip(1))))
