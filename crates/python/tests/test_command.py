"""The package brings the command, and the two agree."""

import json
import tomllib
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import stochelm

from support import command, numbers, python


@pytest.mark.parametrize("name", ["silencer", "bend", "jellyfish"])
def test_a_file_and_its_keywords_give_the_numbers_of_the_command(name, examples, monkeypatch):
    monkeypatch.chdir(examples)
    file = Path(f"{name}.toml")
    printed = command("solve", file, "--out", "out")
    assert printed.returncode == 0, printed.stderr
    written = json.loads(Path("out/summary.json").read_text())

    from_file = stochelm.solve(stochelm.Problem.from_file(file))
    from_keys = stochelm.solve(stochelm.Problem(**tomllib.loads(file.read_text())))
    assert numbers(from_file.summary) == numbers(from_keys.summary) == numbers(written)
    assert from_file.summary["fingerprint"] == written["fingerprint"]
    assert np.array_equal(from_keys.runs[0].mean, stochelm.load("out/solution.npz").mean)
    assert str(stochelm.Result.load("out")) in printed.stdout


def test_a_sweep_with_parameters_gives_the_numbers_of_the_command(examples):
    file = examples / "round-silencer.toml"
    file.write_text(file.read_text().replace("count = 20", "count = 4"))
    assert command("solve", file, "--out", "out").returncode == 0
    result = stochelm.solve(stochelm.Problem(**tomllib.loads(file.read_text())))
    assert numbers(result.summary) == numbers(json.loads(Path("out/summary.json").read_text()))


def test_the_command_keeps_its_exit_status_and_its_version():
    refused = command("solve", "missing.toml")
    assert (refused.returncode, "missing.toml" in refused.stderr) == (2, True)
    assert command("--version").stdout.split() == ["stochelm", stochelm.__version__]


def test_numpy_is_the_only_requirement():
    required = [it for it in metadata.requires("stochelm") if "extra" not in it]
    assert [it.split(">")[0] for it in required] == ["numpy"]
    printed = python("""
        import pickle, sys
        others = "cloudpickle gmsh matplotlib meshio pandas pyvista scipy"
        sys.modules.update(dict.fromkeys(others.split()))
        import stochelm
        disk = {"shape": "disk", "radius": 1, "spacing": 0.2}
        problem = stochelm.Problem(wavenumber=1, mesh=disk, source={"density": 1})
        result = stochelm.solve(pickle.loads(pickle.dumps(problem)))
        for attempt in result.runs[0].plot, lambda: pickle.dumps(
            problem.replace(source={"density": lambda x: x})
        ):
            try:
                attempt()
            except Exception as fault:
                print(fault.__notes__)
    """)
    assert "the extra `plot`" in printed
    assert "Install cloudpickle" in printed
