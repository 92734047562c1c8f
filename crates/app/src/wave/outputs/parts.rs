//! What is read off the surfaces and the regions that `[output]` names.
//!
//! The total field is U z with z₀ = 1, so each output is a matrix times z.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;
use stochelm_fem::{Mesh, MeshPoint, WeakForm};
use stochelm_formats::Result;
use stochelm_lowrank::kernels::product;
use stochelm_problem::Name;

use super::{Key, Readings};
use crate::wave::grid::Grid;
use crate::wave::media::Media;

/// Between the nodes, a peak is sought in the cells whose nodes reach this share of it, and in at most so many.
const RIVALS: (f64, usize) = (0.8, 64);
/// So many realisations are held at once.
const BATCH: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    /// The mean over a surface.
    Pressure,
    /// The mean into the fluid.
    Velocity,
    /// The P z for which Re zᴴ P z is the power into the fluid.
    Power,
    /// The same for the mean of |u|² over a region.
    Square,
    /// The field at the points where the peak of a region may lie.
    Peak,
    /// The coordinates of each of those in turn.
    Place,
}

/// The rows of U at some nodes.
pub(super) type Field<'a> = &'a dyn Fn(&[usize]) -> Array2<Complex64>;

pub(super) fn are_wanted(grid: &Grid) -> bool {
    !grid.problem.output.surfaces.is_empty() || !grid.problem.output.regions.is_empty()
}

/// The outputs in the realisation ξ. `peaks` holds those points for each region.
pub(super) fn readings(
    media: &Media<'_>,
    form: &WeakForm<'_>,
    xi: &[f64],
    (field, peaks): (Field<'_>, &[Vec<MeshPoint>]),
) -> Result<Readings> {
    let (grid, mesh, mut all) = (media.grid, media.grid.mesh(), Readings::new());
    let mut add =
        |measure, name: &Name, rows| all.push((Key::Of(measure, name.text.clone()), rows));
    // The flux is iωρ₀ times the velocity.
    let inertia =
        Complex64::I * media.state.wavenumber * grid.problem.materials.impedance().unwrap_or(1.0);
    for name in &grid.problem.output.surfaces {
        if media.state.wavenumber == 0.0 {
            return Err(name.place.error("the quantities of `surfaces` need a frequency above 0"));
        }
        let trace = form.trace(&name.text, media.realisation(xi));
        let ([pressure, flux], work) = trace.read(field(&trace.nodes()).view());
        add(Measure::Pressure, name, pressure.insert_axis(Axis(0)));
        add(Measure::Velocity, name, flux.insert_axis(Axis(0)) / inertia);
        add(Measure::Power, name, work / (2.0 * inertia));
    }
    for (name, peaks) in grid.problem.output.regions.iter().zip(peaks) {
        let (cells, nodes) = region(grid, name)?;
        let (mass, values, row) =
            (grid.space.mass(&cells), field(&nodes), |node| nodes.partition_point(|&it| it < node));
        let mut weighted = Array2::zeros(values.dim());
        for (&weight, (i, j)) in &mass {
            weighted.row_mut(row(i)).scaled_add(Complex64::from(weight), &values.row(row(j)));
        }
        let square = product(values.t().mapv(|it| it.conj()).view(), weighted.view());
        add(Measure::Square, name, square / Complex64::from(mass.data().iter().sum::<f64>()));
        let (mut at_peaks, mut places) = (
            Array2::zeros((peaks.len(), values.ncols())),
            Array2::zeros((peaks.len() * mesh.dimension(), values.ncols())),
        );
        for (mut own, &point) in at_peaks.rows_mut().into_iter().zip(peaks) {
            mesh.interpolation(point).for_each(|(node, weight)| {
                own.scaled_add(Complex64::from(weight), &values.row(row(node)))
            });
        }
        let coordinates = peaks.iter().flat_map(|it| {
            mesh.point(it.cell, it.barycentric).position.into_iter().take(mesh.dimension())
        });
        places.column_mut(0).assign(&Array1::from_iter(coordinates.map(Complex64::from)));
        add(Measure::Peak, name, at_peaks);
        add(Measure::Place, name, places);
    }
    Ok(all)
}

/// The cells of a region outside the layer, and their nodes in ascending order.
fn region(grid: &Grid, name: &Name) -> Result<(std::sync::Arc<[usize]>, Vec<usize>)> {
    let cells = grid.region(name)?;
    let mut nodes =
        Vec::from_iter(cells.iter().flat_map(|&cell| grid.mesh().nodes_of(cell)).copied());
    nodes.sort_unstable();
    nodes.dedup();
    Ok((cells, nodes))
}

/// For each region, the points at which |u| is greatest for some column of `z`.
pub(super) fn peaks(
    grid: &Grid,
    field: Field<'_>,
    z: ArrayView2<'_, Complex64>,
) -> Result<Vec<Vec<MeshPoint>>> {
    let of_region = |name: &Name| {
        let ((cells, nodes), lattice) = (region(grid, name)?, Lattice::new(grid.mesh()));
        let rows = Vec::from_iter(
            cells
                .iter()
                .flat_map(|&cell| grid.mesh().nodes_of(cell))
                .map(|node| nodes.partition_point(|it| it < node)),
        );
        let (values, mut found) = (field(&nodes), Vec::new());
        for batch in z.axis_chunks_iter(Axis(1), BATCH) {
            found.extend(
                product(batch.t(), values.t()).outer_iter().map(|it| lattice.peak(&rows, it)),
            );
        }
        found.sort_unstable();
        found.dedup();
        Ok(found
            .into_iter()
            .map(|[cell, point]| grid.mesh().point(cells[cell], lattice.points[point]))
            .collect())
    };
    grid.problem.output.regions.iter().map(of_region).collect()
}

/// Points in a cell that lie several times closer than its nodes.
struct Lattice {
    points: Vec<[f64; 4]>,
    /// The weight of each node (columns) at each point.
    weights: Array2<Complex64>,
}

impl Lattice {
    fn new(mesh: &Mesh) -> Self {
        let steps = if mesh.order() == 1 { 1 } else { mesh.order() * (6 - mesh.dimension()) };
        let depth = if mesh.dimension() == 3 { steps } else { 0 };
        let all = (0..=depth).flat_map(|k| {
            (0..=steps - k)
                .flat_map(move |j| (0..=steps - k - j).map(move |i| [steps - i - j - k, i, j, k]))
        });
        let points = Vec::from_iter(all.map(|it| it.map(|count| count as f64 / steps as f64)));
        let weights = points
            .iter()
            .flat_map(|&at| mesh.interpolation(mesh.point(0, at)).map(|it| it.1.into()));
        let weights =
            Array2::from_shape_vec((points.len(), mesh.reference_nodes().len()), weights.collect());
        Self { points, weights: weights.expect("a weight for each node") }
    }

    /// The numbers of the cell and of the point with the greatest |u|. `rows` holds those of each cell's values in turn.
    fn peak(&self, rows: &[usize], values: ArrayView1<'_, Complex64>) -> [usize; 2] {
        let cells = || rows.chunks(self.weights.ncols());
        let mut heights = Vec::from_iter(
            cells()
                .map(|own| own.iter().fold(0.0, |most, &it| values[it].norm_sqr().max(most)))
                .enumerate(),
        );
        let least = RIVALS.0.powi(2) * heights.iter().fold(0.0, |most, it| it.1.max(most));
        heights.retain(|it| it.1 >= least);
        heights.sort_by(|p, q| q.1.total_cmp(&p.1));
        heights.truncate(RIVALS.1);
        let nodal = Array2::from_shape_fn((heights.len(), self.weights.ncols()), |(i, node)| {
            values[rows[heights[i].0 * self.weights.ncols() + node]]
        });
        let fine = product(nodal.view(), self.weights.t());
        let best = fine.indexed_iter().max_by(|p, q| p.1.norm_sqr().total_cmp(&q.1.norm_sqr()));
        best.map_or([0, 0], |((rival, point), _)| [heights[rival].0, point])
    }
}
