"""VTK reads solution.vtu at every order, and samples the right values between the nodes.

usage: sample_fields.py STOCHELM
"""

import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkPolyData
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

BOX = ('shape = "box"\nsize = [1, 1, 1]', ["left", "right", "bottom", "top", "back", "front"])
SQUARE = ('shape = "rectangle"\nsize = [1, 1]', ["left", "right", "bottom", "top"])
DISK = ('shape = "disk"\nradius = 1', ["outer"])


def sample(shape, order, solution, source, points):
    """Solves -Δu = source with u = solution on the walls, and gives VTK's values of u."""
    mesh, walls = shape
    problem = f'wavenumber = 0\n[mesh]\n{mesh}\nspacing = 0.34\nelement = "p{order}"\n'
    problem += f'[[source]]\ndensity = "{source}"\n[output]\npictures = false\n'
    for wall in walls:
        problem += f'[boundary.{wall}]\ntype = "dirichlet"\nvalue = "{solution}"\n'
    reader = vtkXMLUnstructuredGridReader()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "problem.toml").write_text(problem)
        command = [STOCHELM, "solve", "problem.toml", "--out", "out"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        reader.SetFileName(str(Path(folder, "out", "solution.vtu")))
        reader.Update()

    sites, cloud, probe = vtkPoints(), vtkPolyData(), vtkProbeFilter()
    sites.SetData(numpy_to_vtk(points, deep=True))
    cloud.SetPoints(sites)
    probe.SetInputData(cloud)
    probe.SetSourceData(reader.GetOutput())
    probe.SetComputeTolerance(False)
    probe.SetTolerance(1e-12)
    probe.Update()
    found = probe.GetOutput().GetPointData()
    assert vtk_to_numpy(found.GetArray("vtkValidPointMask")).all(), "VTK missed a point"
    return vtk_to_numpy(found.GetArray("mean_real"))


class SampledFields(unittest.TestCase):
    def test_a_polynomial_of_the_order_comes_out_exactly(self):
        generator = np.random.default_rng(1)
        for shape, slopes in [(SQUARE, (1, 2, 0)), (BOX, (1, 2, -3))]:
            points = generator.uniform(0.01, 0.99, (200, 3)) * (np.array(slopes) != 0)
            terms = [f"{slope}*{name}" for slope, name in zip(slopes, "xyz", strict=True) if slope]
            linear = f"({' + '.join(terms)})"
            for p in range(1, 5):
                with self.subTest(shape=shape[0], order=p):
                    factor = -p * (p - 1) * np.dot(slopes, slopes)
                    source = f"{factor}*{linear}^{max(p - 2, 0)}"
                    found = sample(shape, p, f"{linear}^{p}", source, points)
                    np.testing.assert_allclose(found, (points @ slopes) ** p, atol=1e-7)

    def test_curved_cells_reach_beyond_their_chords(self):
        # The chords of the rim lie up to 0.005 inside the circle.
        angles = np.linspace(0, 2 * np.pi, 100)
        points = 0.998 * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
        for order in range(2, 5):
            with self.subTest(order=order):
                found = sample(DISK, order, "x + 2*y", "0", points)
                # VTK finds a point in the straight triangles between the nodes.
                np.testing.assert_allclose(found, points @ (1, 2, 0), atol=0.012 / order**2)


if __name__ == "__main__":
    STOCHELM = str(Path(sys.argv.pop(1)).resolve())
    unittest.main()
