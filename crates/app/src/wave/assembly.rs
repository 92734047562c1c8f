//! Hands the problem's data to the finite elements.

use num_complex::Complex64;
use stochelm_fem::{WaveProblem, WeakForm};
use stochelm_formats::Result;
use stochelm_problem::{self as problem, Source, State, Value, Wall, WallPoints};

use super::grid::Grid;
use super::media::Media;
use super::profile::Profile;

/// The weak form of the mean medium, with the problem's boundary data and sources.
pub(crate) fn weak_form<'a>(media: &'a Media<'_>) -> Result<WeakForm<'a>> {
    adapted(media, Ok)
}

/// The same after a change to its statement, such as taking the layer from another form.
pub(crate) fn adapted<'a>(
    media: &'a Media<'_>,
    adapt: impl FnOnce(WaveProblem<'a>) -> Result<WaveProblem<'a>, stochelm_fem::Error>,
) -> Result<WeakForm<'a>> {
    adapt(statement(media)?).and_then(WaveProblem::prepare).map_err(|error| media.grid.blame(error))
}

fn statement<'a>(media: &'a Media<'_>) -> Result<WaveProblem<'a>> {
    let (problem, space, state) = (&*media.grid.problem, &media.grid.space, media.state);
    let mut wave = WaveProblem::new(space, state.wavenumber, |at| media.mean.at(at))
        .background(media.background);
    if let Some(harmonic) = problem.load.harmonic() {
        wave = wave.harmonic(harmonic);
    }
    if problem.load.feed.is_some() {
        wave = wave.ports_may_be_cut_off();
    }
    if let Some(incident) = &problem.incident {
        wave = wave.incident(incident.direction_in(state.draw)?);
    }
    for boundary in &problem.boundaries {
        let name = &boundary.name.text;
        if let Some(value) = &boundary.value {
            wave = wave.value(name, value.at(state, &space.value_points(name))?);
        }
        if let Some(wall) = &boundary.wall {
            let data = on_wall(media, name, wall, |at| wall.data(&problem.materials, at))?;
            wave = if wall.is_driven() { wave.value(name, data) } else { wave.beta(name, data) }
                .absolute(name);
            if wall.is_thermoviscous() {
                wave = wave.shear(name, on_wall(media, name, wall, |at| wall.shear(at))?);
            }
        }
        if let Some(beta) = &boundary.beta {
            wave = wave.beta(name, beta.at(state, &space.beta_points(name))?);
        }
    }
    for source in &problem.sources {
        wave = match source {
            Source::Point { at, strength, .. } => {
                wave.point_source(*at, strength.at_point(state, *at)?)
            }
            Source::Distributed { density, region } => {
                let cells: Vec<usize> = match region {
                    Some(_) => media.grid.cells_of("source", region.as_ref())?.to_vec(),
                    // With the PML included, the elements can tell a density that peaks in it.
                    None => (0..space.mesh().cell_count()).collect(),
                };
                let profile = Profile::of(density, state, space, &cells)?;
                wave.source_density(move |at| match cells.binary_search(&at.cell) {
                    Ok(_) => profile.at(at),
                    Err(_) => Complex64::ZERO,
                })
            }
        };
    }
    feed(wave, media.grid, state)
}

/// Calls `then` with the points at which the elements take the data of a wall.
pub(crate) fn on_wall<T>(
    media: &Media<'_>,
    name: &str,
    wall: &Wall,
    then: impl FnOnce(WallPoints) -> Result<T>,
) -> Result<T> {
    let space = &media.grid.space;
    let points = if wall.is_driven() { space.value_points(name) } else { space.beta_points(name) };
    let beside = space
        .boundary_points(name)
        .take_while(|_| wall.needs_medium())
        .map(|at| media.mean.at(&at));
    let beside = Vec::from_iter(beside.map(|it| problem::Medium { a: it.a, b: it.b }));
    then(WallPoints { state: media.state, points: &points, media: &beside })
}

/// The statement with the modes that are sent in, and with their angle.
fn feed<'a>(mut wave: WaveProblem<'a>, grid: &Grid, state: State) -> Result<WaveProblem<'a>> {
    for boundary in &grid.problem.boundaries {
        let (name, port) = (&boundary.name.text, &boundary.port);
        if let Some(amplitude) = &port.incident {
            wave = wave.port(name, port.mode.0, port_value(grid, name, amplitude, state)?);
        }
        let radians = |angle: &Value| match port_value(grid, name, angle, state)? {
            Complex64 { re, im: 0.0 } => Ok(re.to_radians()),
            _ => Err(angle.error("an angle must be real")),
        };
        if let Some(angle) = &port.angle {
            wave = wave.port_angle(name, radians(angle)?);
        }
        if let Some(azimuth) = &port.azimuth {
            wave = wave.port_azimuth(radians(azimuth)?);
        }
    }
    Ok(wave)
}

/// A value that must be the same all over a port.
pub(crate) fn port_value(
    grid: &Grid,
    port: &str,
    value: &Value,
    state: State,
) -> Result<Complex64> {
    let values = value.at(state, &grid.space.value_points(port))?;
    if values.windows(2).any(|pair| pair[0] != pair[1]) {
        return Err(value.error("this is one number for the whole port, but it varies with place"));
    }
    Ok(values.first().copied().unwrap_or_default())
}
