"""The examples in the docstrings, in the manual and in the worked script run."""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from matplotlib import image, pyplot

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


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_code_of_a_page_runs_from_top_to_bottom(page):
    text, names = (CHECKOUT / page).read_text(encoding="utf-8"), {}
    for block in re.finditer(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        lines_before = "\n" * text.count("\n", 0, block.start(1))
        exec(compile(lines_before + block[1], CHECKOUT / page, "exec"), names)  # noqa: S102
    pyplot.close("all")
    assert names["result"].converged


def tune(*arguments):
    script = [sys.executable, "-W", "error::UserWarning", EXAMPLES / "tune_silencer.py"]
    done = subprocess.run(
        [*script, *arguments], capture_output=True, text=True, check=False, timeout=600
    )
    assert done.returncode == 0, done.stderr
    return np.array(re.findall(r"depth (\S+): yield (\S+)", done.stdout), float)


def test_the_worked_script_tunes_its_silencer_alone_and_under_dask():
    first, foreseen, tuned = alone = tune()
    assert first[1] < 0.5 < tuned[1] == pytest.approx(foreseen[1], abs=0.03)
    # With its end correction, the ring is a quarter of a wave deep at 500 Hz and 330 K.
    assert 0.85 < tuned[0] / (20.05 * np.sqrt(330) / 500 / 4) < 1
    assert image.imread(Path("out/tune_silencer/loss.png")).std() > 0

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        spread = tune("--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks >= 3
    assert np.array_equal(spread, alone)
