"""Long work: other threads, Ctrl-C, progress, exceptions, other processes and resuming."""

import copy
import io
import multiprocessing
import pickle
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stochelm

from support import duct, duct_mean, numbers, python, strip

# So many that no test could wait for them.
ENDLESS = np.linspace(1, 5, 100_000)


def test_another_thread_runs_during_the_work_and_ctrl_c_ends_it(ctrl_c):
    # Nothing in this sweep calls Python, so the thread runs only if the GIL has been released.
    def interrupt():
        while not Path("out/runs/00002").exists():
            if has_ended.wait(0.01):
                return
        signal.raise_signal(signal.SIGINT)

    problem, has_ended = duct(wavenumber=ENDLESS), threading.Event()
    thread = threading.Thread(target=interrupt)
    thread.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            stochelm.solve(problem, "out")
    finally:
        has_ended.set()
        thread.join()
    assert not Path("out/summary.json").exists()
    assert stochelm.solve(duct()).converged


def test_the_interpreter_exits_cleanly_while_a_daemon_thread_solves():
    printed = python("""
        import threading, numpy, stochelm
        has_begun = threading.Event()
        problem = stochelm.Problem(
            wavenumber=numpy.linspace(1, 2, 10_000),
            mesh={"shape": "disk", "radius": 1, "spacing": 0.2},
            source={"density": lambda k: k > 1.01 and has_begun.set() or 1},
        )
        threading.Thread(target=stochelm.solve, args=[problem], daemon=True).start()
        print(has_begun.wait())
    """)
    assert printed == "True\n"


class Mishap(Exception):
    pass


@pytest.mark.parametrize("raised", [Mishap("no data"), KeyboardInterrupt(), StopIteration()])
@pytest.mark.parametrize("fails", [lambda n, k: True, lambda n, k: n > 1.09, lambda n, k: k > 4.5])
def test_an_exception_in_a_function_comes_back_as_itself(raised, fails):
    def index(n, k):
        if fails(n, k):
            raise raised
        return n

    with pytest.raises(type(raised)) as caught:
        stochelm.solve(duct(wavenumber=[2, 3, 4, 5], medium={"refractive_index": index}), "out")
    assert caught.value is raised
    assert caught.traceback[-1].name == "index"
    assert not Path("out/summary.json").exists()


def test_such_an_exception_tells_the_key_and_the_arguments():
    with pytest.raises(ZeroDivisionError, match=r"for medium\.b, k = 4$"):
        stochelm.solve(duct(medium={"b": lambda k: 1 / (k - 4)}))


def test_functions_run_on_the_calling_thread_and_may_solve_in_turn():
    threads, inner = set(), duct(parameters={"n": 1}, chaos=None)

    def strength():
        threads.add(threading.current_thread())
        return stochelm.solve(inner).runs[0].probe([1, 0])[0]

    ports = {"left": {"type": "port", "incident": strength}, "right": {"type": "port"}}
    run = stochelm.solve(inner.replace(boundary=ports), threads=1).runs[0]
    assert_allclose(run.mean, np.exp(-4j * (1 + run.nodes[:, 0])), atol=1e-5)
    assert threads == {threading.current_thread()}


@pytest.mark.parametrize("start", [None, *multiprocessing.get_all_start_methods()[:2]])
def test_a_study_spreads_over_threads_and_processes(start):
    # A forked process must not wait for the threads that this solve leaves in its parent.
    stochelm.solve(duct(), "out")
    medium = {"refractive_index": lambda n: n, "regions": {"all": {"a": np.ones(16), "b": "n^2"}}}
    mesh = strip(regions={"all": range(16)}, element="p4")
    problems = [duct(wavenumber=k, mesh=mesh, medium=medium) for k in (2, 3, 4)]
    context = start and multiprocessing.get_context(start)
    with ProcessPoolExecutor(2, context) if start else ThreadPoolExecutor(3) as executor:
        results = list(executor.map(stochelm.solve, problems, ["a", "b", "c"], timeout=300))
    for k, result in zip((2, 3, 4), results, strict=True):
        assert_allclose(result.runs[0].mean, duct_mean(k, result.runs[0].nodes[:, 0]), atol=1e-5)
        assert result.evaluate(n=1.1)["end"] == pytest.approx([np.exp(-1.1j * k)], abs=1e-4)


def test_copies_are_the_same_to_the_bit():
    problem = duct(mesh=strip())
    result = stochelm.solve(problem)
    assert numbers(stochelm.solve(copy.deepcopy(problem)).summary) == numbers(result.summary)
    twin = pickle.loads(pickle.dumps(result))
    assert (twin.summary, str(twin)) == (result.summary, str(result))
    assert np.array_equal(twin.runs[0].variance, result.runs[0].variance)
    warning = pickle.loads(pickle.dumps(stochelm.SolverWarning("mesh", "it is coarse")))
    assert (warning.code, str(warning)) == ("mesh", "mesh: it is coarse")


def test_a_sweep_resumes_unless_it_holds_a_function():
    def seconds(problem):
        return [run.summary["seconds"] for run in stochelm.solve(problem, "out").runs]

    output = {"probes": [[1, 0]], "pictures": False}
    plain = duct(wavenumber=[2, 3], mesh=strip(), output=output)
    assert seconds(plain) == seconds(plain.replace())

    state = {"factor": 1}
    problem = plain.replace(medium={"refractive_index": lambda n: state["factor"] * n})
    for state["factor"] in (1, 1.25):
        probes = stochelm.solve(problem, "out").to_pandas("probes")
        exact = duct_mean(state["factor"] * np.array([2, 3]), 1)
        assert_allclose(probes["mean_real"], exact.real, atol=1e-4)


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize(
    ("name", "stream", "progress", "shows"),
    [
        ("stderr", Terminal, None, True),
        ("stdout", Notebook, None, True),
        ("stderr", io.StringIO, True, True),
        ("stderr", io.StringIO, None, False),
        ("stderr", Terminal, False, False),
    ],
)
def test_progress_shows_where_someone_watches(monkeypatch, name, stream, progress, shows):
    def index(n):
        if " runs " in screen.getvalue():
            raise Mishap
        return n

    screen = stream()
    monkeypatch.setattr(sys, name, screen)
    problem = duct(wavenumber=ENDLESS if shows else [2, 3], medium={"refractive_index": index})
    if not shows:
        stochelm.solve(problem, progress=progress)
        assert screen.getvalue() == ""
        return
    with pytest.raises(Mishap):
        stochelm.solve(problem, progress=progress)
    *_, last, wiped, rest = screen.getvalue().split("\r")
    assert "/100000 runs " in last
    assert (wiped, rest) == (" " * len(last.rstrip()), "")
