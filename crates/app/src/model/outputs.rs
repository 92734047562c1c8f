//! From the chaos coefficients of the unknowns to a [`Solution`].

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip, concatenate, s};
use num_complex::Complex64;
use stochelm_chaos::Basis;
use stochelm_fem::{Point3, Radiation, WeakForm};
use stochelm_formats::Result;
use stochelm_lowrank::LowRank;

use super::compression::Compressed;
use super::grid::Grid;
use super::inputs::RandomInput;
use super::polynomial::moments;
use super::realisation::Nominal;
use super::{field, ports};
use crate::convention::TimeConvention;
use crate::monitor::Monitor;
use crate::problem::Marginal;
use crate::solution::{FarField, Observation, RandomEntry, Solution, SolutionParts, expand};

/// The name of the rows that hold the far field at the problem's angles.
const PATTERN: &str = "pattern";

/// Named blocks of rows that are linear in the scattered field.
type Rows = Vec<(String, Array2<Complex64>)>;

/// Directions and their weights in an integral over all of them.
type Rule = (Vec<Point3>, Vec<f64>);

/// The random field, with what is observed of it.
pub(super) fn solution(
    nominal: Nominal<'_>,
    compressed: Option<&Compressed>,
    ring: Option<&Radiation>,
    (unknowns, basis): (&LowRank, &Arc<Basis>),
    variance_floor: f64,
    monitor: &Monitor<'_>,
) -> Result<Solution> {
    let Nominal { media, form } = nominal;
    let (grid, problem, mesh) = (media.grid, &media.grid.problem, media.grid.mesh());
    let (mut left, mut right) = scattered(grid, form, unknowns);
    let rule = ring.map(Radiation::all_directions);
    let mut rows = far_rows(grid, ring.zip(rule.as_ref()), left.view())?;
    let mut factor = right.clone();
    Zip::from(left.column_mut(0))
        .and(mesh.nodes())
        .par_for_each(|value, &point| *value += form.incident(point));

    let waves = form.mean_port_waves().map_err(|error| grid.blame(error))?;
    rows.extend(ports::observations(grid, &waves, left.view())?);

    let mut observations = Vec::new();
    if let Some(compressed) = compressed {
        // What reads the field now depends on ξ as well.
        let at = |xi: &[f64], psi: &Array1<Complex64>| {
            monitor.check()?;
            nominal.at(xi, |media, form| {
                let grid = media.grid;
                let field =
                    form.scattered_field(unknowns.left().dot(&psi.dot(&unknowns.right())).view());
                let field = field.map_err(|error| grid.fault(error))?.insert_axis(Axis(1));
                let ring = ring
                    .map(|_| {
                        field::ring(grid, media.inputs, form).map_err(|error| grid.fault(error))
                    })
                    .transpose()?;
                let mut found = far_rows(grid, ring.as_ref().zip(rule.as_ref()), field.view())?;
                // No incident wave meets a port, so there the scattered field is the total one.
                let waves =
                    form.port_waves(media.realisation(xi)).map_err(|error| grid.blame(error))?;
                found.extend(ports::observations(grid, &waves, field.view())?);
                // A mode that is cut off in this realisation carries nothing away.
                let values = rows.iter().flat_map(|(name, block)| {
                    let own = found.iter().find(|it| it.0 == *name);
                    (0..block.nrows()).map(move |row| {
                        own.and_then(|it| it.1.get((row, 0)).copied()).unwrap_or_default()
                    })
                });
                Ok(values.collect())
            })
        };
        if !rows.is_empty() {
            let (all, mut first) = (expand(basis, 0.01 * problem.chaos.tolerance.sqrt(), at)?, 0);
            for (_, block) in &mut rows {
                *block = all.slice(s![first..first + block.nrows(), ..]).to_owned();
                first += block.nrows();
            }
            factor = Array2::eye(basis.term_count());
        }
        let thetas = moments(basis, compressed.terms.iter().map(|term| &term.0))
            .map_err(|error| grid.fault(error))?;
        let known = compressed.columns(mesh.nodes().len(), |it| &it.known);
        if known.iter().any(|&value| value != Complex64::ZERO) {
            (left, right) =
                (concatenate![Axis(1), left, known], concatenate![Axis(1), right, thetas]);
        }
        if problem.moves() {
            let moves = compressed.columns(mesh.nodes().len() * mesh.dimension(), |it| &it.nodes);
            observations.push(Observation {
                name: Observation::DISPLACEMENT.into(),
                rows: in_convention(grid, moves, thetas)?.into(),
            });
        }
    }
    let mut far_field = None;
    for (name, block) in rows {
        let coefficients = in_convention(grid, block, factor.clone())?.into();
        match &*name {
            PATTERN => {
                far_field = Some(FarField::new(
                    problem.output().far_field_angles.clone(),
                    coefficients,
                    mesh,
                ))
            }
            _ => observations.push(Observation { name, rows: coefficients }),
        }
    }
    let entry = |input: &RandomInput| {
        RandomEntry::new(input.name().into(), input.variables())
            .with_marginal(Marginal::of(&input.entry))
    };
    Ok(Solution::new(SolutionParts {
        mesh: mesh.clone(),
        pml_region: grid.pml_region.clone(),
        basis: basis.clone(),
        sampled: None,
        field: in_convention(grid, left, right)?.into(),
        wavenumber: media.tone.wavenumber,
        frequency: problem.frequencies().and(media.tone.frequency),
        convention: problem.convention(),
        entries: media.inputs.iter().map(entry).collect(),
        variance_floor,
        far_field,
        observations,
        incident: form.incident_wave().cloned(),
    }))
}

/// What a far field gives, for each column of the scattered field on all nodes.
fn far_rows(
    grid: &Grid,
    far: Option<(&Radiation, &Rule)>,
    scattered: ArrayView2<'_, Complex64>,
) -> Result<Rows> {
    let mut rows = Rows::new();
    if let Some((ring, rule)) = far {
        let angles = &grid.problem.output().far_field_angles;
        rows.push((PATTERN.into(), field::pattern(grid, ring, angles, scattered)?));
        rows.extend(
            field::far_observations(grid, ring, rule, scattered)?
                .into_iter()
                .map(|(name, block)| (name.into(), block)),
        );
    }
    Ok(rows)
}

/// The factors of the scattered field on all nodes. Their first columns hold what is not random:
/// the fixed values, times the constant polynomial.
fn scattered(
    grid: &Grid,
    form: &WeakForm<'_>,
    unknowns: &LowRank,
) -> (Array2<Complex64>, Array2<Complex64>) {
    let (rows, columns) = (unknowns.left(), unknowns.rank() + 1);
    let mut left = Array2::zeros((grid.mesh().nodes().len(), columns));
    Zip::indexed(left.rows_mut()).par_for_each(|node, mut row| match grid.space.unknown(node) {
        Some(unknown) => row.slice_mut(s![1..]).assign(&rows.row(unknown)),
        None => row[0] = form.fixed_values()[node],
    });
    let mut right = Array2::zeros((unknowns.shape().1, columns));
    right[[0, 0]] = Complex64::ONE;
    right.slice_mut(s![.., 1..]).assign(&unknowns.right());
    (left, right)
}

fn in_convention(
    grid: &Grid,
    mut left: Array2<Complex64>,
    mut right: Array2<Complex64>,
) -> Result<LowRank> {
    if grid.problem.convention() == TimeConvention::Negative {
        [&mut left, &mut right]
            .into_iter()
            .for_each(|factor| factor.par_mapv_inplace(|z| z.conj()));
    }
    LowRank::new(left, right).map_err(|error| grid.fault(error))
}
