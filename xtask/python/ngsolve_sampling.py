"""NGSolve in a sampling loop on the tissue, with a process on each core.

Usage: ngsolve_sampling.py PROCESSES SAMPLES refactor|precondition

A sample draws its field by FFT, and assembles only the change of the mass matrix in the tissue.
It is then factorised in the mean's order, or solved by GMRES on the mean's factor. The clock
leaves out the mesh and the mean, and gives the time per sample of all processes together. The
figures are the relative standard errors that one sample leaves in the mean variance of the field
and in the variance at the probe, and then those two variances.
"""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import ngsolve as ng
import numpy as np
from measured import report
from netgen.geom2d import SplineGeometry
from ngsolve.krylovspace import GMRes
from numpy.typing import NDArray

# In wavelengths. The tissue fills [0, SIDE]², in a margin of water and then a PML.
SIDE, MARGIN, PML, SPACING = 10.0, 1.0, 1.4, 0.35
STD, LENGTH, WAVENUMBER = 0.02, 1.0, 2 * math.pi
PROBE = (10.5, 5.0)
# The field's lattice has PERIOD² points, of which POINTS² lie in the tissue.
POINTS, PERIOD = 81, 128


def meshed() -> ng.Mesh:
    geometry = SplineGeometry()
    frames = [("pml", MARGIN + PML), ("water", MARGIN), ("tissue", 0.0)]
    for outside, (name, width) in enumerate(frames):
        corners = (-width, -width), (SIDE + width, SIDE + width)
        geometry.AddRectangle(*corners, leftdomain=outside + 1, rightdomain=outside)
        geometry.SetMaterial(outside + 1, name)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=SPACING))
    mesh.SetPML(ng.pml.Cartesian((-MARGIN,) * 2, (SIDE + MARGIN,) * 2, 0.6j), "pml")
    return mesh


def spectrum() -> NDArray[np.float64]:
    """The standard deviations of the field's Fourier coefficients."""
    distance = np.fft.fftfreq(PERIOD) * PERIOD * SIDE / (POINTS - 1)
    line = np.fft.fft(np.exp(-(distance**2) / (2 * LENGTH**2))).real.clip(0)
    return np.asarray(STD * np.sqrt(np.outer(line, line)) / PERIOD)


def places(part: ng.BaseMatrix, whole: ng.BaseMatrix) -> NDArray[np.intp]:
    """Where the entries of one matrix stand among those of another."""
    triplets = whole.COO(), part.COO()
    keys = [np.array(it[0], np.int64) * whole.width + np.array(it[1]) for it in triplets]
    return np.asarray(np.searchsorted(*keys))


def sample(seed: int, count: int, refactor: bool) -> tuple[float, int, NDArray[np.float64]]:
    """The seconds that so many samples take, the unknowns, and a row for each sample.

    A row holds the squared distance from the mean, over the field and at the probe.
    """
    ng.SetNumThreads(1)
    mesh, deviations, random = meshed(), spectrum(), np.random.default_rng(seed)
    # The unknowns inside the cells are kept, since condensing them would need a full assembly.
    space = ng.H1(mesh, order=3, complex=True)
    u, v = space.TnT()
    helmholtz = (ng.grad(u) * ng.grad(v) - WAVENUMBER**2 * u * v) * ng.dx
    mean = ng.BilinearForm(helmholtz, symmetric=True).Assemble().mat
    matrix = mean.CreateMatrix()
    matrix.AsVector().data = mean.AsVector()
    inverse = matrix.Inverse(inverse="sparsecholesky")
    incident, scattered = ng.GridFunction(space), ng.GridFunction(space)
    incident.Set(ng.exp(1j * WAVENUMBER * ng.x), definedon=mesh.Materials("tissue"))
    # The change is real, and real assembly is quicker.
    real_space = ng.H1(mesh, order=3)
    p, q = real_space.TnT()
    tissue = places(ng.BilinearForm(p * q * ng.dx("tissue"), symmetric=True).Assemble().mat, mean)
    load, probe, values = incident.vec.CreateVector(), mesh(*PROBE), []
    fields = []

    start = time.perf_counter()
    for _ in range(count):
        noise = random.standard_normal((PERIOD, 2 * PERIOD)).view(np.complex128)
        voxels = np.fft.fft2(deviations * noise).real[:POINTS, :POINTS].copy()
        field = ng.VoxelCoefficient((0, 0), (SIDE, SIDE), voxels, linear=True)
        change = ng.BilinearForm(field * p * q * ng.dx("tissue"), symmetric=True).Assemble().mat
        entries = matrix.AsVector().FV().NumPy()
        entries[:] = 0
        entries[tissue] = WAVENUMBER**2 * change.AsVector().FV().NumPy()
        load.data = matrix * incident.vec
        np.subtract(mean.AsVector().FV().NumPy(), entries, out=entries)
        if refactor:
            inverse.Update()
            scattered.vec.data = inverse * load
        else:
            scattered.vec.data = GMRes(matrix, load, pre=inverse, reltol=1e-3, printrates=False)
        values.append(scattered(probe))
        fields.append(scattered.vec.FV().NumPy().copy())
    seconds = time.perf_counter() - start

    mass = ng.BilinearForm(u * v * ng.dx("tissue|water")).Assemble().mat
    squares = []
    for change in np.array(fields) - np.mean(fields, axis=0):
        scattered.vec.FV().NumPy()[:] = change
        load.data = mass * scattered.vec
        squares.append(np.vdot(change, load.FV().NumPy()).real / (SIDE + 2 * MARGIN) ** 2)
    return seconds, space.ndof, np.column_stack([squares, abs(values - np.mean(values)) ** 2])


def main(processes: int, samples: int, refactor: bool) -> None:
    share = samples // processes
    with ProcessPoolExecutor(processes) as pool:
        jobs = [pool.submit(sample, seed, share, refactor) for seed in range(processes)]
        seconds, unknowns, rows = zip(*(job.result() for job in jobs), strict=True)
    squares = np.concatenate(rows)
    figures = [*squares.std(axis=0) / squares.mean(axis=0), *squares.mean(axis=0)]
    result = {"version": ng.__version__, "unknowns": unknowns[0], "figures": figures}
    report(max(seconds) / (share * processes), result)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3] == "refactor")
