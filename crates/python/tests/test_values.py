"""Numbers, arrays, functions and distributions mean what they say."""

import functools
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import stochelm

from support import ENDS, STRIP, diffusion, duct, duct_mean, grid, layered, numbers, strip


def read_only(values):
    values = np.array(values)
    values.flags.writeable = False
    return values


def unaligned(values):
    stored = np.frombuffer(b"\0" + np.asarray(values).tobytes(), np.asarray(values).dtype, offset=1)
    return stored.reshape(np.shape(values))


FORMS = {
    "list": lambda it: it.tolist(),
    "fortran": np.asfortranarray,
    "narrow": lambda it: it.astype(np.float32 if it.dtype.kind == "f" else np.uint8),
    "big-endian": lambda it: it.astype(it.dtype.newbyteorder(">")),
    "strided": lambda it: np.repeat(it, 2, axis=0)[::2],
    "read-only": read_only,
    "unaligned": unaligned,
    "pandas": lambda it: pd.Series(it) if it.ndim == 1 else pd.DataFrame(it),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_of_array_states_two_layers(form):
    points, cells = grid()
    ends = {"left": form(np.array([[0, 1], [1, 2]])), "right": form(np.arange(24, 27))}
    mesh = stochelm.Mesh(form(points), form(cells), boundaries=ends)
    u, x = diffusion(mesh, medium={"a": form(np.where(mesh.centres[:, 0] < 0.5, 1.0, 3.0))})
    assert_allclose(u, layered(x, 1, 3), atol=1e-9)


@given(st.permutations(range(27)), st.permutations(range(16)), st.floats(0.1, 10))
def test_arrays_follow_the_users_own_numbering(point_order, cell_order, contrast):
    points, cells = grid()
    points, cells = points[point_order], np.argsort(point_order)[cells[cell_order]]
    ends = {"left": points[:, 0] == 0, "right": points[:, 0] == 1}
    mesh = stochelm.Mesh(points, cells, boundaries=ends, element="p1")
    a = np.where(points[cells, 0].mean(axis=1) < 0.5, 1, contrast)
    u, _ = diffusion(mesh, medium={"a": a})
    assert_allclose(u, layered(points[:, 0], 1, contrast), atol=1e-9)


@pytest.mark.parametrize(
    "a",
    [
        lambda mesh: 1 + mesh.points[:, 0],
        lambda mesh: stochelm.on_nodes(1 + mesh.points[:, 0]),
        lambda _: "1 + x",
        lambda _: lambda x: 1 + x,
        lambda _: lambda y, *, x, one=1: one + x + 0 * y,
        lambda _: functools.partial(lambda one, x: one + x, 1),
        lambda _: np.vectorize(lambda x: 1 + float(x)),
        lambda _: lambda x: (2 + 1j) * (1 + x),
    ],
)
def test_a_linear_coefficient_gives_a_logarithm(a):
    mesh = strip()
    u, x = diffusion(mesh, medium={"a": a(mesh)})
    assert_allclose(u, np.log2(1 + x), atol=1e-6)


def test_an_array_on_two_cells_is_no_complex_number():
    square = [[0, 0], [1, 0], [1, 1], [0, 1]]
    mesh = stochelm.Mesh(square, [[0, 1, 2], [0, 2, 3]], boundaries={"left": [0, 3]}, element="p1")
    keys = {"wavenumber": 0, "mesh": mesh, "boundary": {"left": ENDS["left"]}}
    keys["output"] = {"discretisation_error": False}
    bare, marked = (
        stochelm.solve(stochelm.Problem(**keys, source={"density": it})).runs[0].mean
        for it in (np.array([1.0, 2.0]), stochelm.on_cells([1, 2]))
    )
    assert np.array_equal(bare, marked)
    assert bare.real.max() > 0 == abs(bare.imag).max()


@pytest.mark.parametrize(("convention", "sign"), [("exp(+iwt)", -1), ("exp(-iwt)", 1)])
@pytest.mark.parametrize("stated", [lambda n: n, np.complex64, lambda n: lambda k: n + 0 * k])
def test_a_complex_value_follows_the_time_convention(convention, sign, stated):
    index = 1.5 + sign * 0.25j
    medium = {"refractive_index": stated(index)}
    problem = duct(time_convention=convention, medium=medium, parameters=None, chaos=None)
    run = stochelm.solve(problem).runs[0]
    assert_allclose(run.mean, np.exp(sign * 4j * index * run.nodes[:, 0]), atol=1e-5)


def test_a_function_takes_parameters_and_the_frequency():
    result = stochelm.solve(
        duct(
            wavenumber=None,
            frequency=np.arange(100, 301, 100, dtype=np.int16),
            wave_speed=200 * np.pi,
            parameters={"n": stats.uniform(0.9, 0.2), "slowing": lambda f: 300 / f},
            medium={"refractive_index": lambda n, slowing: n * slowing},
        )
    )
    assert_allclose(result.wavenumbers, [1, 2, 3])
    for run in result.runs:
        assert_allclose(run.mean, duct_mean(3, run.nodes[:, 0]), atol=1e-5)


def test_a_function_of_a_random_field_equals_its_formula():
    field = {"distribution": stats.norm(1, 0.02), "covariance": "gaussian", "length": 0.5}
    formula, function = (
        stochelm.solve(
            duct(parameters={"n": field | {"modes": 3}}, medium={"b": b}, chaos={"degree": 2})
        )
        for b in ("n*n", lambda n: n * n)
    )
    assert formula.runs[0].variance.max() > 1e-3
    # A formula's terms are exact, and a function's are fitted to a hundredth of the tolerance.
    assert_allclose(function.runs[0].variance, formula.runs[0].variance, rtol=1e-4, atol=1e-12)


@pytest.mark.parametrize(
    "law",
    [
        stats.uniform(loc=0.9, scale=0.2),
        stats.norm(1, 0.05),
        stats.lognorm(0.05, scale=1.1),
        stats.lognorm(0.1, 0.5, 0.5),
        stats.truncnorm(-1, 2, 1, scale=0.05),
        stats.truncnorm(-1, np.inf, 1, 0.05),
        stats.beta(2, b=3, loc=0.9, scale=0.2),
        stats.triang(0.3, 0.9, 0.2),
        stats.gamma(50, scale=0.02),
        stats.weibull_min(20),
    ],
    ids=lambda law: law.dist.name,
)
def test_a_frozen_distribution_gives_the_moments_that_scipy_integrates(law):
    # Polynomials follow a kink slowly, so the triangle is solved only to the default tolerance.
    tolerance = 1e-2 if law.dist.name == "triang" else 1e-3
    run = stochelm.solve(duct(parameters={"n": law}, chaos={"tolerance": tolerance})).runs[0]
    mean, found = wave_mean(law), run.probe([1, 0.05])
    assert found[0] == pytest.approx(mean, abs=0.1 * tolerance)
    assert found[1] == pytest.approx(1 - abs(mean) ** 2, rel=tolerance)
    assert stats.kstest(run.sample(2000)["n"], law.cdf).pvalue > 0.01


def test_the_stated_error_holds_that_of_following_a_bounded_distribution():
    law = stats.truncnorm(-1, 2, 1, scale=0.05)
    run = stochelm.solve(duct(parameters={"n": law}, chaos={"tolerance": 1e-4})).runs[0]
    error = abs(run.probe([1, 0.05])[1] / (1 - abs(wave_mean(law)) ** 2) - 1)
    assert error < run.summary["variance_error"] < 0.01


def wave_mean(law):
    """E exp(-4 i n)"""
    return law.expect(lambda n: np.cos(4 * n)) - 1j * law.expect(lambda n: np.sin(4 * n))


def test_scipys_newer_distributions_are_taken_too():
    run = stochelm.solve(duct(parameters={"n": stats.Normal(mu=1, sigma=0.05)})).runs[0]
    assert run.probe([1, 0.05])[0] == pytest.approx(np.exp(-4j - 0.2**2 / 2), abs=1e-5)


def test_a_problem_does_not_follow_later_changes_to_its_keys():
    mesh, a = strip(), np.ones(16)
    medium = {"a": a}
    problem = stochelm.Problem(wavenumber=0, mesh=mesh, boundary=ENDS, medium=medium)
    a[:8], medium["b"] = 5, "nonsense"
    problem.to_dict()["medium"]["a"][:8] = 5
    run = stochelm.solve(problem).runs[0]
    assert_allclose(run.mean, run.nodes[:, 0], atol=1e-9)


def test_a_mesh_file_is_found_from_wherever_the_problem_is_solved(examples):
    problem = stochelm.Problem.from_file(Path("docs/examples/bend.toml"))
    mesh = problem.to_dict()["mesh"] | {"file": Path("docs/examples/bend.msh")}
    problems = [problem, problem.replace(), problem.replace(mesh=mesh)]
    os.chdir(examples)
    first, *others = (numbers(stochelm.solve(it).summary) for it in problems)
    assert others == [first, first]
    assert problem.replace(mesh=Path("bend.msh")).to_dict()["mesh"] == {
        "file": str(examples / "bend.msh")
    }


def test_a_problem_shows_its_keys_briefly():
    shown = repr(duct(wavenumber=np.linspace(1, 2, 50), medium={"b": lambda n: n}, mesh=STRIP))
    assert "wavenumber=<ndarray of shape (50,)>" in shown
    assert "parameters={'n': <uniform distribution of mean 1>}" in shown
    assert "medium={'b': <function <lambda>>}" in shown
