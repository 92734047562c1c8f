//! The far field and the probes outside the mesh, from the scattered field on a ring of cells around all that scatters.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayView2, Axis, aview1, s};
use num_complex::Complex64;
use stochelm_fem::{Point3, Radiation, WeakForm};
use stochelm_formats::Result;
use stochelm_problem::Role;
use stochelm_uq::Functional;

use super::{Key, Readings};
use crate::wave::grid::Grid;
use crate::wave::media::Media;

/// The fewest steps from the angle 0 to either end of a beam.
const BEAM_STEPS: usize = 60;

/// The directions that all samples share.
#[derive(Debug, Default)]
pub(super) struct Rule {
    /// With their weights in an integral over all directions.
    all: (Vec<Point3>, Vec<f64>),
    /// The last angle of the beam in degrees, and the steps to it.
    beam: (u16, usize),
}

impl Rule {
    pub(super) fn new(ring: &Radiation) -> Self {
        let reach = if ring.faces(direction(0.0)) { 90 } else { 180 };
        Self {
            all: ring.all_directions(),
            beam: (reach, BEAM_STEPS.max(ring.degree() * usize::from(reach) / 45)),
        }
    }
}

/// What the outputs of a ring need to know of one realisation.
#[derive(Clone, PartialEq)]
pub(super) struct Surroundings {
    /// Where the incident wave comes from, if there is one.
    back: Option<Point3>,
    /// The intensity of a wave of unit amplitude.
    pub(super) intensity: f64,
    /// The incident wave at each probe outside the mesh.
    incident: Vec<Complex64>,
}

impl Surroundings {
    pub(super) fn new(media: &Media<'_>, form: &WeakForm<'_>) -> Result<Self> {
        let (problem, medium) = (&media.grid.problem, media.background);
        let direction = problem.incident.as_ref().map(|it| it.direction_in(media.state.draw));
        Ok(Self {
            back: direction.transpose()?.map(|it| it.map(|x| -x)),
            intensity: 0.5 * (medium.a * medium.index()).re
                / problem.materials.impedance().unwrap_or(1.0),
            incident: media.grid.outside().map(|it| form.incident_beyond(it.at)).collect(),
        })
    }
}

/// The ring, if the problem needs one. Unasked, an incident wave gets one if there is room.
pub(crate) fn ring(grid: &Grid, form: &WeakForm<'_>) -> Result<Option<Radiation>> {
    let output = &grid.problem.output;
    let by_default = grid.problem.incident.is_some() && !output.far_field_angles.is_empty();
    let random = grid.zones.all.iter().filter(|zone| !zone.entries.is_empty());
    let random = Vec::from_iter(random.flat_map(|zone| zone.cells.iter().copied()));
    // A ring that keeps off the soft walls is the same from whichever side a wave comes.
    let (mesh, turns) =
        (grid.mesh(), grid.problem.incident.as_ref().is_some_and(|it| it.is_random()));
    let is_at_wall = |&cell: &usize| {
        !grid.space.in_pml(cell)
            && mesh.corners_of(cell).iter().any(|&it| grid.space.unknown(it).is_none())
    };
    let apart = || {
        form.radiation(&Vec::from_iter(
            (0..mesh.cell_count()).filter(is_at_wall).chain(random.iter().copied()),
        ))
        .ok()
    };
    let ring = || turns.then(apart).flatten().map_or_else(|| form.radiation(&random), Ok);
    if let Some(first) = grid.outside().next() {
        let ring = ring().map_err(|error| {
            grid.stray(
                "probe",
                first.at,
                &first.place,
                &format!(". It cannot be read from the far field, since {error}"),
            )
        })?;
        let hidden = grid.outside().find(|it| ring.hides(it.at));
        return hidden.map_or(Ok(Some(ring)), |it| {
            Err(grid.stray("probe", it.at, &it.place, ". It lies behind a wall without end"))
        });
    }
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

/// F at these angles in degrees (rows), for each column of the scattered field on the ring's nodes.
pub(crate) fn pattern(
    grid: &Grid,
    ring: &Radiation,
    angles: &[f64],
    on_ring: ArrayView2<'_, Complex64>,
) -> Result<Array2<Complex64>> {
    let directions: Vec<_> = angles.iter().copied().map(direction).collect();
    towards(grid, ring, &directions, on_ring)
}

/// The total field at each probe outside the mesh, as a sum over the nodes of the scattered one.
pub(crate) fn outside(grid: &Grid, form: &WeakForm<'_>, ring: &Radiation) -> Vec<Functional> {
    let sum = |at| Functional {
        terms: ring.nodes().iter().copied().zip(ring.weights_at(at)).collect(),
        constant: form.incident_beyond(at),
    };
    grid.outside().map(|it| sum(it.at)).collect()
}

/// All outputs of a ring likewise. The incident wave is added to so many `whole` columns, the first ones.
pub(super) fn readings(
    grid: &Grid,
    ring: (&Radiation, &Surroundings),
    rule: &Rule,
    on_ring: (ArrayView2<'_, Complex64>, usize),
) -> Result<Readings> {
    Ok([near(grid, ring, on_ring)?, all_around(grid, ring, rule, on_ring.0)?].concat())
}

/// Those of them that depend on the incident wave: the probes outside the mesh, and the echo.
pub(super) fn near(
    grid: &Grid,
    (ring, surroundings): (&Radiation, &Surroundings),
    (on_ring, whole): (ArrayView2<'_, Complex64>, usize),
) -> Result<Readings> {
    let at_probe = |(at, incident): (Point3, &Complex64)| {
        let mut row = aview1(&ring.weights_at(at)).dot(&on_ring);
        row.slice_mut(s![..whole]).mapv_inplace(|it| it + incident);
        (Key::Outside(at), row.insert_axis(Axis(0)))
    };
    let mut rows =
        Vec::from_iter(grid.outside().map(|it| it.at).zip(&surroundings.incident).map(at_probe));
    if let Some(back) =
        surroundings.back.filter(|_| !grid.problem.output.far_field_angles.is_empty())
    {
        rows.push((
            Key::Backscattered,
            ring.evaluate(&[back], on_ring).map_err(|error| grid.fault(error))?,
        ));
    }
    Ok(rows)
}

/// The others.
pub(super) fn all_around(
    grid: &Grid,
    (ring, surroundings): (&Radiation, &Surroundings),
    Rule { all: (directions, weights), beam: (reach, steps) }: &Rule,
    on_ring: ArrayView2<'_, Complex64>,
) -> Result<Readings> {
    let (angles, mut rows) = (&grid.problem.output.far_field_angles, Readings::new());
    if angles.is_empty() {
        return Ok(rows);
    }

    let roots = Array1::from_iter(weights.iter().map(|weight| Complex64::from(weight.sqrt())));
    let around = towards(grid, ring, directions, on_ring)? * &roots.insert_axis(Axis(1));
    rows.push((Key::Pattern, pattern(grid, ring, angles, on_ring)?));
    if surroundings.back.is_some() {
        rows.push((Key::Scattered, around));
        return Ok(rows);
    }
    let beam = Vec::from_iter(
        (0..=2 * steps).map(|i| f64::from(*reach) * (i as f64 / *steps as f64 - 1.0)),
    );
    let whole_angle = if grid.is_plane() { TAU } else { 2.0 * TAU };
    let [own, everywhere] =
        [1.0, whole_angle].map(|it| Complex64::from((it * surroundings.intensity).sqrt()));
    rows.extend([
        (Key::Radiated, around * own),
        (Key::Beam(*reach), pattern(grid, ring, &beam, on_ring)? * everywhere),
    ]);
    Ok(rows)
}

/// F in some directions (rows), for each column of the scattered field on the ring.
fn towards(
    grid: &Grid,
    ring: &Radiation,
    directions: &[Point3],
    on_ring: ArrayView2<'_, Complex64>,
) -> Result<Array2<Complex64>> {
    let problem = &grid.problem;
    let is_shared =
        problem.parameters.sweeps.iter().any(|it| problem.parameters.role(&it.name) == Role::Load)
            && !problem.moves();
    match is_shared.then(|| grid.fans.weights(ring, directions)).flatten() {
        Some(weights) => Ok(weights.dot(&on_ring)),
        None => ring.evaluate(directions, on_ring).map_err(|error| grid.fault(error)),
    }
}
