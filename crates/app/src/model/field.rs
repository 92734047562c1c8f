//! From the unknowns to the total field on all nodes, in the problem's time convention.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;
use stochelm_fem::{Point3, Radiation, WeakForm};
use stochelm_formats::Result;

use super::grid::Grid;
use super::inputs::RandomInput;
use crate::convention::TimeConvention;
use crate::solution::{Observation, interpolation};

/// The field of one deterministic solve.
pub(super) fn total(
    grid: &Grid,
    form: &WeakForm<'_>,
    unknowns: ArrayView1<'_, Complex64>,
) -> Result<Array1<Complex64>> {
    let mut field = form.total_field(unknowns).map_err(|error| grid.fault(error))?;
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

/// The ring from which the far field follows.
pub(super) fn ring(
    grid: &Grid,
    inputs: &[RandomInput],
    form: &WeakForm<'_>,
) -> Result<Radiation, stochelm_fem::Error> {
    let mut random = vec![false; grid.mesh().cell_count()];
    let entries = inputs.iter().filter(|input| input.entry.parameter.is_none());
    entries.flat_map(|input| input.cells.iter()).for_each(|&cell| random[cell] = true);
    form.radiation(&(0..random.len()).filter(|&cell| random[cell]).collect::<Vec<_>>())
}

/// The ring, if the problem asks for a far field. Unasked, an incident wave gets one if there is room.
pub(super) fn radiation(
    grid: &Grid,
    inputs: &[RandomInput],
    form: &WeakForm<'_>,
) -> Result<Option<Radiation>> {
    let output = grid.problem.output();
    let by_default = grid.problem.incident.is_some() && !output.far_field_angles.is_empty();
    let ring = || ring(grid, inputs, form);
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
    let back = backwards(grid);
    let directions: Vec<Point3> = directions.iter().copied().chain(back).collect();
    let on_ring = scattered.select(Axis(0), ring.nodes());
    let values = ring.evaluate(&directions, on_ring.view()).map_err(|error| grid.fault(error))?;
    let (around, echo) = values.view().split_at(Axis(0), weights.len());
    let roots = Array1::from_iter(weights.iter().map(|weight| Complex64::from(weight.sqrt())));
    let mut rows = vec![(Observation::SCATTERED, &around * &roots.insert_axis(Axis(1)))];
    rows.extend(back.map(|_| (Observation::BACKSCATTERED, echo.to_owned())));
    Ok(rows)
}

/// The direction from which the incident wave comes, if there is one.
pub(super) fn backwards(grid: &Grid) -> Option<Point3> {
    grid.problem.incident.as_ref().map(|incident| incident.direction.map(|x| -x))
}
