"""A solution gives its outputs at any values of the parameters."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import stochelm

from support import duct, slab, slab_transmittance


@pytest.fixture(scope="module")
def wave():
    """The run of q exp(-4 i n x)."""
    problem = duct(
        parameters={"n": stats.uniform(0.9, 0.2), "q": stats.lognorm(0.1)},
        boundary={"left": {"type": "port", "incident": "q"}, "right": {"type": "port"}},
        quantities={"phase": "arg(-end)", "louder_db": "end_db + 3"},
        chaos={"degree": 8, "tolerance": 1e-5},
    )
    return stochelm.solve(problem).runs[0]


@given(st.floats(0.9, 1.1), st.floats(0.75, 1.3))
def test_outputs_follow_the_parameters_in_their_own_units(wave, n, q):
    outputs = wave.evaluate(n=n, q=q)
    assert outputs["end"] == pytest.approx(q * np.exp(-4j * n), abs=1e-4)
    assert outputs["phase"] == pytest.approx(np.pi - 4 * n, abs=1e-4)
    assert outputs["end_db"] == pytest.approx(20 * np.log10(q), abs=1e-3)
    assert outputs["louder_db"] == pytest.approx(20 * np.log10(q) + 3, abs=1e-3)
    assert_allclose(wave.realisation(n=n, q=q), q * np.exp(-4j * n * wave.nodes[:, 0]), atol=1e-4)


def test_values_may_be_keywords_a_table_or_one_array(wave):
    n, q = np.array([0.9, 1.0, 1.1]), np.array([0.8, 1.2, 1.0])
    for values in ({"q": q, "n": n}, pd.DataFrame({"q": q, "n": n}), np.array([n, q]).T):
        assert_allclose(wave.evaluate(values)["end"], q * np.exp(-4j * n), atol=1e-4)
    table = wave.evaluate(n=n.astype(np.float32)[:, None], q=list(q[:2]))["end"]
    assert_allclose(table, np.outer(np.exp(-4j * n), q[:2]), atol=1e-4)
    assert wave.evaluate(n=1)["end"] == pytest.approx(np.exp(0.005 - 4j), abs=1e-4)
    assert wave.evaluate(n=[])["phase"].shape == (0,)
    assert wave.realisation(n=[[1, 1, 1]]).shape == (1, 3, len(wave.nodes))
    assert wave.variables[0] == ("n", pytest.approx(1), pytest.approx((0.9, 1.1)))


@pytest.mark.parametrize(
    ("values", "kind", "message"),
    [
        ({"n": 1.2}, ValueError, "n: 1.2 lies outside the range from 0.9 to 1.1"),
        ({"q": [1, np.nan]}, ValueError, "q: NaN lies outside"),
        ({"m": 1}, ValueError, "m: there is no such variable; the solution has n, q"),
        ({"n": "1"}, TypeError, "n: expected real numbers"),
        ({"n": [1, 1], "q": [1, 1, 1]}, ValueError, "do not broadcast"),
        (np.ones((4, 3)), ValueError, "values: the last axis must run over"),
    ],
)
def test_bad_values_are_named(wave, values, kind, message):
    with pytest.raises(kind, match=message):
        wave.evaluate(values)


def test_the_far_tail_of_a_distribution_is_doubted_and_its_bounds_are_not():
    law = stats.beta(2, 2, loc=0.9, scale=0.2)
    run = stochelm.solve(duct(parameters={"n": law}, chaos=None)).runs[0]
    bounds = np.array(run.variables[0].bounds)
    assert_allclose(bounds, law.ppf(stats.norm.cdf([-3, 3])))
    assert_allclose(run.evaluate(n=bounds)["end"], np.exp(-4j * bounds), atol=0.05)
    with pytest.warns(stochelm.SolverWarning, match="tail: `n` lies so far out"):
        run.evaluate(n=1.1)


def test_scipy_finds_the_index_at_which_a_slab_is_half_a_wave_thick():
    result = stochelm.solve(slab(wavenumber=[3, 5]))
    n = np.linspace(1.4, 1.6, 7)
    exact = slab_transmittance(result.wavenumbers, n[:, None])
    assert_allclose(result.evaluate(n=n)["transmittance"], exact, atol=1e-5)
    run = result.runs[1]
    best = optimize.minimize(
        lambda x: run.evaluate(x)["reflectance"], [1.45], bounds=[it.bounds for it in run.variables]
    )
    assert best.x == pytest.approx(np.pi / 2, abs=1e-3)


def test_scipys_sobol_indices_of_the_surrogate_are_those_of_a_product(wave):
    # For Re u = q c with independent factors, the first index of c is E²q Var c / Var(q c).
    n, q = stats.uniform(0.9, 0.2), stats.lognorm(0.1)
    c, square = n.expect(lambda it: np.cos(4 * it)), n.expect(lambda it: np.cos(4 * it) ** 2)
    parts = np.array([q.mean() ** 2 * (square - c**2), c**2 * q.var()])
    found = stats.sobol_indices(
        func=lambda x: wave.evaluate(x.T)["end"].real, n=4096, dists=[n, q], rng=0
    )
    assert_allclose(
        found.first_order, parts / (q.moment(2) * square - (q.mean() * c) ** 2), atol=0.01
    )


def test_samples_of_a_field_have_the_moments_of_the_run():
    field = {"on": "b", "covariance": "gaussian", "std": 0.05, "length": 0.4, "modes": 3}
    problem = duct(random=[field | {"name": "air"}], chaos={"degree": 3})
    run = stochelm.solve(problem).runs[0]
    assert [it.name for it in run.variables] == ["air[0]", "air[1]", "air[2]", "n"]
    end = run.evaluate(run.sample(40_000))["end"]
    mean, variance = run.probe([1, 0.05])
    assert end.mean() == pytest.approx(mean, abs=4 * np.sqrt(variance / 40_000))
    assert end.var() == pytest.approx(variance, rel=0.03)


def test_a_stored_run_keeps_its_probes_and_formulas():
    stochelm.solve(duct(quantities={"phase": "arg(-end)"}), out="out")
    outputs = stochelm.load("out/solution.npz").evaluate(n=[0.92, 1.05])
    assert_allclose(outputs["phase"], np.pi - 4 * np.array([0.92, 1.05]), atol=1e-4)


def test_a_certain_problem_has_one_realisation():
    run = stochelm.solve(duct(parameters={"n": 1.25}, chaos=None)).runs[0]
    assert (run.variables, run.sample(3)) == ((), {})
    assert run.evaluate()["end"] == pytest.approx(np.exp(-5j), abs=1e-5)


@pytest.mark.parametrize("way", ["fresh", "pickled", "loaded", "resumed"])
def test_a_sweep_answers_between_its_runs_and_at_new_probes(way):
    problem = duct(wavenumber=[3, 4, 5, 6], chaos=None, quantities={"louder_db": "end_db + 3"})
    result = stochelm.solve(problem, out="out")
    result = {
        "fresh": lambda: result,
        "pickled": lambda: pickle.loads(pickle.dumps(result)),
        "loaded": lambda: stochelm.Result.load("out"),
        "resumed": lambda: stochelm.solve(problem, out="out"),
    }[way]()
    k, n = np.array([3.3, 4, 5.9]), np.array([0.9, 1.1])
    outputs = result.evaluate(wavenumber=k, n=n, probes={"mid": [0.5, 0]})
    wave = np.exp(-1j * np.outer(n, k))
    assert_allclose(outputs["end"], wave, atol=1e-4)
    assert_allclose(outputs["amplitude_right_0"], wave, atol=1e-4)
    assert_allclose(outputs["mid"], np.exp(-0.5j * np.outer(n, k)), atol=1e-4)
    assert_allclose(outputs["louder_db"], 3, atol=1e-3)
    with pytest.raises(ValueError, match="lies outside the band from 3 to 6"):
        result.evaluate(wavenumber=6.5)


def test_gradients_are_those_of_the_wave_and_the_error_is_small(wave):
    n, q = 1.03, 0.9
    gradient = wave.gradient(n=n, q=q)
    assert gradient["end"]["n"] == pytest.approx(-4j * q * np.exp(-4j * n), abs=1e-3)
    assert gradient["end_db"]["q"] == pytest.approx(20 / np.log(10) / q, rel=1e-3)
    assert gradient["phase"]["n"] == pytest.approx(-4, rel=1e-3)
    assert 0 < wave.error(n=n, q=q)["end"] < 1e-3


def test_a_saved_run_keeps_its_probes_formulas_and_reference(wave):
    wave.save("wave.npz")
    stored, own = stochelm.load("wave.npz").evaluate(n=0.95), wave.evaluate(n=0.95)
    assert stored.keys() == own.keys()
    for name, value in own.items():
        assert_allclose(stored[name], value, atol=1e-9)
