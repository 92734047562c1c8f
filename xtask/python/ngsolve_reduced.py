"""The muffler's study as an expert would script it: on a reduced basis of NGSolve's matrices.

Usage: ngsolve_reduced.py FILE.msh LIBRARY THREADS LOWEST HIGHEST COUNT

Each region's stiffness and mass are assembled once. A real basis grows from the residuals of random
samples, on a factor by MUMPS for each part of the band. Neighbouring frequencies then share a second and far
smaller basis, on which NumPy solves a product of two Gauss rules. The clock runs from the mesh file
to the figures: the mean transmission loss at each frequency, and then its standard deviation.
"""

import math
import sys
import time

import ngsolve as ng
import numpy as np
from measured import report
from muffler import Muffler, weights
from mumps_factor import Factor
from numpy.typing import NDArray
from scipy import sparse

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]

# The parts of the band, each with the place of its factor, as shares of the band.
PARTS = [(0.0, 0.7, 0.42), (0.7, 1.0, 0.86)]
# A step tries so many samples, and solves for so many directions of their residuals.
SAMPLES, DIRECTIONS = 32, 4
# Growth ends once a step changes the losses by no more dB, in the root mean square.
SETTLED = 0.03
# The frequencies that share a second basis, its snapshots and its size.
WINDOW, SNAPSHOTS, SIZE = 8, 32, 20
# The Gauss points in the temperature and in the resistivity.
POINTS = 20, 3


def parameters(uniform: Reals, normal: Reals) -> tuple[Reals, Reals]:
    """The temperature and the resistivity, from a variable on [-1, 1] and a standard normal one."""
    variance = math.log1p((2000 / 8000) ** 2)
    return 303 + 20 * uniform, 8000 * np.exp(math.sqrt(variance) * normal - variance / 2)


class Projected:
    """The terms, the load and the output on some basis."""

    def __init__(self, terms: NDArray[np.inexact], ports: NDArray[np.inexact]) -> None:
        self.terms, self.ports = terms, ports

    def solve(self, thetas: Complexes) -> Complexes:
        """A row of coordinates for each row of weights."""
        load = np.broadcast_to(self.ports[0][:, None], (len(thetas), self.ports.shape[1], 1))
        size, flat = load.shape[1], self.terms.reshape(len(self.terms), -1)
        return np.linalg.solve((thetas @ flat).reshape(-1, size, size), load)[..., 0] + 0j

    def losses(self, thetas: Complexes, coordinates: Complexes) -> Reals:
        return np.asarray(-20 * np.log10(abs(2 * thetas[:, -1] * (coordinates @ self.ports[1]))))

    def narrowed(self, thetas: Complexes) -> "Projected":
        """The same on the leading singular vectors of some solutions."""
        rows = self.solve(thetas)
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        vectors = np.linalg.svd(rows, full_matrices=False)[2][:SIZE]
        return Projected(vectors @ self.terms @ vectors.T, self.ports @ vectors.T)


class Basis:
    """Real orthonormal rows, with the muffler projected on them."""

    def __init__(self, muffler: Muffler, library: str) -> None:
        self.terms = [whole(it) for it in muffler.parts]
        self.factor = Factor(library, self.terms)
        ports = np.array([it.FV().NumPy().real for it in muffler.ports])
        self.ports = ports / np.sqrt(muffler.areas)[:, None]
        self.rows = np.empty((1000, ports.shape[1]))
        self.projected = Projected(np.empty((len(self.terms), 0, 0)), np.empty((2, 0)))

    def extend(self, loads: Complexes) -> None:
        """Adds the real and the imaginary parts of the solutions for some rows of loads."""
        solutions = self.factor.solve(loads)
        old = self.projected.ports.shape[1]
        new = np.vstack([solutions.real, solutions.imag])
        for _ in range(2):
            new -= new @ self.rows[:old].T @ self.rows[:old]
            new = np.linalg.solve(np.linalg.cholesky(new @ new.T), new)
        size = old + len(new)
        self.rows[old:size] = new
        terms = np.pad(self.projected.terms, [(0, 0), (0, len(new)), (0, len(new))])
        images = self.rows[:size] @ np.hstack([it @ new.T for it in self.terms])
        for term, columns in zip(terms, np.hsplit(images, len(terms)), strict=True):
            term[:, old:], term[old:] = columns, columns.T
        self.projected = Projected(terms, np.hstack([self.projected.ports, self.ports @ new.T]))

    def step(self, thetas: Complexes, random: np.random.Generator) -> float:
        """Grows towards the residuals of some samples, and gives the change in their losses."""
        solutions = self.projected.solve(thetas)
        before = self.projected.losses(thetas, solutions)
        # Random combinations of the residuals stand for their leading directions.
        scales = 1 / np.linalg.norm(solutions, axis=1)
        mixes = random.standard_normal((2 * DIRECTIONS, len(thetas))) * scales
        residuals = np.outer(mixes.sum(axis=1), self.ports[0]) + 0j
        for theta, term in zip(thetas.T, self.terms, strict=True):
            combined = (mixes * theta) @ solutions
            both = np.vstack([combined.real, combined.imag]) @ self.rows[: solutions.shape[1]]
            real, imaginary = np.vsplit((term @ both.T).T, 2)
            residuals -= real + 1j * imaginary
        leading = np.linalg.eigh(residuals @ residuals.conj().T)[1][:, -DIRECTIONS:]
        self.extend(leading.conj().T @ residuals)
        after = self.projected.losses(thetas, self.projected.solve(thetas))
        return float(np.sqrt(np.mean((after - before) ** 2)))


def whole(matrix: ng.BaseMatrix) -> sparse.csr_array:
    """A real symmetric matrix, of which NGSolve may hold only the lower half."""
    entries, columns, starts = (np.array(it) for it in matrix.CSR())
    held = sparse.csr_array((entries.real, columns, starts), shape=(matrix.height, matrix.width))
    held.eliminate_zeros()
    return sparse.csr_array(sparse.tril(held) + sparse.tril(held, -1).T)


def study(basis: Basis, frequencies: Reals) -> list[float]:
    random = np.random.default_rng(0)

    def samples(low: float, high: float, count: int) -> Complexes:
        drawn = parameters(random.uniform(-1, 1, count), 1.3 * random.standard_normal(count))
        return weights(np.linspace(low, high, count), *drawn)

    for part in PARTS:
        low, high, middle = np.interp(part, [0, 1], frequencies[[0, -1]])
        basis.factor.factorise(weights(middle))
        basis.extend(basis.ports[:1] + 0j)
        while basis.step(samples(low, high, SAMPLES), random) > SETTLED:
            pass

    rules = (
        np.polynomial.legendre.leggauss(POINTS[0]),
        np.polynomial.hermite_e.hermegauss(POINTS[1]),
    )
    points = parameters(*(it.ravel() for it in np.meshgrid(rules[0][0], rules[1][0])))
    chances = np.outer(rules[1][1], rules[0][1]).ravel()
    losses = []
    for window in np.array_split(frequencies, math.ceil(len(frequencies) / WINDOW)):
        narrow = basis.projected.narrowed(samples(window[0], window[-1], SNAPSHOTS))
        for hertz in window:
            thetas = weights(hertz, *points)
            losses.append(narrow.losses(thetas, narrow.solve(thetas)))
    mean = np.average(losses, axis=1, weights=chances)
    variance = np.average((losses - mean[:, None]) ** 2, axis=1, weights=chances)
    return [*mean, *np.sqrt(variance)]


def main(path: str, library: str, frequencies: Reals) -> None:
    start = time.perf_counter()
    with ng.TaskManager():
        muffler = Muffler(path)
    figures = study(Basis(muffler, library), frequencies)
    result = {"version": ng.__version__, "unknowns": muffler.unknowns, "figures": figures}
    report(time.perf_counter() - start, result)


if __name__ == "__main__":
    path, library, threads, low, high, count = sys.argv[1:]
    ng.SetNumThreads(int(threads))
    main(path, library, np.linspace(float(low), float(high), int(count)))
