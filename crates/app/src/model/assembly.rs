//! Hands the problem's data to the finite elements.

use num_complex::Complex64;
use stochelm_fem::{WaveProblem, WeakForm};
use stochelm_formats::Result;

use super::media::Media;
use super::ports;
use super::profile::Profile;
use crate::problem::Source;

/// The weak form of the mean medium, with the problem's boundary data and sources.
pub(super) fn weak_form<'a>(media: &'a Media<'_>) -> Result<WeakForm<'a>> {
    statement(media)?.prepare().map_err(|error| media.grid.blame(error))
}

/// The same for one wavenumber of a band, with the PML of the lowest and, if it is given, the list of
/// the ports' modes of another. So the matrix is a smooth function of the wavenumber.
pub(super) fn weak_form_in_band<'a>(
    media: &'a Media<'_>,
    lowest: &WeakForm<'_>,
    ports: Option<&WeakForm<'_>>,
) -> Result<WeakForm<'a>> {
    let wave =
        ports.into_iter().fold(statement(media)?, WaveProblem::ports_like).layer_from(lowest, 1.0);
    wave.and_then(WaveProblem::prepare).map_err(|error| media.grid.blame(error))
}

/// The form of one run of a band, which lists its own modes. Those of the `top` may spare their search.
pub(super) fn weak_form_of_run<'a>(
    media: &'a Media<'_>,
    [lowest, top]: [&WeakForm<'_>; 2],
) -> Result<WeakForm<'a>> {
    let wave = statement(media)?.ports_below(top).layer_from(lowest, 1.0);
    wave.and_then(WaveProblem::prepare).map_err(|error| media.grid.blame(error))
}

/// The weak form with the PML of another, whose far end is `margin` times as long.
pub(super) fn weak_form_like<'a>(
    media: &'a Media<'_>,
    other: &WeakForm<'_>,
    margin: f64,
) -> Result<WeakForm<'a>> {
    let wave = statement(media)?.layer_from(other, margin);
    wave.and_then(WaveProblem::prepare).map_err(|error| media.grid.blame(error))
}

/// The form of a draw of the parameters, with the PML and the absorbing walls of the nominal problem.
pub(super) fn weak_form_beside<'a>(
    media: &'a Media<'_>,
    nominal: &'a Media<'_>,
    form: &WeakForm<'_>,
) -> Result<WeakForm<'a>> {
    let wave = statement(media)?
        .absorbing_for(|at| nominal.mean.at(at))
        .ports_like(form)
        .layer_from(form, 1.0);
    wave.and_then(WaveProblem::prepare).map_err(|error| media.grid.blame(error))
}

fn statement<'a>(media: &'a Media<'_>) -> Result<WaveProblem<'a>> {
    let (problem, space, tone) = (&*media.grid.problem, &media.grid.space, media.tone);
    let mut wave = WaveProblem::new(space, tone.wavenumber, |at| media.mean.at(at))
        .background(media.background);
    if let Some(incident) = &problem.incident {
        wave = wave.incident(incident.direction_in(tone.draw)?);
    }
    for boundary in &problem.boundaries {
        let name = &boundary.name.text;
        if let Some(value) = &boundary.value {
            wave = wave.value(name, value.at(tone, &space.value_points(name))?);
        }
        if let Some(wall) = &boundary.wall {
            let data = |points: Vec<_>| wall.data(&problem.materials, tone, &points);
            wave = match wall.is_driven() {
                true => wave.absolute(name).value(name, data(space.value_points(name))?),
                false => wave.absolute(name).beta(name, data(space.beta_points(name))?),
            };
        }
        if let Some(beta) = &boundary.beta {
            wave = wave.beta(name, beta.at(tone, &space.beta_points(name))?);
        }
    }
    for source in &problem.sources {
        wave = match source {
            Source::Point { at, strength, .. } => {
                wave.point_source(*at, strength.at_point(tone, *at)?)
            }
            Source::Distributed { density, region } => {
                let cells: Vec<usize> = match region {
                    Some(region) => region.cells(space.mesh())?.into(),
                    // With the PML included, the elements can tell a density that peaks in it.
                    None => (0..space.mesh().cell_count()).collect(),
                };
                let profile = Profile::of(density, tone, space, &cells)?;
                wave.source_density(move |at| match cells.binary_search(&at.cell) {
                    Ok(_) => profile.at(at),
                    Err(_) => Complex64::ZERO,
                })
            }
        };
    }
    ports::feed(wave, media.grid, tone)
}
