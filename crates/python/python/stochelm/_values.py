"""Values that no problem file can hold: arrays on a mesh, functions and matrices."""

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Complexes, complexes, read_only
from ._mesh import Mesh
from ._native import Leaf


@dataclass(frozen=True, eq=False)
class OnMesh:
    """An array that says whether it lies on the cells or on the nodes."""

    values: Complexes
    is_on_cells: bool


def on_cells(values: ArrayLike) -> OnMesh:
    """Mark an array as a constant for each cell of the problem's `Mesh`.

    A bare array will do wherever its length tells what it lies on.
    """
    return OnMesh(read_only(complexes(values, "values")), is_on_cells=True)


def on_nodes(values: ArrayLike) -> OnMesh:
    """Mark an array as a value at each of the `points` of the problem's `Mesh`.

    A bare array will do wherever its length tells what it lies on.
    """
    return OnMesh(read_only(complexes(values, "values")), is_on_cells=False)


def mesh_array(value: Any, path: str, mesh: Mesh | None) -> Leaf:
    """An array on the cells or the nodes of the mesh."""
    if mesh is None:
        raise ValueError(f"{path}: an array needs the mesh that it lies on; give a `stochelm.Mesh`")
    counts = {True: mesh._parts.cell_count, False: len(mesh.points)}
    if isinstance(value, OnMesh):
        values, choices = value.values, [value.is_on_cells]
    else:
        values, choices = complexes(value, path), [True, False]
    fitting = [is_on_cells for is_on_cells in choices if values.shape == (counts[is_on_cells],)]
    if not fitting:
        sizes = " and ".join(f"{counts[it]} {'cells' if it else 'points'}" for it in choices)
        raise ValueError(f"{path}: the array has the shape {values.shape}, and the mesh {sizes}")
    if len(fitting) > 1:
        raise ValueError(
            f"{path}: the mesh has as many cells as points; "
            "wrap the array in `stochelm.on_cells` or `stochelm.on_nodes`"
        )
    unsound = np.flatnonzero(~np.isfinite(values))
    if unsound.size > 0:
        raise ValueError(f"{path}: value {unsound[0]} of the array is not finite")
    return mesh._native.on_cells(values) if fitting[0] else mesh._native.on_nodes(values)


def function(given: Callable[..., Any], path: str, parameters: Collection[str]) -> Leaf:
    """A function that is given what its arguments name.

    One with a default keeps it, unless it has the name of one of the `parameters`.
    """
    cure = "name them, as in `lambda x, y: ...`"
    inner = given.pyfunc if isinstance(given, np.vectorize) else given
    try:
        arguments = list(inspect.signature(inner).parameters.values())
    except ValueError as fault:
        raise TypeError(f"{path}: the function's arguments are unknown; {cure}") from fault
    starred = [it for it in arguments if it.kind in (it.VAR_POSITIONAL, it.VAR_KEYWORD)]
    needed = [it for it in arguments if it.default is it.empty and it not in starred]
    if starred and not needed:
        raise TypeError(f"{path}: the function's arguments have no names; {cure}")
    names = [it.name for it in needed]
    split = sum(it.kind != it.KEYWORD_ONLY for it in needed)
    by_name = (it for it in arguments if it.kind in (it.POSITIONAL_OR_KEYWORD, it.KEYWORD_ONLY))
    names += [it.name for it in by_name if it not in needed and it.name in parameters]

    def call(count: int, *values: Any) -> Complexes:
        try:
            found = given(*values[:split], **dict(zip(names[split:], values[split:], strict=True)))
        except Exception as raised:
            scalars = zip(names, values, strict=True)
            at = "".join(f", {name} = {it:g}" for name, it in scalars if np.ndim(it) == 0)
            raised.add_note(f"stochelm called this function for {path}{at}")
            raise
        found = complexes(found, f"{path}: from the function")
        if found.shape not in ((), (count,)):
            raise ValueError(
                f"{path}: the function gave the shape {found.shape} for {count} points; "
                "it must give one number, or one for each point"
            )
        return np.full(count, found)

    return Leaf.function(names, call)


def matrix(value: Any, path: str) -> Leaf:
    """A sparse or a dense matrix. A vector is one column."""
    if hasattr(value, "tocoo"):
        entries = (value.reshape(-1, 1) if value.ndim == 1 else value).tocoo()
        shape, rows, columns, values = entries.shape, entries.row, entries.col, entries.data
    else:
        dense = complexes(value, path)
        if dense.ndim not in (1, 2):
            raise ValueError(f"{path}: expected a matrix or a vector, not the shape {dense.shape}")
        dense = dense[:, None] if dense.ndim == 1 else dense
        shape, (rows, columns) = dense.shape, np.nonzero(dense)
        values = dense[rows, columns]
    values = complexes(values, path)
    try:
        return Leaf.matrix(shape, rows.astype(np.uintp), columns.astype(np.uintp), values)
    except ValueError as fault:
        raise ValueError(f"{path}: {fault}") from None
