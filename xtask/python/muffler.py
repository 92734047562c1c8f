"""The muffler in NGSolve: five matrices on one pattern, and their weights."""

import contextlib
import sys

import ngsolve as ng
import numpy as np
from netgen.read_gmsh import ReadGmsh
from numpy.typing import ArrayLike, NDArray

Complexes = NDArray[np.complex128]


def weights(hertz: ArrayLike, temperature: ArrayLike = 303, wool: ArrayLike = 8000) -> Complexes:
    """Of the stiffness and the mass of air and of wool, and of the ports, as a last axis."""
    hertz, temperature, wool = np.broadcast_arrays(hertz, temperature, wool)
    k = 2 * np.pi * hertz / (20.05 * np.sqrt(temperature))
    x = 1000 * 353 / temperature / 1.204 * hertz / wool
    # Miki's model, for exp(+iwt).
    impedance = 1 + (5.50 - 8.43j) * x**-0.632
    index = 1 + (7.81 - 11.41j) * x**-0.618
    each = [k**0, -(k**2), 1 / (impedance * index), -(k**2) * index / impedance, 1j * k]
    return np.stack(each, axis=-1)


class Muffler:
    """The matrices, and the integral over each port as a vector and of 1."""

    def __init__(self, path: str) -> None:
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
        ports = ("inlet", "outlet")
        self.unknowns = space.ndof
        self.parts = [ng.BilinearForm(form, symmetric=True).Assemble().mat for form in forms]
        self.ports = [ng.LinearForm(v * ng.ds(it)).Assemble().vec for it in ports]
        self.areas = [ng.Integrate(1, mesh, definedon=mesh.Boundaries(it)) for it in ports]
