"""Users' own matrices."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import hermite_e, legendre
from numpy.testing import assert_allclose
from scipy import io, sparse

import stochelm

from support import command, numbers

RANDOM = np.random.default_rng(0)
MATRICES = [
    4 * np.eye(6) + RANDOM.normal(size=(6, 6)) * (0.3 + 0.2j),
    *RANDOM.normal(0, 0.05, (2, 6, 6)),
]
LOAD = RANDOM.normal(size=6)


def keys(form):
    return {
        "chaos": {"distributions": ["uniform", "normal"], "degree": 6},
        "term": [{"K": form(it), "variable": index or None} for index, it in enumerate(MATRICES)],
        "right_hand_side": {"matrix": form(LOAD[:, None])},
        "solver": {"tolerance": 1e-10},
    }


def dense(first, second):
    return np.linalg.solve(MATRICES[0] + first * MATRICES[1] + second * MATRICES[2], LOAD)


@pytest.mark.parametrize(
    "form",
    [sparse.csr_array, sparse.csc_matrix, sparse.lil_array, np.asfortranarray, np.ndarray.tolist],
)
def test_a_system_has_the_moments_of_dense_solves_at_gauss_points(form):
    (uniform, first), (normal, second) = legendre.leggauss(10), hermite_e.hermegauss(10)
    values = np.array([dense(np.sqrt(3) * p, q) for p in uniform for q in normal])
    weights = np.outer(first, second).ravel()
    mean = np.average(values, axis=0, weights=weights)

    result = stochelm.solve(stochelm.System(**keys(form)))
    assert result.converged
    assert_allclose(result.mean, mean, atol=1e-9)
    variance = np.average(abs(values - mean) ** 2, axis=0, weights=weights)
    assert_allclose(result.variance, variance, rtol=1e-6)
    assert_allclose(result.sobol_first[:, 0] + result.sobol_total[:, 1], 1)


def test_a_result_is_a_surrogate_of_the_output_and_pickles():
    output = {"matrix": sparse.eye(2, 6), "offset": [1, 2j], "probes": [1, 2]}
    system = pickle.loads(pickle.dumps(stochelm.System(**keys(sparse.coo_array), output=output)))
    result = pickle.loads(pickle.dumps(stochelm.solve(system)))
    points = [[1.5, -1], [-0.3, 2]]
    assert_allclose(
        result.evaluate(points), [dense(*it)[:2] + np.array([1, 2j]) for it in points], atol=1e-7
    )
    assert result.evaluate([0, 0]).shape == (2,)
    assert system.shape == (6, 28)
    assert "6 unknowns × 28 chaos terms" in result._repr_html_()
    with pytest.raises(ValueError, match="xi: expected 2 along the last axis"):
        result.evaluate([1, 2, 3])


def test_an_exported_system_gives_the_numbers_of_the_command(examples):
    assert (
        command("export", examples / "bend.toml", "--degree", 2, "--out", "system").returncode == 0
    )
    assert command("solve", "system/system.toml", "--out", "theirs").returncode == 0
    result = stochelm.solve(stochelm.System.from_file("system/system.toml"), out=Path("ours"))
    assert numbers(result.summary) == numbers(json.loads(Path("theirs/summary.json").read_text()))
    assert np.array_equal(io.mmread("ours/mean.mtx").ravel(), result.mean)
