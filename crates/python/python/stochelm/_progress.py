"""One line that shows how far a job is, in a terminal or a notebook."""

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

_BAR = 20


@contextmanager
def shown(wanted: bool | None) -> Iterator[Callable[[int, int, str], None]]:
    """A function that redraws the line, which is wiped at the end."""
    stream, start, width = _stream(wanted), time.monotonic(), 0

    def draw(done: int, runs: int, doing: str) -> None:
        nonlocal width
        if stream is None:
            return
        bar = f"[{'#' * (_BAR * done // runs):-<{_BAR}}] {done}/{runs} runs " if runs > 1 else ""
        line = f"{bar}{time.monotonic() - start:.0f} s {doing or 'setting up'}"
        line = line[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line:<{width}}", end="", file=stream, flush=True)
        width = len(line)

    try:
        yield draw
    finally:
        if width > 0:
            print(f"\r{'':<{width}}\r", end="", file=stream, flush=True)


def _stream(wanted: bool | None) -> TextIO | None:
    if wanted is not None and not wanted:
        return None
    # A notebook colours what goes to stderr as an error.
    if any(kind.__module__.startswith("ipykernel") for kind in type(sys.stdout).__mro__):
        return sys.stdout
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    return sys.stderr if wanted or is_terminal else None
