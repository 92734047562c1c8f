"""Write the Gmsh reader's test files beside this script: `pip install gmsh`, then run it.

All but the last two hold one plate, 2 by 1, made of two unit squares:

    regions      "air gap" (left), "Dämmung" (right), "plate" (both), 9 without a name (left)
    boundaries   "inlet" (x = 0), "walls" (y = 0 and y = 1), "seam" (x = 1), 7 without a name (x = 2)

The right square is meshed clockwise, and the plate lies at z = 0.5.
"""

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
