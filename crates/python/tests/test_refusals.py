"""Bad input raises an error that names its place."""

import contextlib
import re
import warnings
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy import sparse, stats

import stochelm

from support import STRIP, duct, grid, strip

POINTS, CELLS = grid()
ITSELF = {}
ITSELF["regions"] = ITSELF


def refused(kind, beginning):
    return pytest.raises(kind, match="^" + re.escape(beginning))


@pytest.mark.parametrize(
    ("keys", "kind", "message"),
    [
        ({"wavenumbr": 1}, ValueError, "wavenumbr: unknown key `wavenumbr` in the problem; did"),
        ({"medium": {"densty": 1}}, ValueError, "medium.densty: unknown key"),
        ({"medium": {(1, 2): 1}}, TypeError, "medium.(1, 2): a key must be text"),
        ({"medium": {"a": {1, 2}}}, TypeError, "medium.a: no key takes a value of type set"),
        ({"medium": ITSELF}, ValueError, "medium.regions.regions"),
        ({"wavenumber": [1, None]}, TypeError, "wavenumber[1]: no key takes"),
        ({"wavenumber": np.array([1, np.nan])}, ValueError, "wavenumber[1]: `wavenumber` must"),
        ({"wavenumber": np.ones((2, 2))}, ValueError, "wavenumber[0]: `wavenumber` must"),
        ({"wavenumber": 10**400}, ValueError, "wavenumber: the number is too large"),
        ({"wavenumber": 4 + 1j}, TypeError, "wavenumber: expected a real number"),
        ({"mesh": meshio.Mesh(POINTS, {"quad": CELLS})}, TypeError, "mesh: no key takes a value"),
        ({"mesh": strip(element="p9")}, ValueError, "mesh.element: `element` must be one of"),
        ({"mesh": strip(elemnt="p2")}, ValueError, "mesh.elemnt: unknown key"),
        ({"mesh": STRIP, "medium": {"a": np.ones(9)}}, ValueError, "medium.a: an array needs"),
        ({"medium": {"a": np.ones(9)}}, ValueError, "medium.a: the array has the shape (9,), and"),
        ({"medium": {"a": np.ones((16, 2))}}, ValueError, "medium.a: the array has the shape"),
        ({"medium": {"a": stochelm.on_nodes([1] * 16)}}, ValueError, "medium.a: the array has"),
        ({"medium": {"a": ["1"] * 16}}, TypeError, "medium.a: expected numbers"),
        ({"medium": {"a": [1] * 15 + [np.inf]}}, ValueError, "medium.a: value 15 of the array"),
        ({"medium": {"a": np.ma.masked_less(range(16), 1)}}, ValueError, "medium.a: the array has"),
        ({"medium": {"a": lambda m: m}}, ValueError, "medium.a: `a`: the function takes the unkn"),
        ({"medium": {"a": lambda *all: 1}}, TypeError, "medium.a: the function's arguments have"),
        ({"medium": {"a": lambda x: x[:3]}}, ValueError, "medium.a: the function gave the shape"),
        ({"medium": {"a": lambda x: None}}, TypeError, "medium.a: from the function: expected"),
        ({"medium": {"a": lambda x: np.nan}}, ValueError, "medium.a: `a`: the function is not fin"),
        ({"medium": {"a": lambda z: 1}}, ValueError, "medium.a: `a` uses `z`"),
        ({"medium": {"a": stats.norm(1, 0.1)}}, TypeError, "medium.a: a distribution belongs"),
        (
            {"parameters": {"n": stats.poisson(3)}},
            ValueError,
            "parameters.n: the distribution must",
        ),
        ({"parameters": {"n": stats.Binomial(n=3, p=0.5)}}, ValueError, "parameters.n: the distr"),
        ({"parameters": {"n": stats.gamma}}, TypeError, "parameters.n: give the distribution its"),
        ({"parameters": {"n": stats.norm(1, -1)}}, ValueError, "parameters.n: the distribution's"),
        ({"parameters": {"n": stats.norm([1, 2])}}, ValueError, "parameters.n: expected one"),
        (
            {"parameters": {"n": {"distribution": stats.norm(1, 0.1), "std": 1}}},
            ValueError,
            "parameters.n.std: this is stated twice",
        ),
        ({"boundary": {"top": {"type": "absorbing"}}}, ValueError, "boundary.top: the mesh has no"),
        ({"output": {"probes": [[0, 0], [5, 0]]}}, ValueError, "output.probes[1]: "),
    ],
)
def test_a_bad_key_is_named(keys, kind, message):
    with refused(kind, message):
        stochelm.solve(duct(**{"mesh": strip()} | keys))


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"points": POINTS.T}, ValueError, "points: expected the shape (n, 2) or (n, 3)"),
        ({"points": POINTS * 1j}, TypeError, "points: expected real numbers"),
        ({"points": [[0, 0], [1]]}, ValueError, "points: the rows differ in length"),
        ({"points": np.where(POINTS == 1, np.nan, POINTS)}, ValueError, "points: point 24 is not"),
        ({"cells": CELLS + 1}, ValueError, "cells: index 27 is out of range"),
        ({"cells": CELLS - 1}, ValueError, "cells: index -1 is out of range"),
        ({"cells": CELLS * 1.0}, TypeError, "cells: expected integers, not an array of float64"),
        ({"cells": CELLS[:, :2]}, ValueError, "cells: the points lie at one z, where no type"),
        ({"cells": []}, ValueError, "cells: expected a row of points for each cell"),
        ({"cells": [[0, 3, 4], [0, 1, 2]]}, ValueError, "cells: cell 1: "),
        ({"cells": {"triangle": CELLS}}, ValueError, "cells.triangle: a triangle has 3 nodes"),
        ({"cells": {"polygon": CELLS}}, ValueError, "cells.polygon: cells of type 'polygon' are"),
        ({"regions": {"wool": [16]}}, ValueError, "regions.wool: index 16 is out of range"),
        ({"regions": {"wool": [True] * 3}}, ValueError, "regions.wool: the mask has the shape"),
        ({"regions": {"wool": []}}, ValueError, "regions.wool: expected a list of cells"),
        ({"regions": [0, 1]}, TypeError, "regions: expected a dict"),
        ({"boundaries": {"in": [[0, 1], [0, 26]]}}, ValueError, "boundaries.in: row 1, [0, 26], "),
        ({"boundaries": {"in": [range(9)]}}, ValueError, "boundaries.in: row 0, "),
        ({"boundaries": {"in": [4, 7]}}, ValueError, "boundaries.in: no outer side lies between"),
        ({"scale": 0}, ValueError, "scale: expected a positive number"),
    ],
)
def test_a_bad_mesh_is_named(arguments, kind, message):
    with refused(kind, message):
        stochelm.Mesh(**{"points": POINTS, "cells": CELLS} | arguments)


def test_an_array_that_fits_cells_and_points_alike_must_say_which():
    points = [[0, 0], [3, 0], [0, 3], [1, 0.5], [0.5, 1]]
    mesh = stochelm.Mesh(points, [[0, 1, 3], [1, 2, 3], [3, 2, 4], [2, 0, 4], [0, 3, 4]])
    with refused(ValueError, "medium.a: the mesh has as many cells as points"):
        stochelm.Problem(wavenumber=1, mesh=mesh, medium={"a": np.ones(5)})


def test_a_file_is_blamed_by_its_line_and_a_missing_one_is_an_os_error():
    Path("duct.toml").write_text("wavenumber = 1\n[mesh]\nshap = 'disk'", encoding="utf-16")
    with pytest.raises(ValueError, match=r"duct\.toml:3: unknown key `shap`"):
        stochelm.Problem.from_file("duct.toml")
    for opening in (stochelm.Problem.from_file, stochelm.load, stochelm.Result.load):
        with pytest.raises(FileNotFoundError, match="absent"):
            opening(Path("absent"))
    with refused(ValueError, "duct.toml: this is not a usable stored solution"):
        stochelm.load("duct.toml")
    with refused(ValueError, "duct.toml/out: cannot write to this folder"):
        stochelm.solve(duct(), out="duct.toml/out")


def test_bad_arguments_of_solve_are_named():
    with refused(TypeError, "problem: expected a `Problem` or a `System`, not str"):
        stochelm.solve("duct.toml")
    with refused(TypeError, "out: "):
        stochelm.solve(duct(), 3)
    with refused(ValueError, "threads: "):
        stochelm.solve(duct(), threads=0)


def test_a_bad_matrix_is_named():
    def system(stiffness, load=(1, 1, 1)):
        return stochelm.System(term=[{"K": stiffness}], right_hand_side={"matrix": load})

    with refused(ValueError, "term[0].K: `K` is 3 × 2, but must be 3 × 3"):
        system(sparse.csr_array(np.ones((3, 2))))
    with refused(ValueError, "term[0].K: the entry [1, 1] is not finite"):
        system(sparse.diags([1, np.nan, 1]))
    with refused(ValueError, "right_hand_side.matrix: `matrix` is 2 × 1"):
        system(sparse.eye(3), [1, 1])
    with refused(ValueError, "term[0].K: the first term's K must be the mean matrix"):
        stochelm.solve(system(np.ones((3, 3))))


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.complex_numbers()
    | st.text(max_size=5)
    | st.binary(max_size=3)
    | arrays.arrays(arrays.scalar_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)


@settings(max_examples=300)
@given(
    st.sampled_from(["wavenumber", "mesh", "medium.a", "parameters.n", "output.probes", "random"]),
    ANYTHING,
)
def test_any_value_is_taken_or_refused(path, value):
    top, *inner = path.split(".")
    keys = {"wavenumber": 1, "mesh": strip(), top: {inner[0]: value} if inner else value}
    try:
        assert len(stochelm.Problem(**keys).wavenumbers) > 0
    except (ValueError, TypeError) as fault:
        message = str(fault)
    else:
        return
    assert top in message


@settings(max_examples=200)
@given(
    arrays.arrays(np.int8, (6, 3), elements=st.integers(0, 2)),
    arrays.arrays(
        np.int8, st.tuples(st.integers(1, 3), st.integers(3, 8)), elements=st.integers(0, 5)
    ),
    arrays.arrays(np.int8, st.tuples(st.just(1), st.integers(1, 5)), elements=st.integers(0, 5)),
    st.sampled_from([2, 3]),
)
def test_any_cells_make_a_mesh_or_are_refused(points, cells, sides, dimension):
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        mesh = stochelm.Mesh(points[:, :dimension], cells, boundaries={"wall": sides})
        assert mesh.boundaries == ["wall"]
