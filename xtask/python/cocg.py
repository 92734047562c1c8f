"""The SciPy baseline: full-rank COCG on an exported system, preconditioned by splu of K_0.

Usage: cocg.py FOLDER, where FOLDER holds the files of `stochelm export`. Prints one JSON object.
The clock covers the factorisation, the iteration and the final true residual, but not reading.

Iterates are stored transposed, as P x J in C order. Each chaos term is then a contiguous vector,
as SuperLU wants it, and G_t combines whole rows.
"""

import sys
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy
from measured import report
from numpy.typing import NDArray
from scipy.io import mmread
from scipy.linalg.blas import zaxpy, zdotc, zdotu
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

Block = NDArray[np.complex128]

# Entries in a block of chaos terms: 4 MiB, so that its transposed copies stay in the cache.
BLOCK_ENTRIES = 1 << 18
# Right-hand sides in one call of SuperLU.
SOLVE_WIDTH = 16


def multiply(matrix: csr_array, block: Block) -> Block:
    """A real matrix acts on the real and imaginary parts as they lie, at half the work."""
    block = np.ascontiguousarray(block)
    product: Block = matrix @ (block.view(np.float64) if matrix.dtype.kind == "f" else block)
    return product.view(np.complex128)


@dataclass(frozen=True)
class Piece:
    """What one term K X G adds to some chaos terms."""

    stiffness: csr_array
    coupling: csr_array
    rows: list[int]


class Operator:
    """X -> sum of K_t X G_t, leaving out the chaos terms that a G_t does not reach."""

    def __init__(self, terms: list[tuple[csr_array, csr_array]]) -> None:
        self.pieces = []
        for stiffness, galerkin in terms:
            transposed = galerkin.T.tocsr()
            reached = np.flatnonzero(np.diff(transposed.indptr))
            width = max(1, BLOCK_ENTRIES // stiffness.shape[0])
            for start in range(0, len(reached), width):
                rows = reached[start : start + width]
                self.pieces.append(Piece(stiffness, transposed[rows], rows.tolist()))

    def apply(self, x: Block, out: Block) -> None:
        out.fill(0.0)
        for piece in self.pieces:
            product = multiply(piece.stiffness, multiply(piece.coupling, x).T)
            # Row by row, since indexing with a list would copy the rows out and back.
            for row, values in zip(piece.rows, product.T, strict=True):
                out[row] += values


def norm(x: Block) -> float:
    return float(np.sqrt(zdotc(x.ravel(), x.ravel()).real))


def solve(
    terms: list[tuple[csr_array, csr_array]], rhs: Block, tolerance: float, max_iterations: int
) -> tuple[int, float]:
    """Returns the iterations and the true relative residual."""
    operator = Operator(terms)
    factor = splu(
        terms[0][0].astype(np.complex128).tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=1e-3,
        options={"SymmetricMode": True},
    )
    x, direction, work = (np.zeros(rhs.shape, np.complex128) for _ in range(3))
    residual, scale = rhs.copy(), norm(rhs)
    relative, previous = 1.0, np.inf
    for iteration in range(1, max_iterations + 1):
        for start in range(0, len(rhs), SOLVE_WIDTH):
            rows = slice(start, start + SOLVE_WIDTH)
            work[rows] = factor.solve(residual[rows].T).T if residual[rows].any() else 0.0
        rho = zdotu(residual.ravel(), work.ravel())
        zaxpy(direction.ravel(), work.ravel(), a=rho / previous)
        direction, work, previous = work, direction, rho

        operator.apply(direction, work)
        alpha = rho / zdotu(direction.ravel(), work.ravel())
        zaxpy(direction.ravel(), x.ravel(), a=alpha)
        zaxpy(work.ravel(), residual.ravel(), a=-alpha)
        if norm(residual) <= tolerance * scale or iteration == max_iterations:
            operator.apply(x, work)
            relative = norm(np.subtract(rhs, work, out=residual)) / scale
            if relative <= tolerance:
                return iteration, relative
            previous = np.inf
    return max_iterations, relative


def main(folder: Path) -> None:
    listing = tomllib.loads((folder / "system.toml").read_text(encoding="utf-8"))
    terms = [
        (csr_array(mmread(folder / term["K"])), csr_array(mmread(folder / term["G"])))
        for term in listing["term"]
    ]
    left, right = (mmread(folder / listing["right_hand_side"][key]) for key in ("left", "right"))
    rhs = np.ascontiguousarray(right @ left.T, np.complex128)
    tolerance = listing["solver"]["tolerance"]

    start = time.perf_counter()
    iterations, residual = solve(terms, rhs, tolerance, listing["solver"]["max_iterations"])
    seconds = time.perf_counter() - start
    solved = {
        "method": f"SciPy {scipy.__version__}",
        "converged": residual <= tolerance,
        "iterations": iterations,
        "residual": residual,
        "rank": min(rhs.shape),
    }
    report(seconds, solved)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
