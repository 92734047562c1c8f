//! The mean problem once more, with elements of the next order and a longer PML.

use ndarray::{Array1, ArrayView1, Axis, aview1};
use num_complex::Complex64;
use sprs::CsMatI;
use stochelm_fem::{ShapeMesh, WeakForm};
use stochelm_formats::Result;
use stochelm_krylov::{Factor, FineMatrix, TwoLevel};
use stochelm_problem::{Element, Source};

use super::outputs::{self, Output, Outputs};
use crate::monitor::Monitor;
use crate::wave::grid::Grid;
use crate::wave::media::Media;
use crate::wave::outputs::{far_field, probe_weights};
use crate::wave::{assembly, limits};

/// How many times as long the far end of the PML is in the reference.
pub(crate) const MARGIN: f64 = 3.0;
/// The iteration ends once a step changes the errors by less than this share of the largest.
const SETTLED: f64 = 0.1;
/// An error below this needs no correct digit.
const NEGLIGIBLE: f64 = 1e-4;
/// The first steps only smooth a point source, and overstate the error. A large one counts at this residual, or after so many steps.
const CONFIRMED: (f64, usize) = (1e-3, 10);
/// After so many steps the coarse factor is of no help, and the reference is factored itself.
const MOST_STEPS: usize = 16;

/// The mean problem at one wavenumber, solved.
pub(crate) struct Solved<'a> {
    pub(crate) media: &'a Media<'a>,
    pub(crate) form: &'a WeakForm<'a>,
    pub(crate) ring: Option<&'a stochelm_fem::Radiation>,
    pub(crate) factor: &'a Factor,
    /// The scattered field on all nodes.
    pub(crate) scattered: Array1<Complex64>,
}

impl Solved<'_> {
    pub(crate) fn outputs(&self, scattered: ArrayView1<'_, Complex64>) -> Result<Outputs> {
        Outputs::new(self.media.grid, self.form, self.ring, scattered)
    }
}

/// How the solution differs from the reference.
pub(crate) struct Comparison {
    /// The output with the largest relative error, and that error.
    pub(crate) worst: (Output, f64),
    /// Each cell's share in that error, if it is above the threshold that was asked for.
    pub(crate) shares: Vec<f64>,
}

pub(crate) fn compare(
    solved: &Solved<'_>,
    cells: &ShapeMesh,
    threshold: f64,
    monitor: &Monitor<'_>,
) -> Result<Comparison> {
    let (coarse, wavenumber) = (solved.media.grid, solved.media.state.wavenumber);
    // Two rules of neighbouring degrees can misjudge a narrow source alike.
    let varies = |source: &Source| matches!(source, Source::Distributed { density, .. } if !density.is_uniform());
    let fine_quadrature = coarse.problem.sources.iter().any(varies);
    let element = Element { fine_quadrature, ..Element::lagrange(coarse.element.order + 1) };
    limits::check_reference(&coarse.problem, cells.cells(), element.order)?;
    let grid = Grid::new(coarse.problem.clone(), cells.clone(), element)?;
    let media = Media::new(&grid, &[], wavenumber)?;
    let form = assembly::adapted(&media, |it| it.layer_from(solved.form, MARGIN))?;
    monitor.check()?;
    let ring = solved.ring.and_then(|_| far_field::ring(&grid, &form).ok().flatten());

    // The reference is the coarse solution, plus a correction that its residual drives.
    let (prolonged, assembled) = rayon::join(
        || prolongation(coarse, solved.scattered.view(), &grid),
        || form.unassembled_mean(),
    );
    let ((start, prolongation), (matrix, load)) =
        (prolonged?, assembled.map_err(|error| grid.blame(error))?);
    grid.release_memory();
    let mut residual = vec![Complex64::ZERO; start.len()];
    matrix.product(&start, &mut residual);
    residual.iter_mut().zip(load).for_each(|(product, load)| *product = load - *product);
    let fine = FineMatrix {
        product: &|x, y| matrix.product(x, y),
        rows: matrix.row_sizes(),
        smoothing: 1 + (grid.mesh().dimension() - 1) * element.order,
    };
    let iteration = TwoLevel::new(fine, residual, prolongation.view(), solved.factor);
    let mut iteration = iteration.map_err(|error| grid.fault(error))?;

    let (own, weights) =
        (solved.outputs(solved.scattered.view())?, outputs::vertex_weights(coarse));
    let errors = |unknowns: ArrayView1<'_, Complex64>, ring| {
        let scattered = form.scattered_field(unknowns).map_err(|error| grid.fault(error))?;
        Ok(own.errors(&Outputs::new(&grid, &form, ring, scattered.view())?, coarse, &weights))
    };
    let has_point_source =
        coarse.problem.sources.iter().any(|it| matches!(it, Source::Point { .. }));
    let (mut last, mut reference) = (Vec::<(Output, f64)>::new(), None);
    for step in 1..=MOST_STEPS {
        monitor.check()?;
        let reduction = iteration.step();
        let mut unknowns = start.clone();
        iteration.add_solution(&mut unknowns);
        // The far field waits for the end, unless a probe is read from it.
        let now: Result<Vec<_>> =
            errors(aview1(&unknowns), ring.as_ref().filter(|_| grid.outside().next().is_some()));
        let now = now?;
        let change = now.iter().zip(&last).map(|(p, q)| (p.1 - q.1).abs()).fold(0.0, f64::max);
        tracing::debug!(step, reduction, change, error = worst(&now).1, "measuring the error");
        let is_confirmed = !has_point_source
            || worst(&now).1 <= threshold
            || reduction < CONFIRMED.0
            || step >= CONFIRMED.1;
        if reduction == 0.0
            || (step > 1
                && is_confirmed
                && reduction < 0.03
                && change <= SETTLED * worst(&now).1.max(NEGLIGIBLE))
        {
            reference = Some(Array1::from(unknowns));
            break;
        }
        last = now;
    }
    let reference = match reference {
        Some(unknowns) => unknowns,
        None => {
            limits::check_assembly(&coarse.problem, cells.cells(), element.order)?;
            let term = form.mean().map_err(|error| grid.blame(error))?;
            let factor =
                grid.factor("the reference problem", wavenumber, &term.matrix, &monitor.cancel)?;
            let unknowns = factor.solve(term.load.view().insert_axis(Axis(1)));
            unknowns.map_err(|error| grid.fault(error))?.remove_axis(Axis(1))
        }
    };

    let worst = worst(&errors(reference.view(), ring.as_ref())?);
    let mut shares = Vec::new();
    if worst.1 > threshold {
        let goal = goal(&grid, &form, worst.0, &(reference - aview1(&start)));
        shares = by_cell(&grid, &iteration.shares(&goal));
    }
    Ok(Comparison { worst, shares })
}

pub(crate) fn worst(errors: &[(Output, f64)]) -> (Output, f64) {
    errors.iter().copied().max_by(|p, q| p.1.total_cmp(&q.1)).unwrap_or((Output::Field, 0.0))
}

/// A coarse field at the fine unknowns, and the matrix that takes any coarse unknowns there.
pub(crate) fn prolongation(
    coarse: &Grid,
    field: ArrayView1<'_, Complex64>,
    fine: &Grid,
) -> Result<(Vec<Complex64>, CsMatI<f32, u32>)> {
    let (coarse, free_nodes) = (&coarse.space, fine.space.free_nodes());
    let nodal = fine.space.interpolation_from(coarse).map_err(|error| fine.fault(error))?;
    let (mut starts, mut columns, mut weights) = (vec![0], Vec::new(), Vec::new());
    let mut values = Vec::with_capacity(free_nodes.len());
    for row in free_nodes.iter().filter_map(|&node| nodal.outer_view(node)) {
        values.push(row.iter().map(|(node, weight)| weight * field[node]).sum());
        for (unknown, weight) in
            row.iter().filter_map(|(node, &w)| Some((coarse.unknown(node)?, w)))
        {
            columns.push(unknown as u32);
            weights.push(weight as f32);
        }
        starts.push(columns.len() as u32);
    }
    let shape = (free_nodes.len(), coarse.free_nodes().len());
    Ok((values, CsMatI::new(shape, starts, columns, weights)))
}

/// The weights of the unknowns in an output. The field and the far field take the direction of the
/// `correction`, whose size is their error.
fn goal(
    grid: &Grid,
    form: &WeakForm<'_>,
    output: Output,
    correction: &Array1<Complex64>,
) -> Vec<Complex64> {
    let free_nodes = grid.space.free_nodes();
    let sums = probe_weights(grid, form.incident_wave());
    let Some(sum) = (if let Output::Probe(probe) = output { sums.get(probe) } else { None }) else {
        return free_nodes
            .iter()
            .zip(correction)
            .map(|(&node, e)| grid.weights[node] * e.conj())
            .collect();
    };
    let mut goal = vec![Complex64::ZERO; free_nodes.len()];
    for &(node, weight) in &sum.terms {
        grid.space.unknown(node).into_iter().for_each(|unknown| goal[unknown] = weight);
    }
    goal
}

/// Deals the figure of each unknown out to the cells around its node.
pub(crate) fn by_cell(grid: &Grid, figures: &[f64]) -> Vec<f64> {
    let mesh = grid.mesh();
    let mut counts = vec![0.0; mesh.nodes().len()];
    mesh.connectivity().iter().for_each(|&node| counts[node] += 1.0);
    let part = |&node: &usize| grid.space.unknown(node).map_or(0.0, |i| figures[i] / counts[node]);
    (0..mesh.cell_count()).map(|cell| mesh.nodes_of(cell).iter().map(part).sum()).collect()
}
