"""Calibration and design from Python. In a duct of length L and index n, the phase is -knL."""

import os
import pickle
import signal
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import stochelm

DUCT = {
    "mesh": {"shape": "rectangle", "size": ["length", 0.1]},
    "medium": {"refractive_index": "n"},
    "boundary": {"left": {"type": "port", "incident": 1}, "right": {"type": "port"}},
    "quantities": {"phase": "-arg(amplitude_right_0)"},
    "wavenumber": [1, 2],
}
AT = np.array([1.0, 2.0])
WAVE = {"quantity": "amplitude_right_0", "at": AT, "values": np.exp(-1.2j * AT), "noise": 0.01}
UNKNOWN = {"length": 1, "n": stats.uniform(1, 0.5)}


def test_a_posterior_goes_into_a_design_and_both_plot_and_pickle():
    found = stochelm.calibrate(stochelm.Problem(**DUCT, parameters=UNKNOWN, measurement=WAVE))
    assert "What the measurements say" in found._repr_html_()
    found = pickle.loads(pickle.dumps(found))
    std = 0.01 / np.sqrt(5)
    assert found.samples["n"].mean() == pytest.approx(1.2, abs=0.1 * std)
    assert found.result.quantity("phase").std == pytest.approx(AT * std, rel=0.06)
    assert len(found.plot(ax=Figure().add_subplot()).lines) == 4
    assert len(found.plot_pairs(Figure()).axes) == 1

    best = stochelm.optimise(
        stochelm.Problem(
            **DUCT,
            parameters=found.parameters | {"length": {"design": [0.5, 1.2]}},
            limits={"phase": {"min": 2.4, "from": 2}},
            goal={"minimise": "length"},
        )
    )
    best = pickle.loads(pickle.dumps(best))
    assert best.design["length"] == pytest.approx(1.2 / (1.2 - 1.645 * std), abs=1e-3)
    assert stochelm.solve(best.problem).summary["yield"] == best.summary["yield"] >= 0.95
    assert len(best.plot("phase", Figure().add_subplot()).lines) == 2
    assert str(best).split()[:2] == ["before", "after"]


def test_ctrl_c_keeps_the_best_result_so_far(monkeypatch, ctrl_c):
    pressed = []

    def press():
        if not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    problem = stochelm.Problem(**DUCT, parameters=UNKNOWN, measurement=WAVE)
    # The line of progress asks for the size of the terminal while the work runs.
    line = SimpleNamespace(get_terminal_size=lambda: press() or os.terminal_size((80, 24)))
    monkeypatch.setattr("stochelm._progress.shutil", line)
    with pytest.warns(stochelm.SolverWarning) as caught:
        found = stochelm.calibrate(problem, progress=True)
    assert any("cut short" in str(it.message) for it in caught)
    assert found.samples["n"].mean() == pytest.approx(1.2, abs=0.05)


def test_the_files_of_a_problem_are_found_from_any_folder(tmp_path, monkeypatch):
    (tmp_path / "n.csv").write_text("n\n1.1\n1.3\n")
    monkeypatch.chdir(tmp_path)
    problem = stochelm.Problem(**DUCT, parameters={"length": 1, "n": {"samples": "n.csv"}})
    monkeypatch.chdir(tmp_path.parent)
    assert stochelm.solve(problem).quantity("phase").std == pytest.approx(0.1 * AT, rel=1e-3)
