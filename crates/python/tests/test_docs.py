"""The examples in the docstrings, in the manual and in the worked script run."""

import doctest
import importlib
import pkgutil
import re
import runpy

import numpy as np
import pytest
from distributed import LocalCluster
from matplotlib import pyplot

import stochelm

from support import CHECKOUT, EXAMPLES

pytestmark = pytest.mark.usefixtures("examples")


def test_the_examples_in_docstrings_hold():
    names = [it.name for it in pkgutil.iter_modules(stochelm.__path__, "stochelm.")]
    known = {"np": np, "stochelm": stochelm}
    outcomes = [
        doctest.testmod(importlib.import_module(name), globs=known, optionflags=doctest.ELLIPSIS)
        for name in ["stochelm", *names]
    ]
    failed, attempted = np.sum(outcomes, axis=0)
    assert (failed, attempted > 20) == (0, True)


def pages_with_code():
    pages = [CHECKOUT / "README.md", CHECKOUT / "crates/python/README.md"]
    pages += sorted((CHECKOUT / "docs").rglob("*.md"))
    found = [page for page in pages if "```python" in page.read_text(encoding="utf-8")]
    return [page.relative_to(CHECKOUT).as_posix() for page in found]


@pytest.mark.parametrize("page", pages_with_code())
def test_the_code_of_a_page_runs_from_top_to_bottom(page):
    text, names = (CHECKOUT / page).read_text(encoding="utf-8"), {}
    for block in re.finditer(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        lines_before = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(lines_before + block[1], CHECKOUT / page, "exec"), names)  # noqa: S102
    pyplot.close("all")
    results = [value for value in names.values() if isinstance(value, stochelm.Result)]
    assert "stochelm" in names
    assert all(result.converged for result in results)


def test_the_worked_script_tunes_its_silencer():
    runpy.run_path(str(EXAMPLES / "tune_silencer.py"))
    summary = stochelm.Result.load("out/tune_silencer").summary
    assert summary["goal"]["before"]["yield"] < 0.5 < summary["yield"]
    # With its end correction, the ring is a quarter of a wave deep at 500 Hz and 330 K.
    assert 0.85 < summary["design"]["depth"] / (20.05 * np.sqrt(330) / 500 / 4) < 1


def test_a_problem_solves_on_the_workers_of_dask_as_it_does_here():
    silencer = stochelm.Problem.from_file(EXAMPLES / "round-silencer.toml").replace(frequency=500)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster, cluster.get_client() as client:
        spread = client.submit(stochelm.solve, silencer).result()
    losses = [it.quantity("transmission_loss_db").mean for it in (spread, stochelm.solve(silencer))]
    assert losses[0] == pytest.approx(losses[1])
