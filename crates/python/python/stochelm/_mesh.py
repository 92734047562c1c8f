"""A mesh from arrays, from meshio or from a live Gmsh model."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _parts
from ._arrays import Reals, read_only
from ._extras import needs
from ._warnings import warn


class Mesh:
    """Planar or solid cells with named regions and boundaries, for the key `mesh` of a problem.

    Args:
        points: Their coordinates, of shape (n, 2) or (n, 3).
        cells: A row of indices into `points` for each cell, in meshio's order of nodes. Cells of
            several types go in a dict under meshio's names, and count through it in order.
        regions: The cells of each region, as indices or as a mask.
        boundaries: For each boundary, a row of corners for each of its edges or faces. A flat list
            of points, or a mask over them, stands for all outer sides between those points.
        scale: Multiplies the coordinates, such as 0.001 for millimetres.
        **keys: Other keys of a problem file's ``[mesh]``, such as `element` and `axis`.

    >>> points = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    >>> stochelm.Mesh(
    ...     points,
    ...     [[0, 1, 2], [0, 2, 3]],
    ...     regions={"upper": [1]},
    ...     boundaries={"floor": [[0, 1]], "left": points[:, 0] == 0},
    ...     element="p3",
    ... )
    <Mesh of 4 points and 2 cells; regions: upper; boundaries: floor, left>
    """

    def __init__(
        self,
        points: ArrayLike,
        cells: ArrayLike | Mapping[str, ArrayLike],
        regions: Mapping[str, ArrayLike] | None = None,
        boundaries: Mapping[str, ArrayLike] | None = None,
        *,
        scale: float = 1.0,
        **keys: Any,
    ) -> None:
        parts = _scaled(_parts.from_arrays(points, cells, regions, boundaries), scale)
        self.__setstate__((parts, keys))
        for (name, sides), loose in zip(parts.boundaries, self._native.loose, strict=True):
            if loose and sides.shape[1] == 1:
                raise ValueError(f"boundaries.{name}: no outer side lies between these points")
            if loose:
                raise ValueError(
                    f"boundaries.{name}: row {loose[0]}, {sides[loose[0]].tolist()}, does not "
                    "hold the corners of a cell's side"
                )
        for notice in self._native.notices:
            warn("mesh", notice)

    @classmethod
    def from_meshio(
        cls, mesh: Any, *, tags: str | None = None, scale: float = 1.0, **keys: Any
    ) -> Self:
        """Take what ``meshio.read`` gives. Its sets of cells, sides and points keep their names.

        Args:
            tags: The array of `cell_data` whose numbers name further sets. The default is the one
                of the file's format, or else the only array of integers.
            scale, **keys: As for `Mesh`.

        >>> import meshio
        >>> stochelm.Mesh.from_meshio(meshio.read("docs/examples/bend.msh", "gmsh"), scale=0.001)
        <Mesh of ... cells; regions: ...; boundaries: ...inlet...>
        """
        return cls._imported(_parts.from_meshio(mesh, tags), scale, keys)

    @classmethod
    def from_gmsh(cls, model: Any = None, *, scale: float = 1.0, **keys: Any) -> Self:
        """Copy the mesh of ``gmsh.model``. Its physical groups become regions and boundaries.

        Unlike a saved file, the copy also holds the cells that are in no physical group.

        Args:
            scale, **keys: As for `Mesh`.
        """
        with needs("mesh"):
            import gmsh
        if not gmsh.isInitialized():
            raise ValueError("there is no Gmsh model; call this before `gmsh.finalize`")
        model = getattr(model, "model", model) or gmsh.model
        if not hasattr(model, "getPhysicalGroupsForEntity"):
            raise TypeError(f"model: expected `gmsh.model`, not {type(model).__name__}")
        return cls._imported(_parts.from_gmsh(model), scale, keys)

    @classmethod
    def _imported(cls, parts: _parts.Parts, scale: float, keys: dict[str, Any]) -> Self:
        """Another program's sets may serve other ends, so those that do not fit are no error."""
        mesh = cls.__new__(cls)
        mesh.__setstate__((_scaled(parts, scale), keys))
        notices = [
            f"{len(loose)} members of the boundary {name!r} are no side of a cell, and are left out"
            for (name, sides), loose in zip(parts.boundaries, mesh._native.loose, strict=True)
            if loose and sides.shape[1] > 1
        ]
        for notice in notices + mesh._native.notices:
            warn("mesh", notice)
        return mesh

    @property
    def points(self) -> Reals:
        """The coordinates after `scale`, in the order that an array on the nodes must have."""
        return self._points

    @property
    def centres(self) -> Reals:
        """The mean of each cell's points, in the order that an array on the cells must have."""
        return np.concatenate([self.points[it.cells].mean(axis=1) for it in self._parts.blocks])

    @property
    def regions(self) -> list[str]:
        """The names of the regions."""
        return list(dict.fromkeys(name for name, _ in self._parts.regions))

    @property
    def boundaries(self) -> list[str]:
        """The names of the boundaries."""
        parts = zip(self._parts.boundaries, self._native.loose, strict=True)
        return list(dict.fromkeys(name for (name, rows), loose in parts if len(loose) < len(rows)))

    def __getstate__(self) -> tuple[_parts.Parts, dict[str, Any]]:
        return self._parts, self._keys

    def __setstate__(self, state: tuple[_parts.Parts, dict[str, Any]]) -> None:
        self._parts, self._keys = parts, keys = state
        is_linear = str(keys.get("element")).lower().startswith("p1")
        entities = [] if is_linear or keys.get("smooth") is False else parts.entities
        self._points = read_only(parts.points * parts.scale)
        self._native = _native.Mesh(
            parts.points, parts.blocks, parts.regions, parts.boundaries, entities, parts.scale
        )

    def __repr__(self) -> str:
        regions, boundaries = (", ".join(it) or "none" for it in (self.regions, self.boundaries))
        size = f"{len(self.points)} points and {self._parts.cell_count} cells"
        return f"<Mesh of {size}; regions: {regions}; boundaries: {boundaries}>"


def _scaled(parts: _parts.Parts, scale: Any) -> _parts.Parts:
    if not (isinstance(scale, Real) and 0 < float(scale) < math.inf):
        raise ValueError(f"scale: expected a positive number, not {scale!r}")
    return replace(parts, scale=float(scale))
