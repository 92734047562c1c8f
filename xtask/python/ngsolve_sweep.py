"""NGSolve's deterministic sweep of the muffler, at its nominal temperature and resistivity.

Usage: ngsolve_sweep.py FILE.msh THREADS HERTZ...

The five matrices are assembled once, on one pattern, and each frequency only combines their
entries. The order of elimination is found once too. Neither is on the clock, which gives the
mean time of one frequency.
"""

import math
import sys
import time

import ngsolve as ng
from measured import report
from muffler import Muffler, weights


def main(path: str, frequencies: list[float]) -> None:
    muffler = Muffler(path)
    inlet, outlet = muffler.ports
    matrix, pressure = muffler.parts[0].CreateMatrix(), inlet.CreateVector()

    def combine(hertz: float) -> None:
        terms = zip(weights(hertz), muffler.parts, strict=True)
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
        losses.append(-10 * math.log10(abs(amplitude) ** 2 / math.prod(muffler.areas)))
    seconds = (time.perf_counter() - start) / len(frequencies)
    report(seconds, {"version": ng.__version__, "unknowns": muffler.unknowns, "figures": losses})


if __name__ == "__main__":
    ng.SetNumThreads(int(sys.argv[2]))
    with ng.TaskManager():
        main(sys.argv[1], [float(hertz) for hertz in sys.argv[3:]])
