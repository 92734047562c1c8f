"""Reasons to doubt a result, as Python warnings."""

import inspect
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any


class SolverWarning(UserWarning):
    """A reason to doubt a result. Its text begins with its code, so a filter can pick one kind:

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.filterwarnings("ignore", "discretisation:", stochelm.SolverWarning)

    Attributes:
        code: A fixed name for the kind of doubt, such as ``chaos-degree``.
        message: What was measured, and what to do.
    """

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return f"{self.code}: {self.message}"


def warn(code: str, message: str) -> None:
    """Blame the line from which this package was called."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(SolverWarning(code, message), stacklevel=level)


def warn_of(summary: Mapping[str, Any]) -> None:
    """Warn once of each kind of doubt in a summary, since a sweep may have one at every run."""
    messages = defaultdict(list)
    for code, message in _doubts(summary):
        messages[code].append(message)
    for code, (first, *others) in messages.items():
        more = f" ({len(others)} more like this are in the summary)" if others else ""
        warn(code, first + more)


def _doubts(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for warning in summary["warnings"]:
        yield warning["code"], warning["message"]
    for run in summary.get("runs", []):
        if run.get("frequency") is not None:
            where = f" at {run['frequency']:g} Hz"
        elif "wavelength" in run:
            where = f" at wavelength {run['wavelength']:g}"
        else:
            where = "" if run["wavenumber"] is None else f" at k = {run['wavenumber']:g}"
        if "error" in run:
            yield "failed", f"there is no result{where}: {run['error']}"
        elif not run["converged"]:
            cure = "raise `max_iterations` or `tolerance` under `solver`, or try another `method`"
            yield "not-converged", f"the solver stopped{where} ({run['stop']}); {cure}"
        if not run.get("verification", {"passed": True})["passed"]:
            yield "verification", f"the solution differs too much from independent samples{where}"
