"""The dimension of a silencer at which most parts pass.

The inlet pipe reaches into the chamber. The ring around that pipe is a quarter-wave resonator, and
must stop an engine's tone whatever the gas's temperature and the workshop's error. How deep should
it be? Lengths are in metres.
"""

from scipy import stats

import stochelm

ring = [[0, 0.08], [0.3, 0.08], [0.3, 0.025], [0.4, 0.025], [0.4, 0], [-0.1, 0], [-0.1, 0.025]]
silencer = stochelm.Problem(
    frequency={"from": 400, "to": 600, "count": 11},
    parameters={
        "depth": {"design": [0.13, 0.2], "value": 0.15},
        "error": stats.norm(0, 0.001),
        "temperature": stats.norm(330, 10),  # K
    },
    mesh={
        "axis": "x",
        "shape": "polygon",
        "vertices": [*ring, [0, 0.025]],
        "sides": ["wall", "wall", "wall", "outlet", "axis", "inlet", "wall", "wall"],
        "lines": {"pipe": {"points": [[0, 0.025], ["depth + error", 0.025]]}},
    },
    medium={"density": "353 / temperature", "sound_speed": "20.05 * sqrt(temperature)"},
    boundary={
        "inlet": {"type": "port", "incident": 1},
        "outlet": {"type": "port"},
        "pipe": {"type": "rigid"},
    },
    limits={"transmission_loss_db": {"min": 26, "from": 480, "to": 520}},
    goal={"maximise": "yield"},
)
print(stochelm.optimise(silencer, "out/tune_silencer"))
