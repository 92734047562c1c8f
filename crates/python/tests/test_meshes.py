"""Meshes from meshio and from Gmsh keep their cells and their names."""

from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import stochelm

from support import diffusion, grid, layered, numbers

LAYERS = {"regions": {"far": {"a": 3}}}


def bar(gmsh, dimension, order=1, shape="simplex", complete=True):
    """A unit length of bar, whose half beyond x = 1/2 is the region `far`."""
    geo = gmsh.model.geo
    corners = [geo.addPoint(0, 0, 0), geo.addPoint(0, 0.3, 0)]
    end = [(1, geo.addLine(*corners))]
    if dimension == 3:
        end = [geo.extrude(end, 0, 0.1, 0.3, [1], recombine=shape == "box")[1]]
    layers = [] if shape == "simplex" else [2]
    near = geo.extrude(end, 0.5, 0, 0, layers, recombine=bool(layers))
    far = geo.extrude(near[:1], 0.5, 0, 0, layers, recombine=bool(layers))
    geo.synchronize()
    for name, (size, tag) in {
        "left": end[0],
        "right": far[0],
        "near": near[1],
        "far": far[1],
    }.items():
        gmsh.model.addPhysicalGroup(size, [tag], name=name)
    gmsh.option.setNumber("Mesh.MeshSizeMax", 0.3)
    gmsh.option.setNumber("Mesh.ElementOrder", order)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", not complete)
    gmsh.model.mesh.generate(dimension)


def assert_layered(mesh, medium=LAYERS):
    u, x = diffusion(mesh, medium=medium)
    assert_allclose(u, layered(x, 1, 3), atol=1e-7)


@pytest.mark.parametrize(
    ("dimension", "order", "shape", "complete"),
    [
        (2, 1, "simplex", True),
        (2, 3, "simplex", True),
        (2, 2, "box", False),
        (2, 3, "box", True),
        (3, 2, "simplex", True),
        (3, 3, "simplex", True),
        (3, 1, "prism", True),
        (3, 2, "box", False),
        (3, 2, "box", True),
    ],
)
def test_a_model_and_its_file_by_meshio_hold_two_layers(gmsh, dimension, order, shape, complete):
    bar(gmsh, dimension, order, shape, complete)
    gmsh.write("bar.msh")
    assert_layered(stochelm.Mesh.from_gmsh(element="p3"))
    assert_layered(stochelm.Mesh.from_meshio(meshio.read("bar.msh", "gmsh"), element="p3"))


def test_a_live_model_gives_the_numbers_of_its_file(gmsh, examples):
    gmsh.open(str(examples / "muffler.msh"))
    problem = stochelm.Problem.from_file(examples / "muffler.toml").replace(
        frequency=300, chaos={"degree": 1, "tolerance": 0.5}, output={"discretisation_error": False}
    )
    live, saved = (
        stochelm.solve(problem.replace(mesh=mesh)).quantity("transmission_loss_db")
        for mesh in (stochelm.Mesh.from_gmsh(gmsh.model), {"file": examples / "muffler.msh"})
    )
    assert_allclose([live.mean, live.std], [saved.mean, saved.std], rtol=1e-6)


def test_cells_outside_all_groups_stay_and_a_group_may_have_only_a_number(gmsh):
    bar(gmsh, 2)
    gmsh.model.removePhysicalGroups(gmsh.model.getPhysicalGroups(2))
    gmsh.model.addPhysicalGroup(2, [gmsh.model.getEntities(2)[-1][1]], tag=77)
    assert_layered(stochelm.Mesh.from_gmsh(), {"regions": {77: {"a": 3}}})


@pytest.mark.parametrize(
    ("name", "corners", "edges"),
    [
        (
            "wedge15",
            [[0, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0], [1, 1, 0], [1, 0, 1]],
            "01 12 20 34 45 53 03 14 25",
        ),
        (
            "pyramid13",
            [[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1], [1, 0.5, 0.5]],
            "01 12 23 30 04 14 24 34",
        ),
    ],
)
def test_quadratic_cells_are_read_in_vtks_order(name, corners, edges):
    corners = np.array(corners, float)
    points = [*corners, *(corners[[int(p), int(q)]].mean(axis=0) for p, q in edges.split())]
    cells = {name: [range(len(points))]}
    problem = stochelm.Problem(
        wavenumber=0.1, mesh=stochelm.Mesh(points, cells), source={"density": 1}
    )
    run = stochelm.solve(problem).runs[0]
    # The cell is straight, so the fifth node of each piece is the middle of its first edge.
    assert_allclose(
        run.nodes[run.cells[:, 4]], run.nodes[run.cells[:, :2]].mean(axis=1), atol=1e-12
    )
    middles = run.nodes[run.cells[:, 4:]].mean(axis=1)
    assert_allclose(middles, run.nodes[run.cells[:, :4]].mean(axis=1), atol=1e-12)


def test_abaqus_sets_of_elements_and_of_nodes_keep_their_names():
    Path("bar.inp").write_text("""*NODE
11, 0, 0
12, 500, 0
13, 750, 0
14, 1000, 0
21, 0, 200
22, 500, 200
23, 750, 200
24, 1000, 200
*ELEMENT, TYPE=CPS4
1, 11, 12, 22, 21
2, 12, 13, 23, 22
*ELEMENT, TYPE=CPS3
3, 13, 14, 24
4, 13, 24, 23
*ELSET, ELSET=middle
2
*ELSET, ELSET=tip
3, 4
*ELSET, ELSET=far
middle
tip
*NSET, NSET=left
11, 21
*NSET, NSET=right
14, 24
*NSET, NSET=gauge
22
""")
    mesh = stochelm.Mesh.from_meshio(meshio.read("bar.inp"), scale=0.001)
    assert (mesh.regions, mesh.boundaries) == (["middle", "far", "tip"], ["left", "right"])
    assert_layered(mesh)


@pytest.mark.parametrize(("file", "array"), [("bar.bdf", "nastran:ref"), ("bar.xdmf", "markers")])
def test_numbers_on_cells_name_sets(file, array):
    points, cells = grid()
    lines = [[0, 1], [1, 2], [24, 25], [25, 26]]
    marks = [np.array([5, 5, 6, 6]), np.repeat([1, 2], 8)]
    points = np.pad(points, [(0, 0), (0, 1)])
    meshio.write(
        file, meshio.Mesh(points, {"line": lines, "quad": cells}, cell_data={array: marks})
    )
    mesh = stochelm.Mesh.from_meshio(meshio.read(file))
    ends = {"5": {"type": "dirichlet"}, 6: {"type": "dirichlet", "value": 1}}
    medium = {"regions": {"2": {"a": 3}}}
    problem = stochelm.Problem(wavenumber=0, mesh=mesh, boundary=ends, medium=medium)
    run = stochelm.solve(problem).runs[0]
    assert_allclose(run.mean, layered(run.nodes[:, 0], 1, 3), atol=1e-9)


def test_the_tutorials_mesh_by_meshio_gives_the_numbers_of_its_file(examples):
    problem = stochelm.Problem.from_file(examples / "bend.toml")
    keys = {key: it for key, it in problem.to_dict()["mesh"].items() if key != "file"}
    mesh = stochelm.Mesh.from_meshio(meshio.read(examples / "bend.msh", "gmsh"), **keys)
    given, read = (stochelm.solve(it).summary for it in (problem.replace(mesh=mesh), problem))
    assert numbers(given) == numbers(read)


def test_what_a_file_would_warn_of_is_a_warning(gmsh):
    points, cells = grid()
    stray = meshio.Mesh(points, {"quad": cells, "line": [[0, 26]]}, cell_sets={"tie": [[], [0]]})
    with pytest.warns(stochelm.SolverWarning, match="mesh: 1 members of the boundary 'tie'"):
        assert stochelm.Mesh.from_meshio(stray).boundaries == []
    with pytest.warns(stochelm.SolverWarning, match="without sharing nodes"):
        stochelm.Mesh([*points, *points + np.array([1, 0])], [*cells, *cells + len(points)])
    bar(gmsh, 2, order=2)
    with pytest.warns(stochelm.SolverWarning, match="only their corners are kept"):
        assert_layered(stochelm.Mesh.from_gmsh(element="p1"))


def test_the_facets_of_a_live_model_are_curved_unless_they_are_meant(gmsh):
    gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(1, [1], name="rim")
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.5)
    gmsh.model.mesh.generate(2)

    def centre(**keys):
        problem = stochelm.Problem(
            wavenumber=0,
            mesh=stochelm.Mesh.from_gmsh(element="p3", **keys),
            source={"density": 4},
            boundary={"rim": {"type": "dirichlet"}},
        )
        return stochelm.solve(problem).runs[0].probe([[0, 0]])[0][0].real

    assert_allclose(centre(), 1, atol=1e-3)
    assert centre(smooth=False) < 0.98


def test_a_nastran_grid_in_local_coordinates_is_refused():
    points, cells = grid()
    mesh = meshio.Mesh(points, {"quad": cells}, {"nastran:ref": np.ones(len(points), int)})
    with pytest.raises(ValueError, match="local coordinate"):
        stochelm.Mesh.from_meshio(mesh)


def test_signed_groups_and_med_groups_of_nodes_keep_their_names():
    points, cells = grid()
    mesh = meshio.Mesh(
        points,
        {"quad": cells},
        point_data={"point_tags": 7 * (points[:, 0] == 0) + 8 * (points[:, 0] == 1)},
        cell_data={"gmsh:physical": [np.repeat([1, 2, -2], [8, 4, 4])]},
        field_data={"far": [2, 2]},
    )
    mesh.point_tags = {7: ["left"], 8: ["right"]}
    assert_layered(stochelm.Mesh.from_meshio(mesh))


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("shape", [("rectangle", [1, 0.5]), ("box", [1, 0.5, 0.5])])
def test_a_result_is_written_and_read_back_by_meshio_at_every_order(order, shape):
    mesh = {"shape": shape[0], "size": shape[1], "spacing": 0.5, "element": f"p{order}"}
    problem = stochelm.Problem(wavenumber=0.1, mesh=mesh, source={"density": 1})
    run = stochelm.solve(problem).runs[0]
    run.to_meshio().write("fields.vtu")
    read = meshio.read("fields.vtu")
    assert np.array_equal(read.cells[0].data, run.cells)
    assert np.array_equal(read.point_data["mean_real"], run.mean.real)
