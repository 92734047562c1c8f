"""NGSolve's nominal modes of the room, whose ceiling absorbs.

Usage: ngsolve_modes.py THREADS ORDER HERTZ

The problem is quadratic in k. ARPACK solves its companion form with one of NGSolve's factors, and
is told how many modes to seek. Meshing and assembly are on the clock, as they are for stochelm.
"""

import math
import sys
import time

import ngsolve as ng
import numpy as np
from measured import report
from netgen.occ import Box, OCCGeometry, Y
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, eigs

SIZE, TEMPERATURE, CEILING = (4.2, 2.5, 3.1), 294, 8000
DENSITY, SPEED = 353 / TEMPERATURE, 20.05 * math.sqrt(TEMPERATURE)


def main(order: int, top: float) -> None:
    start = time.perf_counter()
    room = Box((0, 0, 0), SIZE)
    room.faces.Max(Y).name = "top"
    space = ng.H1(ng.Mesh(OCCGeometry(room).GenerateMesh(maxh=0.45)), order=order, complex=True)
    (u, v), size, shift = space.TnT(), space.ndof, 0.56 * 2 * math.pi * top / SPEED
    wall = 1j * DENSITY * SPEED / CEILING * u * v * ng.ds("top")
    volume = (ng.grad(u) * ng.grad(v) - shift**2 * u * v) * ng.dx
    damping, mass, shifted = (
        ng.BilinearForm(it, symmetric=True).Assemble().mat
        for it in (wall, u * v * ng.dx, volume + shift * wall)
    )
    inverse = shifted.Inverse(inverse="sparsecholesky")
    first, second, load = (mass.CreateColVector() for _ in range(3))

    def step(pair: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Multiplies (u, k u) by 1/(k - shift)."""
        first.FV().NumPy()[:] = pair[:size]
        second.FV().NumPy()[:] = pair[size:] + shift * pair[:size]
        load.data = mass * second - damping * first
        second.data = inverse * load
        return np.concatenate([second.FV().NumPy(), pair[:size] + shift * second.FV().NumPy()])

    counts = np.stack(np.meshgrid(*[np.arange(20)] * 3), axis=-1)
    count = int((SPEED / 2 * np.linalg.norm(counts / SIZE, axis=-1) < 1.01 * top).sum())
    operator = LinearOperator((2 * size, 2 * size), step, dtype=complex)
    hertz = (shift + 1 / eigs(operator, count, tol=1e-6)[0]).real * SPEED / (2 * math.pi)
    figures = sorted(it for it in hertz if 20 < it < top)
    report(time.perf_counter() - start, {"unknowns": size, "figures": figures})


if __name__ == "__main__":
    ng.SetNumThreads(int(sys.argv[1]))
    with ng.TaskManager():
        main(int(sys.argv[2]), float(sys.argv[3]))
