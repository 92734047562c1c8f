//! From the unknowns to a [`Solution`].

use std::sync::Arc;

use ndarray::{Array, Array1, Array2, ArrayView2, Axis, Dimension, Zip, concatenate, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_chaos::Basis;
use stochelm_formats::Result;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::zeros;

use super::compression::Compressed;
use super::grid::Grid;
use super::inputs::RandomInput;
use super::polynomial::moments;
use super::readout::{PATTERN, Reader};
use super::realisation::Nominal;
use crate::convention::TimeConvention;
use crate::monitor::Monitor;
use crate::problem::Marginal;
use crate::solution::{FarField, Observation, RandomEntry, Rows, Solution, SolutionParts, expand};

/// The random field of a chaos, with what is observed of it.
pub(super) fn expanded(
    reader: &Reader<'_>,
    compressed: Option<&Compressed>,
    (unknowns, basis): (&LowRank, &Arc<Basis>),
    variance_floor: f64,
    monitor: &Monitor<'_>,
) -> Result<Solution> {
    let nominal = reader.nominal;
    let (grid, problem) = (nominal.media.grid, &nominal.media.grid.problem);
    // The first columns hold what is not random: the fixed values, times the constant polynomial.
    let mut left = scattered(nominal, unknowns.left());
    let mut right = concatenate![Axis(1), Array2::zeros((basis.term_count(), 1)), unknowns.right()];
    right[[0, 0]] = Complex64::ONE;
    let (mut readings, mut factor) = (reader.at_means(left.view())?, right.clone());
    add_incident(nominal, &mut left);

    let mut observed = Vec::new();
    if let Some(compressed) = compressed {
        // What reads the field now depends on ξ as well.
        let at = |xi: &[f64], psi: &Array1<Complex64>| {
            monitor.check()?;
            nominal.at(xi, |media, form| {
                let field =
                    form.scattered_field(unknowns.left().dot(&psi.dot(&unknowns.right())).view());
                let field = field.map_err(|error| grid.fault(error))?.insert_axis(Axis(1));
                let found = reader.drawn((media, form, xi), field.view(), &readings)?;
                Ok(found.into_iter().flat_map(|(_, block)| block).collect())
            })
        };
        if !readings.is_empty() {
            let (all, mut first) =
                (expand(basis, 0.01 * problem.statistics.tolerance.sqrt(), at)?, 0);
            for (_, block) in &mut readings {
                *block = all.slice(s![first..first + block.nrows(), ..]).to_owned();
                first += block.nrows();
            }
            factor = Array2::eye(basis.term_count());
        }
        let thetas = moments(basis, compressed.terms.iter().map(|term| &term.0))
            .map_err(|error| grid.fault(error))?;
        if let Some(known) = compressed.known() {
            (left, right) =
                (concatenate![Axis(1), left, known], concatenate![Axis(1), right, thetas]);
        }
        if let Some(moves) = compressed.moves(grid) {
            observed.push((
                Observation::DISPLACEMENT.into(),
                in_convention(grid, moves, thetas)?.into(),
            ));
        }
    }
    for (name, block) in readings {
        observed.push((name, in_convention(grid, block, factor.clone())?.into()));
    }
    let field = in_convention(grid, left, right)?.into();
    let mut parts = parts(nominal, basis.clone(), field, variance_floor);
    observe(grid, &mut parts, observed);
    Ok(Solution::new(parts))
}

/// The parts of a solution that is not sampled, and of which nothing is observed.
pub(super) fn parts(
    Nominal { media, form }: Nominal<'_>,
    basis: Arc<Basis>,
    field: Rows,
    variance_floor: f64,
) -> SolutionParts {
    let (grid, problem) = (media.grid, &media.grid.problem);
    let entry = |input: &RandomInput| {
        RandomEntry::new(input.name().into(), input.variables())
            .with_marginal(Marginal::of(&input.entry))
    };
    SolutionParts {
        mesh: grid.mesh().clone(),
        pml_region: grid.pml_region.clone(),
        basis,
        sampled: None,
        field,
        wavenumber: media.tone.wavenumber,
        frequency: problem.frequencies().and(media.tone.frequency),
        convention: problem.convention(),
        entries: media.inputs.iter().map(entry).collect(),
        variance_floor,
        far_field: None,
        observations: Vec::new(),
        incident: form.incident_wave().cloned(),
    }
}

/// Adds the far field and the observations, by their names.
pub(super) fn observe(grid: &Grid, parts: &mut SolutionParts, observed: Vec<(String, Rows)>) {
    for (name, rows) in observed {
        if name == PATTERN {
            let angles = grid.problem.output().far_field_angles.clone();
            parts.far_field = Some(FarField::new(angles, rows, grid.mesh()));
        } else {
            parts.observations.push(Observation { name, rows });
        }
    }
}

/// The fixed values of the scattered field, and beside them some columns of unknowns, on all nodes.
pub(super) fn scattered(
    Nominal { media, form }: Nominal<'_>,
    unknowns: ArrayView2<'_, Complex64>,
) -> Array2<Complex64> {
    let grid = media.grid;
    let (mut left, width) =
        (zeros(grid.mesh().nodes().len(), unknowns.ncols() + 1), unknowns.ncols());
    let unknowns = unknowns.as_standard_layout();
    let unknowns = unknowns.as_slice().expect("row-major");
    let rows = left.as_slice_mut().expect("row-major").par_chunks_exact_mut(width + 1);
    rows.enumerate().for_each(|(node, row)| match grid.space.unknown(node) {
        Some(unknown) => row[1..].copy_from_slice(&unknowns[unknown * width..][..width]),
        None => row[0] = form.fixed_values()[node],
    });
    left
}

/// Turns those into the columns of the total field.
pub(super) fn add_incident(Nominal { media, form }: Nominal<'_>, left: &mut Array2<Complex64>) {
    let each = Zip::from(left.column_mut(0)).and(media.grid.mesh().nodes());
    each.par_for_each(|value, &point| *value += form.incident(point));
}

/// Conjugates values under the time factor e^{−iωt}.
pub(super) fn turned<D: Dimension>(
    grid: &Grid,
    mut values: Array<Complex64, D>,
) -> Array<Complex64, D> {
    if grid.problem.convention() == TimeConvention::Negative {
        values.par_mapv_inplace(|z| z.conj());
    }
    values
}

fn in_convention(
    grid: &Grid,
    left: Array2<Complex64>,
    right: Array2<Complex64>,
) -> Result<LowRank> {
    LowRank::new(turned(grid, left), turned(grid, right)).map_err(|error| grid.fault(error))
}
