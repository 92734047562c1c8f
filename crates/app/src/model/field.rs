//! From the unknowns to the total field on all nodes, in the problem's time convention.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip, s};
use num_complex::Complex64;
use stochelm_chaos::Basis;
use stochelm_fem::{Point3, Radiation, WeakForm};
use stochelm_formats::Result;
use stochelm_lowrank::LowRank;

use super::grid::Grid;
use super::inputs::RandomInput;
use super::media::Media;
use super::ports;
use crate::convention::TimeConvention;
use crate::solution::{FarField, Observation, RandomEntry, Solution, SolutionParts, interpolation};

/// The field of one deterministic solve.
pub(super) fn total(
    grid: &Grid,
    form: &WeakForm<'_>,
    unknowns: ArrayView1<'_, Complex64>,
) -> Result<Array1<Complex64>> {
    let mut field = form.scattered_field(unknowns).map_err(|error| grid.fault(error))?;
    field.iter_mut().zip(grid.mesh().nodes()).for_each(|(u, &at)| *u += form.incident(at));
    if grid.problem.convention() == TimeConvention::Negative {
        field.mapv_inplace(|value| value.conj());
    }
    Ok(field)
}

/// For each probe, the nodes and weights whose sum is the total field there.
pub(super) fn probe_weights(grid: &Grid, form: &WeakForm<'_>) -> Vec<Vec<(usize, Complex64)>> {
    let weights =
        |&point| interpolation(grid.mesh(), form.incident_wave(), TimeConvention::Positive, point);
    grid.probes.iter().map(weights).collect()
}

/// The ring from which the far field follows. Unasked, an incident wave gets one if there is room.
pub(super) fn radiation(
    grid: &Grid,
    inputs: &[RandomInput],
    form: &WeakForm<'_>,
) -> Result<Option<Radiation>> {
    let output = grid.problem.output();
    let by_default = grid.problem.incident.is_some() && !output.far_field_angles.is_empty();
    let ring = || {
        let mut random = vec![false; grid.mesh().cell_count()];
        inputs.iter().flat_map(|input| input.cells.iter()).for_each(|&cell| random[cell] = true);
        form.radiation(&(0..random.len()).filter(|&cell| random[cell]).collect::<Vec<_>>())
    };
    match &output.far_field_request {
        Some(place) => ring().map(Some).map_err(|error| place.error(error)),
        None if by_default => {
            Ok(ring().inspect_err(|reason| tracing::info!("no far field: {reason}")).ok())
        }
        None => Ok(None),
    }
}

/// F at these angles in degrees (rows), for each column of the scattered field on all nodes.
pub(super) fn pattern(
    grid: &Grid,
    ring: &Radiation,
    angles: &[f64],
    scattered: ArrayView2<'_, Complex64>,
) -> Result<Array2<Complex64>> {
    let direction = |angle: &f64| [angle.to_radians().cos(), angle.to_radians().sin(), 0.0];
    let directions: Vec<Point3> = angles.iter().map(direction).collect();
    let on_ring = scattered.select(Axis(0), ring.nodes());
    ring.evaluate(&directions, on_ring.view()).map_err(|error| grid.fault(error))
}

/// The rows of the observations that a far field gives, for each column of the scattered field on
/// all nodes, with the time factor e^{+iωt}.
///
/// `rule` is [`Radiation::all_directions`] of the mean medium, so that all realisations share it.
pub(super) fn far_observations(
    grid: &Grid,
    ring: &Radiation,
    (directions, weights): &(Vec<Point3>, Vec<f64>),
    scattered: ArrayView2<'_, Complex64>,
) -> Result<Vec<(&'static str, Array2<Complex64>)>> {
    let back = grid.problem.incident.as_ref().map(|incident| incident.direction.map(|x| -x));
    let directions: Vec<Point3> = directions.iter().copied().chain(back).collect();
    let on_ring = scattered.select(Axis(0), ring.nodes());
    let values = ring.evaluate(&directions, on_ring.view()).map_err(|error| grid.fault(error))?;
    let (around, backwards) = values.view().split_at(Axis(0), weights.len());
    let roots = Array1::from_iter(weights.iter().map(|weight| Complex64::from(weight.sqrt())));
    let mut rows = vec![(Observation::SCATTERED, &around * &roots.insert_axis(Axis(1)))];
    rows.extend(back.map(|_| (Observation::BACKSCATTERED, backwards.to_owned())));
    Ok(rows)
}

/// The random field, from the chaos coefficients of the unknowns.
pub(super) fn solution(
    media: &Media<'_>,
    form: &WeakForm<'_>,
    ring: Option<&Radiation>,
    (unknowns, basis): (&LowRank, &Arc<Basis>),
    variance_floor: f64,
) -> Result<Solution> {
    let (grid, problem) = (media.grid, &media.grid.problem);
    let (mut left, right) = scattered(grid, form, unknowns);
    let far_field = ring.map(|ring| {
        let angles = &problem.output().far_field_angles;
        let pattern =
            in_convention(grid, pattern(grid, ring, angles, left.view())?, right.clone())?;
        Ok(FarField::new(angles.clone(), pattern, grid.mesh()))
    });
    let far_field = far_field.map_or(Ok(None), |it: Result<_>| it.map(Some))?;
    let mut observations = Vec::new();
    if let Some(ring) = ring {
        for (name, rows) in far_observations(grid, ring, &ring.all_directions(), left.view())? {
            let coefficients = in_convention(grid, rows, right.clone())?;
            observations.push(Observation { name: name.into(), coefficients });
        }
    }
    Zip::from(left.column_mut(0))
        .and(grid.mesh().nodes())
        .par_for_each(|value, &point| *value += form.incident(point));
    let waves = form.mean_port_waves().map_err(|error| grid.blame(error))?;
    for (name, rows) in ports::observations(grid, &waves, left.view())? {
        let coefficients = in_convention(grid, rows, right.clone())?;
        observations.push(Observation { name, coefficients });
    }
    let entry = |input: &RandomInput| RandomEntry::new(input.name().into(), input.variables());
    Ok(Solution::new(SolutionParts {
        mesh: grid.mesh().clone(),
        pml_region: grid.pml_region.clone(),
        basis: basis.clone(),
        coefficients: in_convention(grid, left, right)?,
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
