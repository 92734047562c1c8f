"""The resonances of a band."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _plots, _progress
from ._arrays import Complexes, Reals
from ._page import Page, Paged
from ._problem import Problem, StrPath
from ._quantity import Quantity, gathered
from ._solve import check_problem_arguments, unpacked
from ._warnings import warn_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Modes(Paged):
    """What `modes` gives, by rising mean frequency. It prints as the command's table.

    Attributes:
        summary: What ``summary.json`` holds.
        nodes, cells: As for a `Run`.
        shapes: A row for each mode, with its value at each node in the nominal problem.
    """

    summary: dict[str, Any]
    nodes: Reals
    cells: NDArray[np.int64]
    shapes: Complexes
    _text: str = field(repr=False)
    _page: Page

    def _quantity(self, name: str) -> Quantity:
        return gathered(
            self.summary, name, [it[name] for it in self.summary["modes"]], (len(self),)
        )

    @property
    def frequency(self) -> Quantity:
        """In Hz. A mode near a forbidden band has a yield: the chance that it lies in none."""
        return self._quantity("frequency")

    @property
    def q(self) -> Quantity:
        """The quality factor. It is NaN for a mode without loss."""
        return self._quantity("q")

    @property
    def decay_time(self) -> Quantity:
        """The seconds in which a mode falls by 60 dB. It is NaN for one without loss."""
        return self._quantity("decay_time")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw each frequency, with a bar between its outer quantiles.

        Args:
            **style: For matplotlib's `plot`.
        """
        return _plots.ladder(ax, self.frequency.mean, self.frequency.quantiles, style)

    def __len__(self) -> int:
        return len(self.summary["modes"])

    def __repr__(self) -> str:
        return f"<Modes: {len(self)}>"

    def __str__(self) -> str:
        return self._text.rstrip()


def modes(
    problem: Problem,
    out: StrPath | None = None,
    *,
    threads: int | None = None,
    progress: bool | None = None,
) -> Modes:
    """Find every mode in the band of the problem's `modes`. The arguments are those of `solve`.

    >>> tube = stochelm.Problem(
    ...     parameters={"length": {"distribution": "uniform", "range": [0.99, 1.01]}},
    ...     mesh={"shape": "rectangle", "size": ["length", 0.05]},
    ...     medium={"density": 1.2, "sound_speed": 340},
    ...     modes={"from": 100, "to": 400},
    ... )
    >>> stochelm.modes(tube).frequency.mean.round()
    array([170., 340.])

    Raises:
        ValueError: If the band has too many modes, or a law has no value at complex frequencies.
        OSError: If writing a file fails.
    """
    check_problem_arguments(problem, out, threads)
    with _progress.shown(progress) as show:
        fields = _native.modes(problem._source(), out, threads, show)
    found = Modes(**unpacked(fields))
    warn_of(found.summary)
    return found
