//! The far field, from the scattered field on a ring of cells around all that scatters.

use ndarray::{Array1, Array2, ArrayView2, Axis};
use num_complex::Complex64;
use stochelm_fem::{Point3, Radiation, WeakForm};
use stochelm_formats::Result;

use super::{Key, Readings};
use crate::wave::grid::Grid;
use crate::wave::media::Media;

/// Directions and their weights in an integral over all of them.
pub(super) type Rule = (Vec<Point3>, Vec<f64>);

/// The ring, if the problem asks for a far field. Unasked, an incident wave gets one if there is room.
pub(crate) fn ring(grid: &Grid, form: &WeakForm<'_>) -> Result<Option<Radiation>> {
    let output = &grid.problem.output;
    let by_default = grid.problem.incident.is_some() && !output.far_field_angles.is_empty();
    let random = grid.zones.all.iter().filter(|zone| !zone.entries.is_empty());
    let ring =
        || form.radiation(&Vec::from_iter(random.flat_map(|zone| zone.cells.iter().copied())));
    match &output.far_field_request {
        Some(place) => ring().map(Some).map_err(|error| place.error(error)),
        None if by_default => {
            Ok(ring().inspect_err(|reason| tracing::info!("no far field: {reason}")).ok())
        }
        None => Ok(None),
    }
}

/// The unit vector at an angle in degrees.
pub(crate) fn direction(degrees: f64) -> Point3 {
    [degrees.to_radians().cos(), degrees.to_radians().sin(), 0.0]
}

/// The direction from which the incident wave comes, if there is one.
pub(super) fn backwards(grid: &Grid) -> Option<Point3> {
    grid.problem.incident.as_ref().map(|incident| incident.direction.map(|x| -x))
}

/// The same in a realisation.
pub(super) fn backwards_in(media: &Media<'_>) -> Result<Option<Point3>> {
    let direction =
        media.grid.problem.incident.as_ref().map(|it| it.direction_in(media.state.draw));
    Ok(direction.transpose()?.map(|it| it.map(|x| -x)))
}

/// F at these angles in degrees (rows), for each column of the scattered field on the ring's nodes.
pub(crate) fn pattern(
    grid: &Grid,
    ring: &Radiation,
    angles: &[f64],
    on_ring: ArrayView2<'_, Complex64>,
) -> Result<Array2<Complex64>> {
    let directions: Vec<_> = angles.iter().copied().map(direction).collect();
    ring.evaluate(&directions, on_ring).map_err(|error| grid.fault(error))
}

/// All outputs of the far field likewise. All samples share the `rule` of the mean medium.
pub(super) fn readings(
    grid: &Grid,
    (ring, back): (&Radiation, Option<Point3>),
    (directions, weights): &Rule,
    on_ring: ArrayView2<'_, Complex64>,
) -> Result<Readings> {
    let directions: Vec<Point3> = directions.iter().copied().chain(back).collect();
    let values = ring.evaluate(&directions, on_ring).map_err(|error| grid.fault(error))?;
    let (around, echo) = values.view().split_at(Axis(0), weights.len());
    let roots = Array1::from_iter(weights.iter().map(|weight| Complex64::from(weight.sqrt())));
    let mut rows = vec![
        (Key::Pattern, pattern(grid, ring, &grid.problem.output.far_field_angles, on_ring)?),
        (Key::Scattered, &around * &roots.insert_axis(Axis(1))),
    ];
    rows.extend(back.map(|_| (Key::Backscattered, echo.to_owned())));
    Ok(rows)
}
