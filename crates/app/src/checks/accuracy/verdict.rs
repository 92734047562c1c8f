//! The measured error of a run, and the warning that names its cause, its place and its cure.

use ndarray::{Array1, Axis};
use num_complex::Complex64;
use stochelm_fem::{ShapeMesh, WeakForm};
use stochelm_formats::{Error, Result};
use stochelm_krylov::Factor;
use stochelm_problem::figures::{below, number, percent, precise};

use super::outputs::{self, Output};
use super::reference::{self, Comparison, MARGIN, Solved};
use crate::monitor::{Monitor, Stage};
use crate::warning::Warning;
use crate::wave::assembly;
use crate::wave::grid::Grid;

/// A larger error is worth a warning.
pub(crate) const NOTICEABLE: f64 = 0.03;
/// The error is local if a hundredth of the cells, or this many, cause half of it.
const FEW_CELLS: usize = 12;

/// The scattered field of a deterministic load, on all nodes.
pub(crate) fn solve(
    grid: &Grid,
    form: &WeakForm<'_>,
    factor: &Factor,
    load: &Array1<Complex64>,
) -> Result<Array1<Complex64>> {
    let unknowns = factor.solve(load.view().insert_axis(Axis(1))).map_err(|e| grid.fault(e))?;
    form.scattered_field(unknowns.column(0)).map_err(|error| grid.fault(error))
}

/// The largest relative error of an output, and a warning if it is large or cannot be measured.
pub(crate) fn measure(
    solved: &Solved<'_>,
    cells: &ShapeMesh,
    monitor: &Monitor<'_>,
) -> Result<(Option<f64>, Option<Warning>)> {
    monitor.begin(Stage::ErrorEstimate)?;
    let label = solved.media.label();
    let comparison = match reference::compare(solved, cells, NOTICEABLE, monitor) {
        Ok(comparison) => comparison,
        Err(Error::Input { cause, .. }) => {
            let message = format!(
                "at {label} the error of the mesh is unknown, since the problem fails with elements \
                 of the next order: {cause}; `discretisation_error = false` under [output] skips this check"
            );
            return Ok((None, Some(Warning::new("discretisation", message))));
        }
        Err(other) => return Err(other),
    };
    let (output, error) = comparison.worst;
    if error <= NOTICEABLE {
        return Ok((Some(error), None));
    }
    let grid = solved.media.grid;
    let subject = match output {
        Output::Field => "the field as a whole".into(),
        Output::Probe(index) => {
            format!("the probe at {}", grid.point(grid.probe(index).at))
        }
        Output::Surface(index) => {
            format!("the field on {:?}", grid.problem.output.surfaces[index].text)
        }
        Output::FarField(angle) => format!("the far field at {}°", precise(angle)),
        Output::Port(index) => {
            format!(
                "the wave that leaves through port {:?}",
                grid.problem.boundaries[index].name.text
            )
        }
    };
    let size =
        if error < 1.0 { format!("about {}", percent(error)) } else { "100 % or more".into() };
    let cause = match grid.space.pml() {
        Some(pml) if layer_error(solved, monitor)? > 0.5 * error => format!(
            "the PML reflects, as it does when waves graze it or a duct's mode is at its cut-on; \
             make it at least {} thick, or move it further away",
            number(2.0 * pml.thickness())
        ),
        _ => mesh_cause(grid, &comparison),
    };
    let message = format!("at {label} {subject} is off by {size}, because {cause}");
    Ok((Some(error), Some(Warning::new("discretisation", message))))
}

/// How much the outputs change with the longer PML alone.
fn layer_error(solved: &Solved<'_>, monitor: &Monitor<'_>) -> Result<f64> {
    let (media, grid) = (solved.media, solved.media.grid);
    let form = assembly::adapted(media, |it| it.layer_from(solved.form, MARGIN))?;
    let term = form.mean().map_err(|error| grid.blame(error))?;
    let factor =
        grid.factor("the mean problem", media.state.wavenumber, &term.matrix, &monitor.cancel)?;
    let longer = solved.outputs(solve(grid, &form, &factor, &term.load)?.view())?;
    let errors = solved.outputs(solved.scattered.view())?.errors(
        &longer,
        grid,
        &outputs::vertex_weights(grid),
    );
    Ok(reference::worst(&errors).1)
}

fn mesh_cause(grid: &Grid, Comparison { worst: (_, error), shares }: &Comparison) -> String {
    let mut cells: Vec<usize> = (0..shares.len()).collect();
    cells.sort_by(|&p, &q| shares[q].total_cmp(&shares[p]));
    let total = |cells: &[usize]| cells.iter().map(|&cell| shares[cell]).sum::<f64>();
    let is_local =
        2.0 * total(&cells[..FEW_CELLS.max(cells.len() / 100).min(cells.len())]) > total(&cells);
    let in_layer =
        cells.iter().copied().filter(|&cell| grid.space.in_pml(cell)).collect::<Vec<_>>();
    let (order, place) = (grid.element.order, grid.near(cells[0]));
    let finer = grid.mesh().cell_diameter(cells[0]) * (0.01 / error).powf(1.0 / (order + 1) as f64);
    let cause = if 2.0 * total(&in_layer) > total(&cells) {
        format!("the PML is too coarse near {}; give it more cells", grid.near(in_layer[0]))
    } else if is_local {
        format!(
            "the mesh is too coarse near {place}, as at a corner, a narrow gap, an interface or a \
             source; use a spacing of {} or less there",
            below(finer)
        )
    } else {
        format!(
            "the mesh is too coarse for the waves, most of all near {place}; use a spacing of {} or less",
            below(finer)
        )
    };
    let higher =
        if order < 4 { format!(", or element = \"p{}\"", order + 1) } else { String::new() };
    match &grid.problem.geometry {
        it if it.may_refine() || it.may_raise_order() => {
            format!("{cause}; the mesh stopped improving itself short of its `tolerance`")
        }
        _ => format!("{cause}{higher}, or give no `element` so that the mesh improves itself"),
    }
}
