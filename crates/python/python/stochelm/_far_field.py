"""The wave far away."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _plots
from ._arrays import Complexes, Reals
from ._evaluator import Evaluator, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class FarField:
    """The scattered or radiated wave F far away, from `Run.far_field`.

    Attributes:
        angles: The directions in degrees, from the x axis in the xy-plane.
        mean, variance: E F and E|F − E F|² at each angle.
    """

    angles: Reals
    mean: Complexes
    variance: Reals
    _evaluator: Evaluator = field(repr=False)

    def realisation(self, values: Values = None, /, **named: ArrayLike) -> Complexes:
        """F at values as `Run.evaluate` takes them. The last axis runs over the angles."""
        return self._evaluator.fields(values, named, is_far=True)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw |E F| and the standard deviation against the angle, by default on polar axes."""
        return _plots.far_field(ax, self.angles, np.abs(self.mean), np.sqrt(self.variance))
