"""What a mesh is made of, and how it is found in the objects of meshio and of Gmsh."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _cells
from ._arrays import Indices, Reals, indices, reals

# The arrays on cells in which meshio's readers put the numbers of sets.
_TAG_ARRAYS = ("gmsh:physical", "nastran:ref", "medit:ref", "cell_tags")
_CORNERS = {"line": 2, "triangle": 3, "quad": 4}


@dataclass
class Parts:
    """Cells count through all blocks, and a name may stand for several parts.

    A part of a region has a cell in each row. A part of a boundary has the corners of a side in
    each row, or else a single point. A mesh from Gmsh has the dimension and the tag of each point's
    entity.
    """

    points: Reals
    blocks: list[_cells.Block] = field(default_factory=list)
    regions: list[tuple[str, Indices]] = field(default_factory=list)
    boundaries: list[tuple[str, Indices]] = field(default_factory=list)
    entities: list[tuple[int, int]] = field(default_factory=list)
    scale: float = 1.0

    @property
    def cell_count(self) -> int:
        return sum(len(block.cells) for block in self.blocks)


def read_points(value: Any) -> Reals:
    """Check the coordinates of a mesh."""
    points = reals(value, "points")
    if points.ndim != 2 or points.shape[1] not in (2, 3) or len(points) == 0:
        raise ValueError(f"points: expected the shape (n, 2) or (n, 3), not {points.shape}")
    unsound = np.flatnonzero(~np.isfinite(points).all(axis=1))
    if unsound.size > 0:
        raise ValueError(f"points: point {unsound[0]} is not finite")
    return points


def from_arrays(points: Any, cells: Any, regions: Any, boundaries: Any) -> Parts:
    """The parts that the arguments of `Mesh` state."""
    parts = Parts(read_points(points))
    parts.blocks = _cells.blocks(cells, parts.points)
    for name, members in _named(regions, "regions"):
        chosen = indices(members, f"regions.{name}", parts.cell_count, "cells")
        if chosen.ndim > 1 or chosen.size == 0:
            raise ValueError(f"regions.{name}: expected a list of cells, not {chosen.shape}")
        parts.regions.append((name, chosen.reshape(-1, 1)))
    for name, members in _named(boundaries, "boundaries"):
        sides = indices(members, f"boundaries.{name}", len(parts.points), "points")
        if sides.ndim not in (1, 2) or sides.size == 0:
            raise ValueError(
                f"boundaries.{name}: expected a row of corners for each side, or a list of "
                f"points, not {sides.shape}"
            )
        parts.boundaries.append((name, sides.reshape(len(sides), -1)))
    return parts


def _named(sets: Any, path: str) -> list[tuple[str, Any]]:
    if sets is not None and not hasattr(sets, "items"):
        raise TypeError(f"{path}: expected a dict of names and indices, not {type(sets).__name__}")
    return [] if sets is None else [(str(name), members) for name, members in sets.items()]


def from_meshio(mesh: Any, tags: str | None) -> Parts:
    """The cells of the highest dimension, with the sets of those and of their sides."""
    if not hasattr(mesh, "cell_sets"):
        raise TypeError(f"mesh: expected what `meshio.read` gives, not {type(mesh).__name__}")
    parts = Parts(read_points(mesh.points))
    parts.entities = [(int(a), int(b)) for a, b in mesh.point_data.get("gmsh:dim_tags", [])]
    dimension = max((block.dim for block in mesh.cells if len(block) > 0), default=0)
    if dimension < 2:
        raise ValueError("mesh.cells: there are neither planar nor solid cells")
    if np.any(mesh.point_data.get("nastran:ref", 0)):
        raise ValueError(
            "mesh.points: some GRID entries are in local coordinate systems, which meshio does not "
            "apply; export the mesh in the basic system"
        )
    tags, listed = _tag_array(mesh, tags), _listed_sets(mesh)
    for number, block in enumerate(mesh.cells):
        if block.dim < dimension - 1 or len(block) == 0:
            continue
        path = f"mesh.cells[{number}]"
        sets = [*listed[number], *_tagged_sets(mesh, number, tags)]
        if block.dim == dimension:
            first = np.uintp(parts.cell_count)
            parts.regions += [(name, first + members[:, None]) for name, members in sets]
            parts.blocks.append(_cells.block(block.type, block.data, path, parts.points))
        elif corners := _CORNERS.get(block.type.rstrip("0123456789")):
            sides = indices(block.data[:, :corners], path, len(parts.points), "points")
            parts.boundaries += [(name, sides[members]) for name, members in sets]
    # A set of points is a boundary only where no set of sides has its name.
    taken = {name for name, _ in parts.boundaries}
    for name, members in [*mesh.point_sets.items(), *_tagged_points(mesh)]:
        if name not in taken:
            points = indices(members, f"mesh.point_sets.{name}", len(parts.points), "points")
            parts.boundaries.append((name, points.reshape(-1, 1)))
    return parts


def _listed_sets(mesh: Any) -> list[list[tuple[str, Indices]]]:
    """The members that each set has in each block."""
    sets = {name: it for name, it in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    # Where Abaqus makes a set of a whole ``*ELEMENT`` block, meshio lists that very array. Its own
    # set comes last, and alone has it in the place of its block.
    homes: dict[int, list[int]] = {}
    for members in sets.values():
        homes |= {id(it): [n for n, one in enumerate(members) if one is it] for it in members}
    found: list[list[tuple[str, Indices]]] = [[] for _ in mesh.cells]
    for name, members in sets.items():
        path = f"mesh.cell_sets.{name}"
        for places, chosen in _members(members, homes):
            for block in (it for it in places if it < len(found)):
                count = len(mesh.cells[block])
                # Of several blocks with one name, meshio remembers the size of the last alone.
                cells = np.arange(count) if len(places) > 1 else chosen
                _check_block(mesh, block, cells, path)
                found[block].append(
                    (name, indices(cells, f"{path}[{block}]", count, "cells").ravel())
                )
    return found


def _members(members: Any, homes: dict[int, list[int]]) -> Iterator[tuple[list[int], Any]]:
    """A set has an array for each block. One that Abaqus makes of other sets is a list of those."""
    for block, entry in enumerate(members):
        if isinstance(entry, list) and any(np.ndim(inner) > 0 for inner in entry):
            yield from _members(entry, homes)
        elif entry is not None and len(entry) > 0:
            yield homes.get(id(entry), [block]) if _is_whole_block(entry) else [block], entry


def _is_whole_block(cells: Any) -> bool:
    """Whether these may be what meshio makes of ``*ELEMENT, ELSET=...``."""
    return getattr(cells, "dtype", None) == np.int32 and np.array_equal(cells, range(len(cells)))


def _check_block(mesh: Any, block: int, cells: Any, path: str) -> None:
    sizes = [len(it) for it in mesh.cells]
    if _is_whole_block(cells) and len(cells) != sizes[block] and len(cells) in sizes[block:]:
        raise ValueError(
            f"{path}: meshio may have put this set on the wrong block of cells; give every "
            "*ELEMENT an ELSET, or list the set's cells under *ELSET"
        )


def _tagged_points(mesh: Any) -> Iterator[tuple[str, Indices]]:
    """MED's groups of nodes."""
    families = getattr(mesh, "point_tags", {})
    for name in dict.fromkeys(name for names in families.values() for name in names):
        numbers = [number for number, names in families.items() if name in names]
        points = np.flatnonzero(np.isin(mesh.point_data.get("point_tags", []), numbers))
        if points.size > 0:
            yield name, points.astype(np.uintp)


def _tag_array(mesh: Any, tags: str | None) -> str | None:
    whole = [
        name
        for name, arrays in mesh.cell_data.items()
        if all(np.asarray(it).dtype.kind in "iu" and np.size(it) == len(it) for it in arrays)
    ]
    if tags is None:
        known = (name for name in _TAG_ARRAYS if name in whole)
        return next(known, whole[0] if len(whole) == 1 else None)
    if tags not in whole:
        raise ValueError(f"tags: the arrays of integers on the cells are {whole}, not {tags!r}")
    return tags


def _tagged_sets(mesh: Any, block: int, tags: str | None) -> Iterator[tuple[str, Indices]]:
    """A number goes by the names that Gmsh's or MED's table gives it, or else by itself."""
    if tags is None:
        return
    numbers, dimension = np.ravel(mesh.cell_data[tags][block]), mesh.cells[block].dim
    if tags == "gmsh:physical":
        numbers = np.abs(numbers)
    for number in np.unique(numbers).tolist():
        names = [name for name, it in mesh.field_data.items() if list(it) == [number, dimension]]
        names += getattr(mesh, "cell_tags", {}).get(number, [])
        for name in names or [str(number)]:
            yield name, np.flatnonzero(numbers == number).astype(np.uintp)


def from_gmsh(model: Any) -> Parts:
    """All cells of the current model, with its physical groups of those and of their sides."""
    dimension = next((it for it in (3, 2) if len(model.mesh.getElementTypes(it)) > 0), None)
    if dimension is None:
        raise ValueError("the Gmsh model has no cells; call `gmsh.model.mesh.generate` first")
    node_tags, coordinates, _ = model.mesh.getNodes()
    node_tags, first = np.unique(node_tags, return_index=True)
    parts = Parts(read_points(np.reshape(coordinates, (-1, 3))[first]))
    owners = {int(tag): it for it in model.getEntities() for tag in model.mesh.getNodes(*it)[0]}
    parts.entities = [owners[tag] for tag in node_tags.tolist()]

    def entities(of_dimension: int) -> Iterator[tuple[list[str], _cells.Block, int]]:
        for _, entity in model.getEntities(of_dimension):
            groups = model.getPhysicalGroupsForEntity(of_dimension, entity)
            # The sign of a group only turns its member over.
            names = [model.getPhysicalName(of_dimension, abs(it)) or str(abs(it)) for it in groups]
            codes, _, nodes = model.mesh.getElements(of_dimension, entity)
            for code, tags in zip(codes, nodes, strict=True):
                _, _, _, width, _, corners = model.mesh.getElementProperties(code)
                rows = np.searchsorted(node_tags, tags).astype(np.uintp).reshape(-1, width)
                yield names, _cells.Block(int(code), rows), corners

    for names, block, _ in entities(dimension):
        cells = np.arange(parts.cell_count, parts.cell_count + len(block.cells), dtype=np.uintp)
        parts.regions += [(name, cells[:, None]) for name in names]
        parts.blocks.append(block)
    for names, block, corners in entities(dimension - 1):
        parts.boundaries += [(name, block.cells[:, :corners]) for name in names]
    return parts
