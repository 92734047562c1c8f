//! The fields that go into VTU files, which ParaView opens.

use std::io::{self, Write};

use ndarray::Array1;
use num_complex::Complex64;
use stochelm_chaos::Sobol;
use stochelm_fem::{Mesh, Section};
use stochelm_formats::vtu::{CellType, Grid, Writer};

use super::Modes;
use crate::solution::Solution;

/// About the most points of a body of revolution in space.
const POINTS_IN_SPACE: usize = 100_000;

/// Writes the mean, the spread and the Sobol indices, whose groups are the `[[random]]` entries
/// and then, if there are more, the variables.
pub(super) fn write_statistics(
    file: impl Write,
    solution: &Solution,
    mean: &Array1<Complex64>,
    sobol: &Sobol,
) -> io::Result<()> {
    write(file, solution.element_mesh(), solution.pml_cells(), |vtu| {
        vtu.field_array("wavenumber", [solution.wavenumber()])?;
        vtu.complex_point_array("mean", mean.iter().copied())?;
        vtu.point_array("std", sobol.variance().iter().map(|variance| variance.sqrt()))?;
        vtu.point_array("variance", sobol.variance().iter().copied())?;
        let entries = solution.random_entries().iter().map(|entry| format!(": {}", entry.name()));
        let names = entries.chain((1..).map(|variable| format!("_{variable}")));
        for (group, name) in names.take(sobol.group_count()).enumerate() {
            for (kind, index) in
                [("first", Sobol::first as fn(_, _, _) -> _), ("total", Sobol::total)]
            {
                let values = (0..mean.len()).map(|node| index(sobol, node, group));
                let values = values.map(|index| index.map_or(f32::NAN, |index| index as f32));
                vtu.point_array(&format!("sobol_{kind}{name}"), values)?;
            }
        }
        Ok(())
    })
}

/// Writes the mean and the spread of a field with azimuthal orders on the solid that its mesh sweeps out, without the PML.
pub(super) fn write_in_space(file: impl Write, solution: &Solution) -> io::Result<()> {
    let (mesh, cells) = (solution.element_mesh(), solution.physical_cells());
    let (section, radial) =
        (Section::new(mesh, &cells, 2, 0.0), mesh.axis().map_or(1, |it| it.radial()));
    let count = section.points.len();
    // A polygon of 24 sides lacks 1.1 % of its circle's area, and one of 16 would lack 2.6 %.
    let steps = 4 * (POINTS_IN_SPACE / (4 * count)).clamp(6, 18);
    let (mut points, mut means, mut variances) = (Vec::new(), Vec::new(), Vec::new());
    for degrees in (0..steps).map(|it| 360.0 * it as f64 / steps as f64) {
        let ((sine, cosine), (mean, variance)) = (
            degrees.to_radians().sin_cos(),
            solution.at_azimuth(degrees).map_err(io::Error::other)?,
        );
        points.extend(section.points.iter().map(|&[x, y]| {
            if radial == 0 {
                [x * cosine, y, x.abs() * sine]
            } else {
                [x, y * cosine, y.abs() * sine]
            }
        }));
        means.extend(section.sample(&mean.to_vec()));
        variances.extend(section.sample(&variance.to_vec()));
    }
    // The normal of a wedge's base points to its top.
    let anticlockwise = |&[p, q, r]: &[usize; 3]| {
        let [a, b, c] = [p, q, r].map(|it| section.points[it]);
        if (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]) {
            [p, q, r]
        } else {
            [p, r, q]
        }
    };
    let wedges = |step: usize| {
        section
            .triangles
            .iter()
            .map(anticlockwise)
            .flat_map(move |corners| {
                [step, (step + 1) % steps].map(|it| corners.map(|corner| it * count + corner))
            })
            .flatten()
    };
    let corners = Vec::from_iter((0..steps).flat_map(wedges));
    let mut vtu = Writer::new(file, Grid::new(&points, &corners, 6, CellType::Wedge)?)?;
    vtu.field_array("wavenumber", [solution.wavenumber()])?;
    vtu.complex_point_array("mean", means.iter().copied())?;
    vtu.point_array("std", variances.iter().map(|it| it.max(0.0).sqrt()))?;
    vtu.finish()
}

/// Writes the field at each of these values of ξ.
pub(crate) fn write_realisations<'a>(
    file: impl Write,
    solution: &Solution,
    points: impl Iterator<Item = &'a [f64]>,
) -> io::Result<()> {
    write(file, solution.element_mesh(), solution.pml_cells(), |vtu| {
        vtu.field_array("wavenumber", [solution.wavenumber()])?;
        points.zip(1..).try_for_each(|(xi, number)| {
            let field = solution.realisation(xi).map_err(io::Error::other)?;
            vtu.complex_point_array(&format!("realisation_{number}"), field.iter().copied())
        })
    })
}

/// Writes the shape of each mode.
pub(super) fn write_modes(file: impl Write, found: &Modes) -> io::Result<()> {
    let (grid, mesh) = (&found.grid, found.element_mesh());
    write(
        file,
        mesh,
        grid.pml_region.as_ref().and_then(|it| mesh.region(it)).unwrap_or_default(),
        |vtu| {
            vtu.field_array("frequency", found.modes().iter().map(|it| it.frequency().mean()))?;
            found.modes().iter().zip(1..).try_for_each(|(mode, number)| {
                vtu.complex_point_array(&format!("mode_{number}"), mode.shape().iter().copied())
            })
        },
    )
}

fn write<W: Write>(
    file: W,
    mesh: &Mesh,
    pml: &[usize],
    point_data: impl FnOnce(&mut Writer<W>) -> io::Result<()>,
) -> io::Result<()> {
    let cell_type = match (mesh.dimension(), mesh.order()) {
        (2, 1) => CellType::Triangle,
        (2, _) => CellType::LagrangeTriangle,
        (_, 1) => CellType::Tetrahedron,
        _ => CellType::LagrangeTetrahedron,
    };
    let grid =
        Grid::new(mesh.nodes(), mesh.connectivity(), mesh.reference_nodes().len(), cell_type)?;
    let mut vtu = Writer::new(file, grid)?;
    for ((name, _), number) in mesh.regions().zip(1_i32..) {
        vtu.field_array(&format!("region: {name}"), [number])?;
    }
    point_data(&mut vtu)?;
    vtu.cell_array("region", region_numbers(mesh))?;
    let in_pml = |cell| u8::from(pml.binary_search(&cell).is_ok());
    vtu.cell_array("pml", (0..mesh.cell_count()).map(in_pml))?;
    vtu.finish()
}

/// The number of the region with the fewest cells among those that hold each cell; 0 if none does.
fn region_numbers(mesh: &Mesh) -> Vec<i32> {
    let mut regions: Vec<_> = mesh.regions().map(|(_, cells)| cells).zip(1..).collect();
    regions.sort_by_key(|(cells, _)| std::cmp::Reverse(cells.len()));
    let mut numbers = vec![0; mesh.cell_count()];
    for (cells, number) in regions {
        cells.iter().for_each(|&cell| numbers[cell] = number);
    }
    numbers
}
