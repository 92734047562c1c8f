"""From whatever users give to arrays of one type, with errors that name the key."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.uintp]
Array = TypeVar("Array", bound=NDArray[Any])


def array(value: Any, path: str, kinds: str, what: str) -> NDArray[Any]:
    """The value as an array whose type is of one of NumPy's `kinds`, which `what` puts in words."""
    if np.ma.is_masked(value):
        raise ValueError(f"{path}: the array has masked entries; fill them")
    try:
        found = np.asarray(value)
    except ValueError as fault:
        raise ValueError(f"{path}: the rows differ in length") from fault
    if found.dtype.kind not in kinds and found.size > 0:
        given = f"an array of {found.dtype}" if found.ndim else type(value).__name__
        raise TypeError(f"{path}: expected {what}, not {given}")
    return found


def reals(value: Any, path: str) -> Reals:
    """A copy in double precision."""
    return array(value, path, "iuf", "real numbers").astype(np.float64)


def complexes(value: Any, path: str) -> Complexes:
    """A complex copy in double precision. True and false count as 1 and 0, as in a formula."""
    return array(value, path, "biufc", "numbers").astype(np.complex128)


def indices(value: Any, path: str, count: int, of: str) -> Indices:
    """Indices into `count` things, which are called `of`. A mask over them will do too."""
    found = array(sorted(value) if isinstance(value, set) else value, path, "biu", "integers")
    if found.dtype.kind == "b":
        if found.shape != (count,):
            raise ValueError(f"{path}: the mask has the shape {found.shape}, for {count} {of}")
        found = np.flatnonzero(found)
    stray = found[(found < 0) | (found >= count)]
    if stray.size > 0:
        raise ValueError(
            f"{path}: index {stray[0]} is out of range; the {of} count from 0 to {count - 1}"
        )
    return found.astype(np.uintp)


def whole(value: Any, path: str, least: int = 0, most: int = 2**53) -> int:
    """A whole number in this range."""
    if not (isinstance(value, int | np.integer) and least <= int(value) <= most):
        raise ValueError(f"{path}: expected a whole number from {least} to {most}, not {value!r}")
    return int(value)


def read_only(values: Array) -> Array:
    """The same array, safe to hand out more than once."""
    values.flags.writeable = False
    return values
