"""Meshes the benchmark's muffler: a chamber lined with wool, between offset pipes.

Usage: muffler_mesh.py FOLDER SIZE, with the size of the cells in metres.

It writes muffler.msh with curved cells, and straight.msh with the same cells for NGSolve, which
does not read curved ones.
"""

import sys
from pathlib import Path

import gmsh

LENGTH, RADIUS, CORE = 0.4, 0.1, 0.075
PIPE_LENGTH, PIPE_RADIUS = 0.1, 0.025


def main(folder: Path, size: float) -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    model, shapes = gmsh.model, gmsh.model.occ
    cylinders = [
        shapes.addCylinder(0, 0, 0, LENGTH, 0, 0, RADIUS),
        shapes.addCylinder(0, 0, 0, LENGTH, 0, 0, CORE),
        shapes.addCylinder(-PIPE_LENGTH, 0.03, 0, PIPE_LENGTH, 0, 0, PIPE_RADIUS),
        shapes.addCylinder(LENGTH, 0, 0.035, PIPE_LENGTH, 0, 0, PIPE_RADIUS),
    ]
    volumes, parts = shapes.fragment([(3, tag) for tag in cylinders], [])
    shapes.synchronize()
    air = {tag for part in parts[1:] for _, tag in part}
    model.addPhysicalGroup(3, sorted(air), name="air")
    model.addPhysicalGroup(3, [tag for _, tag in volumes if tag not in air], name="wool")
    for name, x in [("inlet", -PIPE_LENGTH), ("outlet", LENGTH + PIPE_LENGTH)]:
        faces = model.getEntitiesInBoundingBox(x - 1e-4, -1, -1, x + 1e-4, 1, 1, dim=2)
        model.addPhysicalGroup(2, [tag for _, tag in faces], name=name)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
    model.mesh.generate(3)
    gmsh.write(str(folder / "straight.msh"))
    model.mesh.setOrder(2)
    gmsh.write(str(folder / "muffler.msh"))
    gmsh.finalize()


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
