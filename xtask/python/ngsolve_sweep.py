"""NGSolve's deterministic sweep of the muffler, at its nominal temperature and resistivity.

Usage: ngsolve_sweep.py FILE.msh THREADS HERTZ...

The five matrices are assembled once, on one pattern, and each frequency only combines their
entries. The order of elimination is found once too. Neither is on the clock, which gives the
mean time of one frequency.
"""

import contextlib
import math
import sys
import time

import ngsolve as ng
from measured import report
from netgen.read_gmsh import ReadGmsh

TEMPERATURE, RESISTIVITY = 303, 8000
DENSITY, SPEED = 353 / TEMPERATURE, 20.05 * math.sqrt(TEMPERATURE)


def weights(hertz: float) -> list[complex]:
    """The factors of the air's and the wool's stiffness and mass, and of the ports' mass."""
    k, x = 2 * math.pi * hertz / SPEED, 1000 * DENSITY / 1.204 * hertz / RESISTIVITY
    # Miki's model, for exp(+iwt).
    impedance = 1 + (5.50 - 8.43j) * x**-0.632
    index = 1 + (7.81 - 11.41j) * x**-0.618
    return [1, -(k**2), 1 / (impedance * index), -(k**2) * index / impedance, 1j * k]


def main(path: str, frequencies: list[float]) -> None:
    with contextlib.redirect_stdout(sys.stderr):
        mesh = ng.Mesh(ReadGmsh(path))
    space = ng.H1(mesh, order=2, complex=True)
    u, v = space.TnT()
    forms = [
        mesh.MaterialCF({region: 1}, default=0) * integrand * ng.dx
        for region in ("air", "wool")
        for integrand in (ng.grad(u) * ng.grad(v), u * v)
    ]
    forms.append(u * v * ng.ds("inlet|outlet") + ng.Parameter(0) * u * v * ng.dx)
    parts = [ng.BilinearForm(form, symmetric=True).Assemble().mat for form in forms]
    inlet, outlet = (ng.LinearForm(v * ng.ds(it)).Assemble().vec for it in ("inlet", "outlet"))
    areas = [ng.Integrate(1, mesh, definedon=mesh.Boundaries(it)) for it in ("inlet", "outlet")]
    matrix, pressure = parts[0].CreateMatrix(), inlet.CreateVector()

    def combine(hertz: float) -> None:
        terms = zip(weights(hertz), parts, strict=True)
        entries = sum(weight * part.AsVector().FV().NumPy() for weight, part in terms)
        matrix.AsVector().FV().NumPy()[:] = entries

    combine(frequencies[0])
    inverse = matrix.Inverse(inverse="sparsecholesky")
    start, losses = time.perf_counter(), []
    for hertz in frequencies:
        combine(hertz)
        inverse.Update()
        pressure.data = inverse * inlet
        amplitude = 2 * weights(hertz)[-1] * ng.InnerProduct(pressure, outlet, conjugate=False)
        losses.append(-10 * math.log10(abs(amplitude) ** 2 / (areas[0] * areas[1])))
    seconds = (time.perf_counter() - start) / len(frequencies)
    report(seconds, {"version": ng.__version__, "unknowns": space.ndof, "figures": losses})


if __name__ == "__main__":
    ng.SetNumThreads(int(sys.argv[2]))
    with ng.TaskManager():
        main(sys.argv[1], [float(hertz) for hertz in sys.argv[3:]])
