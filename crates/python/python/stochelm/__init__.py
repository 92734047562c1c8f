"""Mean, spread and sensitivities of waves in uncertain media.

State a `Problem` with the keys of a problem file, and `solve` it:

>>> import stochelm
>>> duct = stochelm.Problem(
...     wavenumber=6,
...     mesh={"shape": "rectangle", "size": [1, 0.1], "spacing": 0.02},
...     parameters={"index": {"distribution": "uniform", "mean": 1, "std": 0.01}},
...     medium={"refractive_index": "index"},
...     boundary={"left": {"type": "port", "incident": 1}, "right": {"type": "port"}},
... )
>>> run = stochelm.solve(duct).runs[0]

Over the unit length the phase spreads by k times the spread of the index:

>>> print(f"{run.std.max():.2f}")
0.06
"""

import atexit

from . import _native
from ._decisions import Calibration, Optimum, calibrate, optimise
from ._evaluator import Variable
from ._far_field import FarField
from ._impulse import ImpulseResponse
from ._mesh import Mesh
from ._modes import Modes, modes
from ._problem import Problem, System
from ._quantity import Quantity
from ._result import Result
from ._run import Run, load
from ._solve import solve
from ._system_result import SystemResult
from ._values import on_cells, on_nodes
from ._warnings import SolverWarning

__all__ = [
    "Calibration",
    "FarField",
    "ImpulseResponse",
    "Mesh",
    "Modes",
    "Optimum",
    "Problem",
    "Quantity",
    "Result",
    "Run",
    "SolverWarning",
    "System",
    "SystemResult",
    "Variable",
    "calibrate",
    "load",
    "modes",
    "on_cells",
    "on_nodes",
    "optimise",
    "solve",
]

__version__: str = _native.VERSION

atexit.register(_native.wind_down)
