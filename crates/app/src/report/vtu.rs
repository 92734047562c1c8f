//! The fields that go into VTU files, which ParaView opens.

use std::io::{self, Write};

use ndarray::Array1;
use num_complex::Complex64;
use stochelm_chaos::Sobol;
use stochelm_formats::vtu::{CellType, Grid, Writer};

use crate::solution::Solution;

/// Writes the mean, the spread and the Sobol indices, whose groups are the `[[random]]` entries
/// and then, if there are more, the variables.
pub(super) fn write_statistics(
    file: impl Write,
    solution: &Solution,
    mean: &Array1<Complex64>,
    sobol: &Sobol,
) -> io::Result<()> {
    write(file, solution, |vtu| {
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

/// Writes the field at each of these values of ξ.
pub(crate) fn write_realisations<'a>(
    file: impl Write,
    solution: &Solution,
    points: impl Iterator<Item = &'a [f64]>,
) -> io::Result<()> {
    write(file, solution, |vtu| {
        points.zip(1..).try_for_each(|(xi, number)| {
            let field = solution.realisation(xi).map_err(io::Error::other)?;
            vtu.complex_point_array(&format!("realisation_{number}"), field.iter().copied())
        })
    })
}

fn write<W: Write>(
    file: W,
    solution: &Solution,
    point_data: impl FnOnce(&mut Writer<W>) -> io::Result<()>,
) -> io::Result<()> {
    let mesh = solution.element_mesh();
    let cell_type = match (mesh.dimension(), mesh.order()) {
        (2, 1) => CellType::Triangle,
        (2, _) => CellType::LagrangeTriangle,
        (_, 1) => CellType::Tetrahedron,
        _ => CellType::LagrangeTetrahedron,
    };
    let grid =
        Grid::new(mesh.nodes(), mesh.connectivity(), mesh.reference_nodes().len(), cell_type)?;
    let mut vtu = Writer::new(file, grid)?;
    vtu.field_array("wavenumber", [solution.wavenumber()])?;
    for ((name, _), number) in mesh.regions().zip(1_i32..) {
        vtu.field_array(&format!("region: {name}"), [number])?;
    }
    point_data(&mut vtu)?;
    vtu.cell_array("region", region_numbers(solution))?;
    let in_pml = |cell| u8::from(solution.pml_cells().binary_search(&cell).is_ok());
    vtu.cell_array("pml", (0..mesh.cell_count()).map(in_pml))?;
    vtu.finish()
}

/// The number of the region with the fewest cells among those that hold each cell; 0 if none does.
fn region_numbers(solution: &Solution) -> Vec<i32> {
    let mut regions: Vec<_> =
        solution.element_mesh().regions().map(|(_, cells)| cells).zip(1..).collect();
    regions.sort_by_key(|(cells, _)| std::cmp::Reverse(cells.len()));
    let mut numbers = vec![0; solution.element_mesh().cell_count()];
    for (cells, number) in regions {
        cells.iter().for_each(|&cell| numbers[cell] = number);
    }
    numbers
}
