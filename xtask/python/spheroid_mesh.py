"""Meshes the water around a spheroid of 140 by 20 mm, in a box with a PML.

Usage: spheroid_mesh.py FILE.msh SPACING
"""

import sys

import gmsh


def main(path: str, spacing: float) -> None:
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    shapes = gmsh.model.occ
    body = (3, shapes.addSphere(0, 0, 0, 1))
    # The sphere's poles become the tips.
    shapes.rotate([body], 0, 0, 0, 0, 1, 0, 1.5707963267948966)
    shapes.dilate([body], 0, 0, 0, 0.07, 0.01, 0.01)
    water, _ = shapes.cut([(3, shapes.addBox(-0.09, -0.03, -0.03, 0.18, 0.06, 0.06))], [body])
    layer, _ = shapes.cut(
        [(3, shapes.addBox(-0.11, -0.05, -0.05, 0.22, 0.1, 0.1))],
        [(3, shapes.addBox(-0.09, -0.03, -0.03, 0.18, 0.06, 0.06))],
    )
    _, (water, layer) = shapes.fragment(water, layer)
    shapes.synchronize()
    skin = gmsh.model.getEntitiesInBoundingBox(-0.08, -0.025, -0.025, 0.08, 0.025, 0.025, 2)
    for name, parts in ("water", water), ("pml", layer), ("body", skin):
        gmsh.model.addPhysicalGroup(parts[0][0], [tag for _, tag in parts], name=name)
    gmsh.option.setNumber("Mesh.MeshSizeMax", spacing)
    gmsh.option.setNumber("Mesh.MeshSizeMin", spacing / 8)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 8)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(2)
    gmsh.model.mesh.optimize("HighOrder")
    gmsh.write(path)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
