"""Problems with answers in closed form, and ways to run the command."""

import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

import numpy as np
from scipy import stats

import stochelm

CHECKOUT = Path(__file__).parents[3]
EXAMPLES = CHECKOUT / "docs" / "examples"
PORTS = {"left": {"type": "port", "incident": 1}, "right": {"type": "port"}}
ENDS = {"left": {"type": "dirichlet", "value": 0}, "right": {"type": "dirichlet", "value": 1}}
STRIP = {"shape": "rectangle", "size": [1, 0.1], "spacing": 0.1, "element": "p4"}


def duct(**keys):
    """A unit length of duct that holds the wave exp(-i k n x), for a refractive index n."""
    stated = {
        "wavenumber": 4,
        "mesh": STRIP,
        "parameters": {"n": stats.uniform(0.9, 0.2)},
        "medium": {"refractive_index": "n"},
        "boundary": PORTS,
        "chaos": {"degree": 6},
        "output": {"probes": [{"name": "end", "at": [1, 0.05]}], "samples": 1024},
    }
    return stochelm.Problem(**stated | keys)


def duct_mean(k, x):
    """E exp(-i k n x) for the default n, which is uniform on 1 ± 0.1."""
    return np.exp(-1j * k * x) * np.sinc(0.1 * k * x / np.pi)


def slab(**keys):
    """That duct in air, with a slab of the index n and the thickness 0.4 in it."""
    region = {"shape": "rectangle", "origin": [0.3, 0], "size": [0.4, 0.1]}
    stated = {
        "mesh": STRIP | {"regions": {"slab": region}},
        "parameters": {"n": stats.uniform(1.4, 0.2)},
        "medium": {"regions": {"slab": {"refractive_index": "n"}}},
    }
    return duct(**stated | keys)


def slab_transmittance(k, n):
    """Airy's formula."""
    return 1 / (1 + ((n - 1 / n) * np.sin(0.4 * k * n) / 2) ** 2)


def grid(columns=8):
    """The points and the quadrangles of a unit length of strip, two cells high."""
    x, y = np.meshgrid(np.linspace(0, 1, columns + 1), [0, 0.125, 0.25], indexing="ij")
    corner = np.arange(x.size).reshape(x.shape)[:-1, :-1].ravel()
    return np.column_stack([x.ravel(), y.ravel()]), corner[:, None] + [0, 3, 4, 1]


def strip(**keys):
    points, quadrangles = grid()
    ends = {"left": points[:, 0] == 0, "right": points[:, 0] == 1}
    return stochelm.Mesh(points, quadrangles, boundaries=ends, **{"element": "p3"} | keys)


def diffusion(mesh, **keys):
    """The field of -(a u')' = 0 from u = 0 on the left to u = 1 on the right, and its x."""
    output = {"discretisation_error": False}
    problem = stochelm.Problem(wavenumber=0, mesh=mesh, boundary=ENDS, output=output, **keys)
    run = stochelm.solve(problem).runs[0]
    return run.mean, run.nodes[:, 0]


def layered(x, first, second):
    """That field if a is `first` up to x = 1/2 and `second` beyond."""
    resistance = np.minimum(x, 0.5) / first + np.maximum(x - 0.5, 0) / second
    return resistance / (0.5 / first + 0.5 / second)


def command(*arguments):
    program = Path(sysconfig.get_path("scripts"), "stochelm")
    return subprocess.run(
        [program, *map(str, arguments)], capture_output=True, text=True, check=False
    )


def python(source):
    """Runs a script in a process of its own, and gives what it printed."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(source)],
        capture_output=True,
        text=True,
        check=False,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def numbers(summary):
    """A summary without what differs between two jobs on one problem."""
    runs = [run | {"seconds": None} for run in summary["runs"]]
    return summary | {"runs": runs, "fingerprint": None, "files": None, "digests": None}
