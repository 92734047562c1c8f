"""Packages that only some methods need."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs(extra: str) -> Iterator[None]:
    """Tell which extra of this package brings the imports within."""
    try:
        yield
    except ModuleNotFoundError as missing:
        missing.add_note(f"Install it, or stochelm with the extra `{extra}`.")
        raise
