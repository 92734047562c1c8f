"""MUMPS through the library that the benchmark builds from c/mumps_factor.c."""

import ctypes
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Complexes = NDArray[np.complex128]


class Factor:
    """The factor of any weighted sum of some real symmetric matrices."""

    def __init__(self, library: str, terms: Sequence[sparse.csr_array]) -> None:
        self._library = ctypes.CDLL(library)
        lower = sparse.tril(sum(abs(it) for it in terms), format="coo")
        self._entries = np.array([it[lower.row, lower.col] for it in terms])
        self._places = [(it + 1).astype(np.int32) for it in (lower.row, lower.col)]
        graph = sparse.csr_array(sparse.tril(lower, -1) + sparse.tril(lower, -1).T)
        starts, neighbours = (it.astype(np.int32) for it in (graph.indptr, graph.indices))
        self._call("analyse", lower.shape[0], starts, neighbours, lower.nnz, *self._places)

    def factorise(self, weights: Complexes) -> None:
        real, imaginary = np.array([weights.real, weights.imag]) @ self._entries
        self._matrix = (real + 1j * imaginary).astype(np.complex64)
        self._call("factorise", self._matrix)

    def solve(self, loads: Complexes) -> Complexes:
        """A row for each row of loads."""
        rows = np.array(loads / abs(loads).max(axis=1, keepdims=True), np.complex64, order="C")
        self._call("solve", len(rows), rows)
        return rows.astype(np.complex128)

    def _call(self, name: str, *arguments: int | NDArray[np.generic]) -> None:
        plain = (it.ctypes if isinstance(it, np.ndarray) else it for it in arguments)
        if (status := self._library[name](*plain)) < 0:
            raise RuntimeError(f"MUMPS failed to {name}, with the status {status}")
