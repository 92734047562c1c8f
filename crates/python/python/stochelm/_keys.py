"""From a user's keywords to the plain data that the library reads.

The library alone knows the keys and checks them. This module only tells Python's types apart.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Complex, Real
from typing import Any

import numpy as np

from . import _distributions, _values
from ._mesh import Mesh

# A sequence is a list, unless it stands in one of the tables of a problem that hold values...
_TABLES_OF_VALUES = ("medium", "random", "boundary", "source", "displacement")
# ...and is longer than a point; or it stands under one of these keys of a system.
_LONGEST_POINT = 3
_MATRICES = ("K", "G", "matrix", "left", "right", "offset", "multi_indices")
# No key lies this deep, so the data must hold themselves.
_DEEPEST = 16


def snapshot(value: Any, path: str = "", depth: int = 0) -> Any:
    """A copy that later changes to the caller's containers do not reach. None is no key."""
    if depth > _DEEPEST:
        raise ValueError(f"{path}: the keys are nested too deeply")
    if isinstance(value, Mapping):
        entries = ((key, it) for key, it in value.items() if it is not None)
        return {key: snapshot(it, _join(path, key), depth + 1) for key, it in entries}
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [snapshot(it, f"{path}[{index}]", depth + 1) for index, it in enumerate(value)]
    if hasattr(value, "tocoo") or isinstance(value, np.ndarray):
        return value.copy()
    if hasattr(value, "__array__") and not isinstance(value, np.generic):
        return np.array(value)
    return value


def of_problem(keys: dict[str, Any]) -> dict[str, Any]:
    """The plain form of a problem's snapshot."""
    mesh = keys.get("mesh")
    parameters = keys.get("parameters")
    names = frozenset(parameters) if isinstance(parameters, dict) else frozenset()
    return _Reader(mesh if isinstance(mesh, Mesh) else None, names).table(keys, "")


def of_system(keys: dict[str, Any]) -> dict[str, Any]:
    """The plain form of a system's snapshot."""
    return _Reader(is_system=True).table(keys, "")


def _join(path: str, key: Any) -> str:
    return f"{path}.{key}" if path else str(key)


def _in_problem(path: str) -> str:
    """The path within a variant, or else the path itself."""
    return path.split(".", 2)[-1] if path.startswith("variants.") else path


@dataclass
class _Reader:
    mesh: Mesh | None = None
    parameters: frozenset[str] = frozenset()
    is_system: bool = False

    def table(self, entries: dict[Any, Any], path: str) -> dict[str, Any]:
        plain: dict[str, Any] = {}
        for key, value in entries.items():
            here = _join(path, key)
            # A set of a mesh may have only a number for a name.
            if not isinstance(key, str | int | np.integer):
                raise TypeError(f"{here}: a key must be text, not {type(key).__name__}")
            if key == "distribution" and _distributions.is_distribution(value):
                added = self.value(value, here)
            elif self.is_system and key in _MATRICES and not isinstance(value, str):
                added = {str(key): _values.matrix(value, here)}
            else:
                added = {str(key): self.value(value, here)}
            for twice in added.keys() & plain.keys():
                raise ValueError(f"{_join(path, twice)}: this is stated twice; remove one")
            plain |= added
        return plain

    def value(self, value: Any, path: str) -> Any:
        if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
            value = value.tolist()
        if isinstance(value, str | bool):
            return value
        if isinstance(value, Real):
            return _real(value, path)
        if isinstance(value, Complex):
            # Anywhere else the pair would pass for a list of two.
            takers = ("parameters.", "tables.", "measurement", "output.probes", *_TABLES_OF_VALUES)
            if not _in_problem(path).startswith(takers):
                raise TypeError(f"{path}: expected a real number, not {value}")
            return [float(value.real), float(value.imag)]
        if isinstance(value, dict):
            return self.table(value, path)
        if isinstance(value, _values.OnMesh) or self.is_on_mesh(value, path):
            return _values.mesh_array(value, path, self.mesh)
        if isinstance(value, list | np.ndarray):
            members = value if isinstance(value, list) else value.tolist()
            return [self.value(it, f"{path}[{index}]") for index, it in enumerate(members)]
        if isinstance(value, Mesh):
            return {**self.table(snapshot(value._keys), path), "cells": value._native.cells()}
        if _distributions.is_distribution(value):
            if not _in_problem(path).startswith("parameters."):
                raise TypeError(
                    f"{path}: a distribution belongs in `parameters`; use its name here"
                )
            return _distributions.keys(value, path)
        if callable(value):
            own = _in_problem(path).removeprefix("parameters.")
            return _values.function(value, path, self.parameters - {own})
        cure = "; use `stochelm.Mesh.from_meshio`" if hasattr(value, "cell_sets") else ""
        raise TypeError(f"{path}: no key takes a value of type {type(value).__name__}{cure}")

    def is_on_mesh(self, value: Any, path: str) -> bool:
        if not (isinstance(value, list | np.ndarray) and "." in path):
            return False
        if not _in_problem(path).startswith(_TABLES_OF_VALUES):
            return False
        # On a mesh of two or three cells, an array on those could pass for a pair or a point.
        on_cells = self.mesh is not None and len(value) == self.mesh._parts.cell_count
        return len(value) > _LONGEST_POINT or (on_cells and isinstance(value, np.ndarray))


def _real(value: Real, path: str) -> float:
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{path}: the number is too large") from None
