"""Types of cell, by meshio's names and in its order of nodes, which is VTK's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ._arrays import Indices, Reals, indices


class CellType(NamedTuple):
    """`code` is Gmsh's number, and `order` holds the place in VTK's order of each of its nodes."""

    code: int
    dimension: int
    order: Sequence[int]


class Block(NamedTuple):
    """Cells of one of Gmsh's types, each a row in Gmsh's order of nodes."""

    code: int
    cells: Indices


_HEXAHEDRON_EDGES = (8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14)

# Where two types of one dimension have as many nodes, an array without a name is the earlier.
TYPES = {
    "triangle": CellType(2, 2, range(3)),
    "triangle6": CellType(9, 2, range(6)),
    "triangle10": CellType(21, 2, range(10)),
    "triangle15": CellType(23, 2, range(15)),
    "triangle21": CellType(25, 2, range(21)),
    "quad": CellType(3, 2, range(4)),
    "quad8": CellType(16, 2, range(8)),
    "quad9": CellType(10, 2, range(9)),
    "tetra": CellType(4, 3, range(4)),
    "tetra10": CellType(11, 3, (*range(8), 9, 8)),
    "pyramid": CellType(7, 3, range(5)),
    "pyramid13": CellType(19, 3, (*range(5), 5, 8, 9, 6, 10, 7, 11, 12)),
    "wedge": CellType(6, 3, range(6)),
    "wedge15": CellType(18, 3, (*range(6), 6, 8, 12, 7, 13, 14, 9, 11, 10)),
    "wedge18": CellType(13, 3, (*range(6), 6, 8, 12, 7, 13, 14, 9, 11, 10, 15, 17, 16)),
    "pyramid14": CellType(14, 3, (*range(5), 5, 8, 9, 6, 10, 7, 11, 12, 13)),
    "hexahedron": CellType(5, 3, range(8)),
    "hexahedron20": CellType(17, 3, (*range(8), *_HEXAHEDRON_EDGES)),
    "hexahedron27": CellType(12, 3, (*range(8), *_HEXAHEDRON_EDGES, 24, 22, 20, 21, 23, 25, 26)),
    # These come only from Gmsh's files, and meshio leaves them in Gmsh's order.
    "quad16": CellType(36, 2, range(16)),
    "quad25": CellType(37, 2, range(25)),
    "tetra20": CellType(29, 3, range(20)),
    "tetra35": CellType(30, 3, range(35)),
}

# meshio leaves these in the order of their file. In Gmsh's, this node lies between these corners.
_UNORDERED = {"wedge18": (7, [0, 2]), "pyramid14": (6, [0, 3])}

# A mesh is planar if z varies by less than this share of its extent.
_PLANARITY = 1e-6


def blocks(cells: Any, points: Reals) -> list[Block]:
    """Read one array of cells, or a mapping from the names of types to arrays."""
    if not isinstance(cells, Mapping):
        rows = _rows(cells, "cells", points)
        return [block(_type_by_width(rows.shape[1], points), rows, "cells", points)]
    found = [block(name, rows, f"cells.{name}", points) for name, rows in cells.items()]
    if len({TYPES[name].dimension for name in cells}) != 1:
        raise ValueError("cells: give planar cells or solid ones; their sides go in `boundaries`")
    return found


def block(name: str, cells: Any, path: str, points: Reals) -> Block:
    """Read the cells of a named type."""
    if name not in TYPES:
        raise ValueError(f"{path}: cells of type {name!r} are not read; use {', '.join(TYPES)}")
    kind, rows = TYPES[name], _rows(cells, path, points)
    if rows.shape[1] != len(kind.order):
        raise ValueError(f"{path}: a {name} has {len(kind.order)} nodes, not {rows.shape[1]}")
    ordered = rows[:, list(kind.order)]
    if name in _UNORDERED:
        ordered = min(ordered, rows, key=lambda it: _misfit(points, it, *_UNORDERED[name]))
    return Block(kind.code, ordered)


def _misfit(points: Reals, rows: Indices, node: int, ends: list[int]) -> float:
    """How far a node of each cell lies from the middle of an edge."""
    return float(np.abs(points[rows[:, node]] - points[rows[:, ends]].mean(axis=1)).sum())


def _rows(cells: Any, path: str, points: Reals) -> Indices:
    rows = indices(cells, path, len(points), "points")
    if rows.ndim != 2 or rows.size == 0:
        raise ValueError(f"{path}: expected a row of points for each cell, not {rows.shape}")
    return rows


def _type_by_width(width: int, points: Reals) -> str:
    extent = np.ptp(points, axis=0)
    dimension = 3 if extent[2:].sum() > _PLANARITY * extent.max() else 2
    for name, kind in TYPES.items():
        if (kind.dimension, len(kind.order)) == (dimension, width):
            return name
    where = "at one z" if dimension == 2 else "in space"
    raise ValueError(f"cells: the points lie {where}, where no type of cell has {width} nodes")
