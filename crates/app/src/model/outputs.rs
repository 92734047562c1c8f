//! From the unknowns to a [`Solution`].

use std::sync::Arc;

use ndarray::{Array, Array1, Array2, Axis, Dimension, Zip, concatenate, s};
use num_complex::Complex64;
use stochelm_chaos::Basis;
use stochelm_formats::Result;
use stochelm_lowrank::LowRank;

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
    (unknowns, basis): (LowRank, &Arc<Basis>),
    variance_floor: f64,
    monitor: &Monitor<'_>,
) -> Result<Solution> {
    let nominal = reader.nominal;
    let (grid, problem) = (nominal.media.grid, &nominal.media.grid.problem);
    // The first columns hold what is not random: the fixed values, times the constant polynomial.
    let (vectors, weights) = unknowns.into_factors();
    let mut left = scattered(nominal, vectors);
    let mut right = concatenate![Axis(1), Array2::zeros((basis.term_count(), 1)), weights];
    right[[0, 0]] = Complex64::ONE;
    let (mut readings, mut factor) = (reader.at_means(left.view())?, right.clone());
    add_incident(nominal, &mut left);

    let mut observed = Vec::new();
    if let Some(compressed) = compressed {
        // What reads the field now depends on ξ as well.
        let at = |xi: &[f64], psi: &Array1<Complex64>| {
            monitor.check()?;
            nominal.at(xi, |media, form| {
                let nodal = left.slice(s![.., 1..]).dot(&psi.dot(&weights));
                let field =
                    form.scattered_field(nodal.select(Axis(0), grid.space.free_nodes()).view());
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
    unknowns: Array2<Complex64>,
) -> Array2<Complex64> {
    let (space, width) = (&media.grid.space, unknowns.ncols());
    let shape = (space.mesh().nodes().len(), width + 1);
    assert!(unknowns.is_standard_layout(), "the unknowns are row-major");
    // The rows move apart in their own memory, since they may be most of all that is held.
    let mut entries = unknowns.into_raw_vec_and_offset().0;
    entries.reserve_exact(shape.0 * shape.1 - entries.len());
    entries.resize(shape.0 * shape.1, Complex64::ZERO);
    for node in (0..shape.0).rev() {
        let start = node * shape.1;
        match space.unknown(node) {
            Some(row) => entries.copy_within(row * width..(row + 1) * width, start + 1),
            None => entries[start + 1..][..width].fill(Complex64::ZERO),
        }
        entries[start] = form.fixed_values()[node];
    }
    Array2::from_shape_vec(shape, entries).expect("a row for each node")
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
