"""Write the Gmsh reader's test files beside this script: `pip install gmsh`, then run it.

The files named plate, ungrouped, part and split hold one plate, 2 by 1, made of two unit squares:

    regions      "air gap" (left), "Dämmung" (right), "plate" (both), 9 without a name (left)
    boundaries   "inlet" (x = 0), "walls" (y = 0 and y = 1), "seam" (x = 1), 7 without a name (x = 2)

The right square is meshed clockwise, and the plate lies at z = 0.5.

The files named block and piece hold the box from (0, 0, 0) to (2, 1, 2), in all four solids:

    regions      "floor" (z < 1), "room" (z > 1), "block" (both), 9 without a name (x < 1, z < 1)
    boundaries   "bottom" (z = 0), "seam" (z = 1), "skin" (all six sides), 7 without a name (z = 2)
"""

import math
from collections.abc import Callable
from pathlib import Path

import gmsh  # type: ignore[import-untyped]

FOLDER = Path(__file__).parent


def plate(groups: bool = True) -> None:
    geo = gmsh.model.geo
    for tag, (x, y) in enumerate([(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1), (5, 5)], 1):
        geo.addPoint(x, y, 0.5, 1.0, tag)
    for tag, ends in enumerate([(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (2, 5)], 1):
        geo.addLine(*ends, tag)
    geo.addPlaneSurface([geo.addCurveLoop([1, 7, 5, 6])], 1)
    geo.addPlaneSurface([geo.addCurveLoop([7, -4, -3, -2])], 2)
    if groups:
        geo.addPhysicalGroup(0, [7], 1, "stray point")
        geo.addPhysicalGroup(1, [6], 1, "inlet")
        # A negative entity makes Gmsh write a negative physical tag.
        geo.addPhysicalGroup(1, [1, 2, -4, -5], 2, "walls")
        geo.addPhysicalGroup(1, [7], 3, "seam")
        geo.addPhysicalGroup(1, [3], 7)
        geo.addPhysicalGroup(2, [1], 1, "air gap")
        geo.addPhysicalGroup(2, [2], 2, "Dämmung")
        geo.addPhysicalGroup(2, [1, -2], 3, "plate")
        geo.addPhysicalGroup(2, [1], 9)
    geo.synchronize()


def plain() -> None:
    plate()
    gmsh.model.mesh.generate(2)


def ungrouped() -> None:
    plate(groups=False)
    gmsh.model.mesh.generate(2)


def partitioned() -> None:
    plain()
    gmsh.model.mesh.partition(3)


def periodic() -> None:
    plate()
    gmsh.model.mesh.setPeriodic(1, [3], [6], [1, 0, 0, 2, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1])
    gmsh.model.mesh.generate(2)


def mixed() -> None:
    plate()
    gmsh.model.mesh.setRecombine(2, 2)
    gmsh.model.mesh.generate(2)


def huge_tags() -> None:
    plain()
    old = [int(tag) for tag in gmsh.model.mesh.getNodes()[0]]
    gmsh.model.mesh.renumberNodes(old, [2_000_000_000 - 1_000_003 * tag for tag in old])


def volume() -> None:
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(3)


def curved() -> None:
    gmsh.model.occ.addSphere(0, 0, 0, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(2)


def block() -> None:
    plate(groups=False)
    geo = gmsh.model.geo
    geo.translate([(2, 1), (2, 2)], 0, 0, -0.5)
    geo.mesh.setRecombine(2, 1)
    floor = geo.extrude([(2, 1), (2, 2)], 0, 0, 1, [1], recombine=True)
    room = geo.extrude([floor[0], floor[6]], 0, 0, 1)
    geo.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", 2)
    low, high = ([tag for dimension, tag in part if dimension == 3] for part in (floor, room))
    skin = gmsh.model.getBoundary(gmsh.model.getEntities(3), oriented=False)
    for dimension, entities, number, name in [
        (1, [1], 1, "an edge"),
        (2, [1, 2], 1, "bottom"),
        (2, [floor[0][1], -floor[6][1]], 2, "seam"),
        (2, [tag for _, tag in skin], 3, "skin"),
        (2, [room[0][1], room[6][1]], 7, ""),
        (3, low, 1, "floor"),
        (3, high, 2, "room"),
        (3, [-tag for tag in low] + high, 3, "block"),
        (3, low[:1], 9, ""),
    ]:
        gmsh.model.addPhysicalGroup(dimension, entities, number, name)
    gmsh.model.mesh.generate(3)


def partitioned_block() -> None:
    block()
    gmsh.model.mesh.partition(2)


def sector() -> None:
    """Sweep a quadrangle a quarter turn about the y axis, which it touches with one corner."""
    geo = gmsh.model.geo
    points = [geo.addPoint(x, y, 0) for x, y in [(0, 0), (1, 0), (1, 1), (0.5, 1)]]
    lines = [geo.addLine(points[i], points[(i + 1) % 4]) for i in range(4)]
    face = geo.addPlaneSurface([geo.addCurveLoop(lines)])
    for line in lines:
        geo.mesh.setTransfiniteCurve(line, 2)
    geo.mesh.setTransfiniteSurface(face)
    geo.mesh.setRecombine(2, face)
    solid = geo.revolve([(2, face)], 0, 0, 0, 0, 1, 0, math.pi / 2, [4], recombine=True)[1]
    geo.synchronize()
    gmsh.model.addPhysicalGroup(3, [solid[1]])
    gmsh.model.mesh.generate(3)


def save_bent(name: str, families: list[str], order: int, incomplete: bool) -> None:
    """Put Gmsh's reference cells in a row, bent by (x, y, z) -> (x, y + x²/8, z + xy/8).

    Gmsh gives the nodes of every type, but cannot build every type from nodes, so this writes the
    file itself. Planar cells stay at z = 0.
    """
    gmsh.initialize(readConfigFiles=False)
    # Above order 2, Gmsh reports an error about a table for prisms that is not needed here.
    gmsh.option.setNumber("General.AbortOnError", 0)
    gmsh.option.setNumber("General.Verbosity", 0)
    sections: dict[str, list[str]] = {"PhysicalNames": [], "Nodes": [], "Elements": []}
    names, nodes, elements = sections.values()
    for tag, family in enumerate(families, 1):
        kind = gmsh.model.mesh.getElementType(family, order, incomplete)
        _, dimension, _, count, reference, _ = gmsh.model.mesh.getElementProperties(kind)
        tags = " ".join(str(len(nodes) + 1 + index) for index in range(count))
        names.append(f'{dimension} {tag} "{family}"')
        elements.append(f"{tag} {kind} 1 {tag} {tags}")
        for node in reference.reshape(-1, dimension):
            x, y = node[0] + 3 * tag - 7, node[1]
            z = node[2] + x * y / 8 if dimension == 3 else 0
            nodes.append(f"{len(nodes) + 1} {x:.15g} {y + x * x / 8:.15g} {z:.15g}")
    gmsh.finalize()
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for section, items in sections.items():
        lines += [f"${section}", str(len(items)), *items, f"$End{section}"]
    kind_name = "incomplete" if incomplete else "complete"
    (FOLDER / f"bent-{name}-{order}-{kind_name}.msh").write_text("\n".join(lines) + "\n")


TEXT = ["2.2-text", "4.0-text", "4.1-text"]
# Gmsh no longer writes format 4.0 in binary.
ALL = [*TEXT, "2.2-binary", "4.1-binary"]
# Format 2.2 drops the groups of a mesh that is saved with all elements.
VERSION_4 = ["4.0-text", "4.1-text", "4.1-binary"]


def save(name: str, build: Callable[[], None], forms: list[str], **options: int) -> None:
    for form in forms:
        version, encoding = form.split("-")
        gmsh.initialize(readConfigFiles=False)
        gmsh.option.setNumber("General.Verbosity", 2)
        settings = {"MshFileVersion": float(version), "Binary": encoding == "binary", **options}
        for key, value in settings.items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        build()
        gmsh.write(str(FOLDER / f"{name}-{form}.msh"))
        gmsh.finalize()


if __name__ == "__main__":
    save("plate", plain, ALL)
    save("plate-all", plain, VERSION_4, SaveAll=1)
    save("plate-parametric", plain, ALL, SaveParametric=1)
    save("plate-partitioned", partitioned, ALL, PartitionCreateGhostCells=1)
    save("plate-periodic", periodic, ALL)
    save("plate-huge-tags", huge_tags, ["4.1-text", "4.1-binary"])
    save("plate-mixed", mixed, ["2.2-text", "4.1-binary"])
    save("plate-order2", mixed, ["2.2-binary", "4.1-text"], ElementOrder=2)
    save("plate-order4", mixed, ["4.1-binary"], ElementOrder=4, SecondOrderIncomplete=1)
    save("ungrouped", ungrouped, ["2.2-text", "4.1-text"])
    save("part", partitioned, ["4.1-text"], PartitionSplitMeshFiles=1)
    save("volume", volume, ["2.2-text", "4.1-binary"], MeshSizeMin=2)
    save("curved", curved, ["4.1-text"], MeshSizeMin=2)
    save("split", partitioned, ["2.2-text"], PartitionSplitMeshFiles=1)
    save("block", block, ALL)
    save("block-parametric", block, ["4.1-binary"], SaveParametric=1, SaveAll=1)
    save("block-partitioned", partitioned_block, ["2.2-text", "4.1-binary"])
    save("piece", partitioned_block, ["2.2-binary", "4.1-text"], PartitionSplitMeshFiles=1)
    save("sector", sector, ["4.1-text"], ElementOrder=2, SecondOrderIncomplete=1)
    for order, incomplete in [(2, False), (2, True), (4, True), (6, False)]:
        save_bent("planar", ["Triangle", "Quadrangle"], order, incomplete)
        save_bent("solids", ["Tetrahedron", "Hexahedron", "Prism", "Pyramid"], order, incomplete)
