"""What a result holds, and its forms for other packages."""

import html
import pickle
import re
import warnings
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import pyvista
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special, stats

import stochelm

from support import CHECKOUT, STRIP, duct, duct_mean, slab, slab_transmittance

BOX = {"shape": "box", "size": [1, 0.2, 0.1], "spacing": 0.2, "element": "p3"}


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    """A result and its folder."""
    out = tmp_path_factory.mktemp("sweep")
    problem = slab(
        wavenumber=None,
        frequency=[700, 550, 360, 450],
        wave_speed=200 * np.pi,
        limits={"transmittance": {"min": 0.9}},
        output={"probes": [[1, 0.05]], "fields": True, "pictures": False, "bands": "octave"},
    )
    return stochelm.solve(problem, out), out


def test_fields_are_arrays_at_the_nodes_and_nothing_is_written():
    run = stochelm.solve(duct()).runs[0]
    mean = duct_mean(4, run.nodes[:, 0])
    assert_allclose(run.mean, mean, atol=1e-5)
    assert_allclose(run.variance, 1 - abs(mean) ** 2, atol=1e-5)
    assert_allclose(run.sobol_total["n"][run.nodes[:, 0] > 0.1], 1)
    assert_allclose(
        run.probe([[[0.33, 0.01]], [[0.77, 0]]])[0], duct_mean(4, np.c_[[0.33, 0.77]]), atol=1e-5
    )
    assert run.mean is run.mean
    assert (run.mean.flags.owndata, run.mean.flags.writeable) == (False, False)
    assert list(Path().iterdir()) == []


def test_a_quantity_runs_across_the_sweep(sweep):
    result, _ = sweep
    exact = slab_transmittance(result.frequencies[:, None] / 100, np.linspace(1.4, 1.6, 4001))
    found = result.quantity("transmittance")
    assert_allclose(found.mean, exact.mean(axis=1), atol=1e-4)
    assert_allclose(found.std, exact.std(axis=1), atol=1e-4)
    assert_allclose(found.quantiles[0.95], np.quantile(exact, 0.95, axis=1), atol=1e-3)
    assert_allclose(found.within_limits, (exact >= 0.9).mean(axis=1), atol=5e-3)
    assert_allclose(
        result.quantity("probe_1_db").mean, 10 * np.log10(exact).mean(axis=1), atol=1e-3
    )
    with pytest.raises(ValueError, match=r"no quantity 'loss'.*transmission_loss_db"):
        result.quantity("loss")


@pytest.mark.parametrize(
    ("table", "file"), [("quantities", "quantities"), ("probes", "sweep"), ("bands", "bands")]
)
def test_a_table_has_the_figures_of_its_csv_file(sweep, table, file):
    result, out = sweep
    frame, written = result.to_pandas(table), pd.read_csv(out / f"{file}.csv")
    figures = frame.select_dtypes("number")
    assert figures.shape[1] > 7
    assert_allclose(figures, written[figures.columns], rtol=1e-6, atol=1e-12)
    assert list(result.to_pandas("runs")["frequency"]) == [700, 550, 360, 450]


def test_a_stored_result_has_the_same_attributes(sweep):
    result, out = sweep
    result.runs[2].save("alone.npz")
    stored = stochelm.Result.load(out)
    for run in (stored.runs[2], stochelm.load(out / "runs" / "00003"), stochelm.load("alone.npz")):
        assert (run.frequency, run.variables) == (360, result.variables)
        assert np.array_equal(run.variance, result.runs[2].variance)
        assert run.summary["quantities"]["absorption"]["mean"] == pytest.approx(0, abs=1e-5)
    assert stochelm.load(out / "runs" / "00003").summary == result.runs[2].summary
    with pytest.raises(ValueError, match=r"holds a sweep; open it with `stochelm\.Result\.load`"):
        stochelm.load(out)


def test_a_solution_of_the_first_format_opens():
    file = CHECKOUT / "crates/app/src/solution/format-1.npz"
    stored = np.load(file)
    assert_allclose(stochelm.load(file).mean, stored["left"] @ stored["right"][0])


def test_a_run_without_its_field_says_why():
    result = stochelm.solve(duct(output={"fields": False}))
    with pytest.raises(ValueError, match="its field was not kept"):
        _ = result.runs[0].mean

    singular = duct(wavenumber=[4, 5], medium={"b": "n/(5 - k)"})
    with pytest.warns(stochelm.SolverWarning, match="failed: there is no result at k = 5"):
        result = stochelm.solve(singular)
    assert not result.converged
    assert np.isnan(result.quantity("reflectance").quantiles[0.5]).tolist() == [False, True]
    assert result.to_pandas("runs")["error"].isna().tolist() == [True, False]
    with pytest.raises(ValueError, match=r"the run at k = 5 has no solution: medium\.b"):
        _ = result.runs[1].mean


def test_doubts_are_warnings_with_their_code_once_for_each_kind():
    coarse = STRIP | {"element": "p1"}
    with pytest.warns(stochelm.SolverWarning) as caught:
        result = stochelm.solve(duct(mesh=coarse, wavenumber=[8, 9, 10]))
    codes = [it.message.code for it in caught]
    assert sorted(codes) == sorted({it["code"] for it in result.summary["warnings"]})
    assert "discretisation" in codes
    assert {it.filename for it in caught} == {__file__}
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.filterwarnings("ignore", "discretisation:")
        stochelm.solve(duct(mesh=coarse, wavenumber=8, solver={"max_iterations": 1}))
    codes = [it.message.code for it in caught]
    assert ("not-converged" in codes, "discretisation" in codes) == (True, False)


def test_verification_is_in_the_summary_and_warns_if_it_fails():
    assert stochelm.solve(duct(), verify=True).runs[0].summary["verification"]["passed"]
    with pytest.warns(stochelm.SolverWarning) as caught:
        stochelm.solve(duct(chaos={"degree": 1}, verify={"tolerance": 0.01}), verify=True)
    assert "verification" in [it.message.code for it in caught]


@pytest.mark.parametrize("mesh", [STRIP | {"element": "p2"}, STRIP, BOX, BOX | {"element": "p2"}])
def test_meshio_and_pyvista_get_the_fields_between_the_nodes_too(mesh):
    problem = duct(mesh=mesh, wavenumber=1, output={"discretisation_error": False})
    run = stochelm.solve(problem).runs[0]
    run.to_meshio().write("fields.vtu")
    line = pyvista.Line((0.03, 0.04, 0), (0.97, 0.04, 0), resolution=10)
    for grid in (run.to_pyvista(), pyvista.read("fields.vtu")):
        sampled = line.sample(grid)
        assert_allclose(sampled["mean_real"], duct_mean(1, line.points[:, 0]).real, atol=2e-3)


def test_a_mesh_with_fields_has_the_arrays_of_the_vtu_file(examples):
    problem = stochelm.Problem.from_file(examples / "jellyfish.toml")
    ours, written = (
        stochelm.solve(problem, "out").runs[0].to_pyvista(),
        pyvista.read("out/solution.vtu"),
    )
    assert written["pml"].max() == 1
    for name in ours.array_names:
        assert_allclose(ours[name], written[name], rtol=1e-6, atol=1e-12, err_msg=name)
    assert isinstance(stochelm.load("out").to_meshio(), meshio.Mesh)


def test_the_far_field_of_a_point_source_is_that_of_hankels_function():
    problem = stochelm.Problem(
        wavenumber=5,
        mesh={"shape": "disk", "radius": 1, "spacing": 0.15, "element": "p3"},
        pml={"thickness": 0.6},
        parameters={"q": stats.norm(1, 0.1)},
        source={"at": np.zeros(2), "strength": "q"},
        output={"far_field": 8, "discretisation_error": False},
    )
    run = stochelm.solve(problem).runs[0]
    exact = -0.25j * special.hankel2e(0, 5e6) * 1e3
    assert_allclose(run.far_field.mean, exact, rtol=1e-3)
    assert_allclose(run.far_field.variance, abs(0.1 * exact) ** 2, rtol=2e-3)
    assert_allclose(
        run.far_field.realisation(q=[0.8, 1.3])[:, 3], [0.8 * exact, 1.3 * exact], rtol=1e-3
    )
    assert_allclose(run.far_field.plot().lines[0].get_xdata(), np.arange(8) * np.pi / 4)
    # The picture ends where the PML begins.
    assert run.plot("mean_abs").get_xlim() == pytest.approx((-1, 1), abs=0.01)
    pyplot.close("all")


def test_a_sweep_is_drawn_in_the_order_of_its_frequencies(sweep):
    result, _ = sweep
    ax = Figure().add_subplot()
    assert result.plot("transmittance", ax, color="red") is ax
    frequencies, mean = ax.lines[0].get_data()
    assert list(frequencies) == [360, 450, 550, 700]
    found = result.quantity("transmittance")
    assert list(mean) == list(found.mean[[2, 3, 1, 0]])
    heights = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert set(heights) == {*found.quantiles[0.05], *found.quantiles[0.95]}


@pytest.mark.parametrize(("mesh", "plane"), [(STRIP, None), (BOX, None), (BOX, {"y": 0.07})])
def test_a_field_is_drawn_with_its_values(mesh, plane):
    run = stochelm.solve(duct(mesh=mesh, wavenumber=2, output=None)).runs[0]
    ax = run.plot("mean_real", Figure().add_subplot(), plane=plane, shading="flat")
    (colours,) = ax.collections
    x = np.array([path.vertices[:3, 0].mean() for path in colours.get_paths()])
    assert_allclose(colours.get_array(), duct_mean(2, x).real, atol=2e-3)
    assert ax.get_ylabel() == ("z" if plane else "y")
    with pytest.raises(ValueError, match="plane: "):
        run.plot(ax=ax, plane={"z": 7})
    with pytest.raises(ValueError, match="field: there is no 'spread'"):
        run.plot("spread", ax)


def framed(result):
    """The document that a notebook shows for a result."""
    return html.unescape(
        re.fullmatch(r'<iframe [^>]* srcdoc="([^"<]*)"></iframe>', result._repr_html_())[1]
    )


def test_a_notebook_shows_the_report_with_the_users_names_as_text(tmp_path):
    problem = duct(output={"probes": [{"name": "<b>&", "at": [1, 0]}]})
    result = stochelm.solve(problem)
    assert "<pre>" in pickle.loads(pickle.dumps(result))._repr_html_()
    for shown in (framed(result), result.runs[0]._repr_html_()):
        assert "&lt;b&gt;&amp;" in shown
        assert "transmittance" in shown
    assert repr(result) == "<Result: 1 of 1 runs converged>"

    stochelm.solve(problem, tmp_path)
    written = (tmp_path / "report.html").read_text("utf-8")
    for same in (result, pickle.loads(pickle.dumps(result)), stochelm.Result.load(tmp_path)):
        assert framed(same) == written


def test_plots_have_logarithmic_axes_for_equal_ratios_and_both_halves_of_a_pipe():
    pipe = stochelm.Problem(
        wavenumber=[1, 2, 4],
        mesh={"shape": "rectangle", "size": [1, 0.1], "axis": "x"},
        boundary={"left": {"type": "port", "incident": 1}, "right": {"type": "port"}},
    )
    result = stochelm.solve(pipe)
    assert result.plot("transmittance", Figure().add_subplot()).get_xscale() == "log"
    ax = result.runs[0].plot("mean_real", Figure().add_subplot())
    assert ax.get_ylim() == pytest.approx((-0.1, 0.1))
