"""The main job."""

import json
import os
from typing import Any, overload

from . import _native, _progress
from ._arrays import whole
from ._page import Page
from ._problem import Problem, StrPath, System
from ._result import Result
from ._system_result import SystemResult
from ._warnings import warn_of

_MOST_THREADS = 1024


@overload
def solve(
    problem: Problem,
    out: StrPath | None = None,
    *,
    verify: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
) -> Result: ...
@overload
def solve(
    problem: System,
    out: StrPath | None = None,
    *,
    threads: int | None = None,
    progress: bool | None = None,
) -> SystemResult: ...
def solve(
    problem: Problem | System,
    out: StrPath | None = None,
    *,
    verify: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
) -> Result | SystemResult:
    """Solve a problem at each of its wavenumbers, or solve a system.

    Other Python threads run meanwhile, and Ctrl-C stops the work. Each reason to doubt the result
    is a `SolverWarning`, and so is a run that did not converge.

    Args:
        out: A folder for the files that the command writes. A sweep resumes from the runs in it,
            unless the problem holds a function. Without it nothing is written.
        verify: Whether to compare each solution with independent samples.
        threads: How many to use. The default is `RAYON_NUM_THREADS`, or else all cores.
        progress: Whether to show it. By default it shows in a terminal and in a notebook.

    >>> silencer = stochelm.Problem.from_file("docs/examples/round-silencer.toml")
    >>> result = stochelm.solve(silencer.replace(frequency=500))
    >>> result.converged, list(result.runs[0].sobol_total)
    (True, ['temperature', 'wool'])

    Raises:
        ValueError: If the problem does not suit its mesh or the memory, or `out` takes no files.
        OSError: If writing a file fails.
    """
    check_arguments(problem, out, verify, threads)
    result: Result | SystemResult
    with _progress.shown(progress) as show:
        if isinstance(problem, Problem):
            source = problem._source()
            summary, solutions, band, page = _native.solve(source, out, bool(verify), threads, show)
            result = Result(json.loads(summary), solutions, band, Page(page))
        else:
            fields = _native.solve_system(problem._source(), out, threads, show)
            result = SystemResult(**unpacked(fields))
    warn_of(result.summary)
    return result


def unpacked(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields that the library gives for a result, with its summary and its page as objects."""
    return fields | {"summary": json.loads(fields["summary"]), "_page": Page(fields["_page"])}


def check_problem_arguments(problem: Any, out: Any, threads: Any) -> None:
    """For the jobs that take no `System`."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem: expected a `Problem`, not {type(problem).__name__}")
    check_arguments(problem, out, False, threads)


def check_arguments(problem: Any, out: Any, verify: bool, threads: Any) -> None:
    if not isinstance(problem, Problem | System):
        raise TypeError(
            f"problem: expected a `Problem` or a `System`, not {type(problem).__name__}; "
            "for a file use `Problem.from_file`"
        )
    if not isinstance(out, str | os.PathLike | None):
        raise TypeError(f"out: expected the path of a folder, not {type(out).__name__}")
    if verify and isinstance(problem, System):
        raise ValueError("verify: a system has no problem to sample")
    if threads is not None:
        whole(threads, "threads", 1, _MOST_THREADS)
