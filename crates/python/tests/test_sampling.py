"""A sampled run has the attributes of a chaos, and says what it cannot give."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import stochelm

from support import duct, duct_mean, slab, slab_transmittance

SAMPLED = {"chaos": None, "statistics": {"method": "sampling"}}


def test_samples_in_low_rank_give_the_moments_with_their_errors():
    run = stochelm.solve(duct(**SAMPLED)).runs[0]
    assert run.summary["statistics"]["method"] == "sampling"
    mean = duct_mean(4, run.nodes[:, 0])
    variance = 1 - abs(mean) ** 2
    assert_allclose(run.mean, mean, atol=0.01 * np.sqrt(variance.max()))
    assert_allclose(run.variance, variance, atol=0.01 * variance.max())
    of_mean, of_variance = run.sampling_error
    assert of_mean.shape == of_variance.shape == mean.shape
    assert 0 < of_variance.max() < 0.01 * variance.max()
    assert_allclose(run.sobol_total["n"][run.nodes[:, 0] > 0.1], 1, atol=0.02)
    assert stochelm.solve(duct()).runs[0].sampling_error is None


def test_a_sweep_in_low_rank_is_a_surrogate_also_when_pickled_or_stored():
    output = {"probes": [[1, 0.05]], "fields": True, "pictures": False}
    problem = slab(wavenumber=[3, 4, 5], quantities={"twice": "2*transmittance"}, output=output)
    result = stochelm.solve(problem.replace(**SAMPLED), "out")
    n = np.linspace(1.4, 1.6, 7)
    exact = slab_transmittance(result.wavenumbers, n[:, None])
    for twin in (result, pickle.loads(pickle.dumps(result)), stochelm.Result.load("out")):
        outputs = twin.evaluate(n=n)
        assert_allclose(outputs["twice"], 2 * exact, atol=2e-3)
        assert_allclose(abs(outputs["probe_1"]) ** 2, exact, atol=1e-3)


@pytest.fixture(scope="module")
def rough():
    """The wave q exp(-i k x), in a medium whose roughness is too weak to change it."""
    field = {"distribution": stats.norm(1, 1e-5), "covariance": "exponential", "length": 0.3}
    problem = duct(
        wavenumber=[3, 4],
        parameters={"q": stats.lognorm(0.1), "air": field | {"captured_variance": 1}},
        medium={"b": "air"},
        boundary={"left": {"type": "dirichlet", "value": "q"}, "right": {"type": "absorbing"}},
        quantities={"power": "abs(end)^2"},
        chaos=None,
        statistics={"max_samples": 64},
    )
    with pytest.warns(stochelm.SolverWarning, match="max_samples"):
        return stochelm.solve(problem)


def test_a_run_in_blocks_is_evaluated_at_the_samples_that_it_kept(rough):
    for result in (rough, pickle.loads(pickle.dumps(rough))):
        run, draws = result.runs[1], result.sample(64)
        assert run.summary["statistics"]["in_blocks"]
        q, outputs = draws["q"][:, None], result.evaluate(draws)
        assert_allclose(outputs["end"], q * np.exp([-3j, -4j]), atol=2e-3)
        assert_allclose(outputs["power"], q**2 * [1, 1], rtol=4e-3)
        assert_allclose(run.realisation(draws), q * np.exp(-4j * run.nodes[:, 0]), atol=2e-3)
        assert_allclose(run.std, q.std(), rtol=0.02)
        assert run.plot("sobol_total: q", Figure().add_subplot()).collections


def test_a_run_in_blocks_refuses_any_other_values(rough):
    with pytest.raises(ValueError, match=r"^values: this run was sampled in blocks.* 64 points"):
        rough.evaluate(q=1)
    with pytest.raises(ValueError, match=r"^count: .* has kept 64 realisations"):
        rough.sample(65)
    with pytest.raises(ValueError, match=r"the solution has q, air$"):
        rough.evaluate(m=1)


def test_runs_for_which_time_ran_out_are_failures():
    problem = duct(wavenumber=[2, 3, 4], statistics={"time_limit": 1e-9})
    with pytest.warns(stochelm.SolverWarning) as caught:
        result = stochelm.solve(problem, threads=1)
    assert any("failed: " in str(it.message) and "time" in str(it.message) for it in caught)
    assert not result.converged
