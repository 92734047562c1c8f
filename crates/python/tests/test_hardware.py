"""Sheets, tables, variants and totals, stated by keywords."""

import pickle

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import stochelm

RHO_C = 1.204 * 343


def loss(impedance):
    return 20 * np.log10(abs(1 + impedance / (2 * RHO_C)))


def test_a_measured_cloth_is_compared_with_a_variant_between_the_runs(tmp_path, monkeypatch):
    (tmp_path / "cloth.csv").write_text("f;Re;Im\n200;300;100\n1000;500;900\n")
    monkeypatch.chdir(tmp_path)
    problem = stochelm.Problem(
        frequency=np.linspace(200, 1000, 9),
        mesh={
            "shape": "rectangle",
            "size": [0.2, 0.02],
            "lines": {"cloth": {"points": [[0.1, 0], [0.1, 0.02]]}},
        },
        medium={"density": 1.204, "sound_speed": 343},
        parameters={"batch": stats.uniform(0.8, 0.4)},
        tables={
            "cloth": {"file": "cloth.csv"},
            "other": {"at": [0, 2000], "values": np.array([100 + 50j, 100 + 50j])},
        },
        boundary={
            "left": {"type": "port", "incident": 1},
            "right": {"type": "port"},
            "cloth": {"type": "sheet", "impedance": "batch*cloth(f)"},
        },
        variants={
            "thin": {"boundary": {"cloth": {"impedance": "batch*other(f)"}}},
            "fixed": {"boundary": {"cloth": {"impedance": 200 + 10j}}},
        },
        quantities={"gain_db": "transmission_loss_db - thin.transmission_loss_db"},
        totals={"best_db": "max(transmission_loss_db - fixed.transmission_loss_db)"},
    )
    monkeypatch.chdir(tmp_path.parent)
    result = pickle.loads(pickle.dumps(stochelm.solve(problem)))

    best = loss(1.18 * (500 + 900j)) - loss(200 + 10j)
    assert_allclose(result.total("best_db").quantiles[0.95], best, atol=0.01)
    assert list(result.to_pandas("totals")["quantity"]) == ["best_db"]
    found = result.evaluate(frequency=650, batch=1.1)["gain_db"]
    assert_allclose(found, loss(1.1 * (412.5 + 550j)) - loss(1.1 * (100 + 50j)), atol=0.01)
