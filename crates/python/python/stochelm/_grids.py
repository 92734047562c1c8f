"""A solution's mesh and fields as the objects of meshio and of PyVista."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Reals
from ._extras import needs
from ._native import Solution

# By dimension, meshio's name and VTK's number for the orders 1, 2 and above.
_CELL_TYPES = {
    2: [("triangle", 5), ("triangle6", 22), ("VTK_LAGRANGE_TRIANGLE", 69)],
    3: [("tetra", 10), ("tetra10", 24), ("VTK_LAGRANGE_TETRAHEDRON", 71)],
}


def to_meshio(solution: Solution, fields: dict[str, Reals]) -> Any:
    with needs("mesh"):
        import meshio
    points, cells, (name, _) = _cells(solution)
    return meshio.Mesh(
        points,
        [(name, cells)],
        point_data={name: np.array(values) for name, values in fields.items()},
        cell_data={name: [values] for name, values in _cell_data(solution, len(cells)).items()},
    )


def to_pyvista(solution: Solution, fields: dict[str, Reals]) -> Any:
    with needs("pyvista"):
        import pyvista
    points, cells, (_, number) = _cells(solution)
    counted = np.insert(cells, 0, cells.shape[1], axis=1)
    grid = pyvista.UnstructuredGrid(counted.ravel(), np.full(len(cells), number, np.uint8), points)
    for name, values in fields.items():
        grid.point_data[name] = np.array(values)
    for name, numbers in _cell_data(solution, len(cells)).items():
        grid.cell_data[name] = numbers
    for number, (name, _) in enumerate(solution.regions(), start=1):
        grid.field_data[f"region: {name}"] = [number]
    return grid


def _cells(solution: Solution) -> tuple[Reals, NDArray[np.int64], tuple[str, int]]:
    nodes = solution.nodes()
    points = np.pad(nodes, [(0, 0), (0, 3 - nodes.shape[1])])
    return points, solution.cells(), _CELL_TYPES[nodes.shape[1]][min(solution.order, 3) - 1]


def _cell_data(solution: Solution, count: int) -> dict[str, NDArray[np.int32]]:
    """The number of the smallest region that holds each cell, and whether that cell is PML."""
    region, pml = np.zeros((2, count), np.int32)
    numbered = enumerate(solution.regions(), start=1)
    for number, (name, cells) in sorted(numbered, key=lambda it: -len(it[1][1])):
        region[cells] = number
        pml[cells] |= name == solution.pml_region
    return {"region": region, "pml": pml}
