"""NGSolve on the rough waveguide, with a new mesh for each sample and a process on each core.

Usage: ngsolve_remeshing.py PROCESSES SAMPLES

A sample draws its wall by FFT, meshes it with curved cells, condenses the inner unknowns and
factorises. The ports absorb the plane wave by an impedance, and the other two modes by Woodbury's
formula. The clock gives the time per sample of all processes together. The figures are the relative
standard error that one sample leaves in the variance of each of the six waves that leave, and
then those variances.
"""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import ngsolve as ng
import numpy as np
from measured import report
from netgen.geom2d import SplineGeometry
from numpy.typing import NDArray

# In wavelengths.
SIDE, HEIGHT, SPACING = 20.0, 1.3, 0.15
STD, LENGTH, WAVENUMBER = 0.02, 0.3, 2 * math.pi
# The wall has a parabola for each cell, and its heights are drawn on a period of so many points.
CELLS, PERIOD = 134, 512
PLACES = np.linspace(0, SIDE, 2 * CELLS + 1)
BETAS = np.sqrt(WAVENUMBER**2 - (np.pi * np.arange(3) / HEIGHT) ** 2)


def wall(random: np.random.Generator) -> NDArray[np.float64]:
    distance = np.fft.fftfreq(PERIOD) * PERIOD * PLACES[1]
    spectrum = np.fft.fft(np.exp(-(distance**2) / (2 * LENGTH**2))).real.clip(0) / PERIOD
    noise = random.standard_normal(2 * PERIOD).view(np.complex128)
    heights = STD * np.fft.fft(np.sqrt(spectrum) * noise).real[: len(PLACES)]
    return np.asarray(HEIGHT + heights * np.minimum(PLACES, SIDE - PLACES).clip(0, 1))


def meshed(heights: NDArray[np.float64]) -> ng.Mesh:
    geometry, controls = SplineGeometry(), heights.copy()
    controls[1::2] = 2 * heights[1::2] - (heights[:-1:2] + heights[2::2]) / 2
    top = [geometry.AppendPoint(*it) for it in zip(PLACES[::-1], controls[::-1], strict=True)]
    left, right = geometry.AppendPoint(0, 0), geometry.AppendPoint(SIDE, 0)
    geometry.Append(["line", top[-1], left], bc="left")
    geometry.Append(["line", left, right], bc="wall")
    geometry.Append(["line", right, top[0]], bc="right")
    for first in range(0, 2 * CELLS, 2):
        geometry.Append(["spline3", *top[first : first + 3]], bc="wall")
    # These two settings keep one cell on each parabola.
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=1.02 * SPACING, curvaturesafety=0.1))
    mesh.Curve(3)
    return mesh


def waves(mesh: ng.Mesh) -> tuple[int, NDArray[np.complex128]]:
    """The unknowns, and the amplitudes of the three modes at each port."""
    space = ng.H1(mesh, order=3, complex=True)
    u, v = space.TnT()
    form = ng.BilinearForm(space, symmetric=True, condense=True, keep_internal=False)
    form += (ng.grad(u) * ng.grad(v) - WAVENUMBER**2 * u * v) * ng.dx
    form += 1j * WAVENUMBER * u * v * ng.ds("left|right")
    inverse = form.Assemble().mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
    tests, solutions = [], []
    for port in ("left", "right"):
        for mode in range(3):
            shape = math.sqrt(2 if mode else 1) * ng.cos(math.pi * mode * ng.y / HEIGHT)
            load = ng.LinearForm(shape * v * ng.ds(port)).Assemble().vec
            tests.append(load.FV().NumPy().copy())
            # The plane wave at the outlet is only read.
            is_needed = mode > 0 or port == "left"
            solutions.append(
                (inverse * load).Evaluate().FV().NumPy().copy() if is_needed else 0 * tests[-1]
            )
    green = np.array(tests) @ np.array(solutions).T / HEIGHT
    excess = 1j * np.tile(BETAS - WAVENUMBER, 2)
    return space.ndof, np.linalg.solve(np.eye(6) + green * excess, 2j * WAVENUMBER * green[:, 0])


def sample(seed: int, count: int) -> tuple[float, int, NDArray[np.complex128]]:
    """The seconds that so many samples take, the unknowns of the first, and a row for each."""
    ng.SetNumThreads(1)
    random, start = np.random.default_rng(seed), time.perf_counter()
    unknowns, rows = zip(*(waves(meshed(wall(random))) for _ in range(count)), strict=True)
    return time.perf_counter() - start, unknowns[0], np.array(rows)


def main(processes: int, samples: int) -> None:
    share = samples // processes
    with ProcessPoolExecutor(processes) as pool:
        jobs = [pool.submit(sample, seed, share) for seed in range(processes)]
        seconds, unknowns, rows = zip(*(job.result() for job in jobs), strict=True)
    values = np.concatenate(rows)
    squares = abs(values - values.mean(axis=0)) ** 2
    figures = [*squares.std(axis=0) / squares.mean(axis=0), *squares.mean(axis=0)]
    result = {"version": ng.__version__, "unknowns": unknowns[0], "figures": figures}
    report(max(seconds) / (share * processes), result)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
