//! A mesh that refines itself until its measured error is small.

use std::sync::Arc;

use stochelm_fem::ShapeMesh;
use stochelm_formats::{Error, Result};

use super::reference::{self, Comparison, Solved};
use super::verdict;
use crate::input::Problem;
use crate::monitor::{Monitor, Stage};
use crate::wave::assembly;
use crate::wave::grid::Grid;
use crate::wave::media::Media;
use crate::wave::outputs::far_field;
use stochelm_problem::Element;

/// At a corner the reference has up to half of the error itself, which the comparison misses. So
/// the measured error is brought down to this share of the tolerance.
const SAFETY: f64 = 0.5;
/// The cells that cause this share of the error are refined.
const MARKED: f64 = 0.7;
/// The most wavenumbers of a sweep for which the mesh is refined.
const WAVENUMBERS: usize = 5;
/// Refinement ends after so many rounds, or after so many of them without a smaller error.
const MOST_ROUNDS: usize = 24;
const PATIENCE: usize = 5;
/// It also ends at so many unknowns, in the plane and in space.
const MOST_UNKNOWNS: [usize; 2] = [500_000, 150_000];
/// The steps from node to node across the PML to start with, likewise.
const PML_STEPS: [f64; 2] = [10.0, 7.0];

/// The refined cells, and the problem on them.
pub(crate) fn refine(
    problem: &Arc<Problem>,
    mut cells: ShapeMesh,
    element: Element,
    tolerance: f64,
    wavenumbers: &[f64],
    monitor: &Monitor<'_>,
) -> Result<(ShapeMesh, Grid)> {
    monitor.begin(Stage::Refinement)?;
    let mut wavenumbers = wavenumbers.to_vec();
    wavenumbers.sort_by(|p, q| q.total_cmp(p));
    let (count, last) = (WAVENUMBERS.min(wavenumbers.len()), wavenumbers.len() - 1);
    let wavenumbers: Vec<_> =
        (0..count).map(|i| wavenumbers[i * last / (count - 1).max(1)]).collect();

    let (dimension, aim) = (cells.cells().dimension(), SAFETY * tolerance);
    let (mut record, mut setbacks) = (f64::INFINITY, 0);
    let mut grid = Grid::new(problem.clone(), cells.clone(), element)?;
    for _ in 0..MOST_ROUNDS {
        if setbacks == PATIENCE || grid.space.free_nodes().len() > MOST_UNKNOWNS[dimension - 2] {
            break;
        }
        let mut marked = Vec::new();
        if grid.space.pml().is_some_and(|pml| {
            pml.cells_across() * (element.order as f64) < PML_STEPS[dimension - 2]
        }) {
            marked.extend((0..grid.mesh().cell_count()).filter(|&cell| grid.space.in_pml(cell)));
        } else {
            let mut error = 0.0_f64;
            for &wavenumber in &wavenumbers {
                match compare(&grid, &cells, wavenumber, aim, monitor) {
                    Ok(comparison) => {
                        error = error.max(comparison.worst.1);
                        marked.extend(largest(&comparison.shares));
                    }
                    // The run at this wavenumber will meet the same fault, and report it.
                    Err(Error::Input { .. }) => {}
                    Err(other) => return Err(other),
                }
            }
            tracing::info!(
                "{} unknowns leave an error of {error:.1e}",
                grid.space.free_nodes().len()
            );
            setbacks = if error < 0.9 * record { 0 } else { setbacks + 1 };
            record = record.min(error);
        }
        let Some(finer) = cells.refined(&marked).ok().filter(|_| !marked.is_empty()) else { break };
        grid = Grid::new(problem.clone(), finer.clone(), element)?;
        cells = finer;
    }
    Ok((cells, grid))
}

fn compare(
    grid: &Grid,
    cells: &ShapeMesh,
    wavenumber: f64,
    aim: f64,
    monitor: &Monitor<'_>,
) -> Result<Comparison> {
    let media = &Media::new(grid, &[], wavenumber)?;
    let form = &assembly::weak_form(media)?;
    let ring = far_field::ring(grid, form)?;
    let term = form.mean().map_err(|error| grid.blame(error))?;
    let factor = &grid.factor("the mean problem", wavenumber, &term.matrix, &monitor.cancel)?;
    let scattered = verdict::solve(grid, form, factor, &term.load)?;
    reference::compare(
        &Solved { media, form, ring: ring.as_ref(), factor, scattered },
        cells,
        aim,
        monitor,
    )
}

/// The fewest cells whose shares make up the [`MARKED`] part of all.
fn largest(shares: &[f64]) -> Vec<usize> {
    let mut cells: Vec<usize> = (0..shares.len()).collect();
    cells.sort_by(|&p, &q| shares[q].total_cmp(&shares[p]));
    let mut missing = MARKED * shares.iter().sum::<f64>();
    let is_needed = |&cell: &usize| {
        missing -= shares[cell];
        missing + shares[cell] > 0.0
    };
    cells.into_iter().take_while(is_needed).collect()
}
