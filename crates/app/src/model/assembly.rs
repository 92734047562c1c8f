//! Hands the problem's data to the finite elements, and traces their errors back to its lines.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;
use stochelm_fem::{self as fem, Assembler, Helmholtz, Location, Point};
use stochelm_formats::{Error, Place, Result};

use super::media::Media;
use super::profile::Profile;
use crate::problem::{Domain, Problem, Source, Value};

impl Media<'_> {
    pub(super) fn assembler(&self) -> Result<Assembler<'_>> {
        let (model, tone) = (self.model, self.tone);
        let problem = &model.problem;
        let mut helmholtz = Helmholtz::new(&model.space, tone.wavenumber, |at| self.mean.at(at))
            .background(self.background);
        if let Some(incident) = &problem.incident {
            helmholtz = helmholtz.incident(incident.angle);
        }
        // The elements cannot carry our errors, so the first one waits here while they get a NaN.
        let failure = Arc::new(OnceLock::new());
        for boundary in &problem.boundaries {
            if let Some(value) = &boundary.value {
                helmholtz = helmholtz.value(&boundary.name.text, self.pointwise(value, &failure));
            }
            if let Some(beta) = &boundary.beta {
                helmholtz = helmholtz.beta(&boundary.name.text, self.pointwise(beta, &failure));
            }
        }
        for source in &problem.sources {
            helmholtz = match source {
                Source::Point { at, strength, .. } => {
                    helmholtz.point_source(*at, strength.at_point(tone, *at)?)
                }
                Source::Distributed { density, region } => {
                    let cells: Vec<usize> = match region {
                        Some(region) => region.cells(&model.mesh)?.into(),
                        // With the PML included, the elements can tell a density that peaks in it.
                        None => (0..model.mesh.triangles().len()).collect(),
                    };
                    let profile = Profile::of(density, tone, &model.mesh, &cells)?;
                    helmholtz.source_density(move |at: &Location| {
                        match cells.binary_search(&at.cell) {
                            Ok(_) => profile.at(at),
                            Err(_) => Complex64::ZERO,
                        }
                    })
                }
            };
        }
        helmholtz.prepare().map_err(|error| {
            let failure = Arc::into_inner(failure).and_then(OnceLock::into_inner);
            failure.unwrap_or_else(|| blame(problem, error))
        })
    }

    fn pointwise<'a>(
        &self,
        value: &'a Value,
        failure: &Arc<OnceLock<Error>>,
    ) -> impl Fn(Point) -> Complex64 + Sync + use<'a> {
        let (tone, failure) = (self.tone, failure.clone());
        move |point| {
            value.at_point(tone, point).unwrap_or_else(|error| {
                failure.get_or_init(|| error);
                f64::NAN.into()
            })
        }
    }
}

/// Puts an error of the finite elements on the line that is most to blame.
pub(super) fn blame(problem: &Problem, error: fem::Error) -> Error {
    use fem::Error as E;
    let boundary = |name: &str| {
        let found = problem.boundaries.iter().find(|boundary| boundary.name.text == name);
        found.map(|boundary| &boundary.name.place)
    };
    let part = |name: &str| match &problem.geometry.domain {
        Domain::Shape { shape, .. } => {
            shape.names.iter().find(|n| n.text == name).map(|n| &n.place)
        }
        _ => None,
    };
    let place: Option<&Place> = match &error {
        E::InteriorBoundary { name, .. } | E::NonFiniteData { name, .. } => boundary(name),
        E::IdleHole { name } | E::EmptyRegion { name } => part(name),
        E::ReservedRegion { name } => part(name),
        // The names of conditions are checked earlier, so an unknown boundary is a side of the PML.
        E::PmlShape { .. }
        | E::PmlCorner { .. }
        | E::ContrastInPml { .. }
        | E::UnknownBoundary { .. } => problem.pml.as_ref().map(|pml| &pml.place),
        E::Floating { .. } | E::ZeroWavenumber { .. } | E::Wavenumber { .. } => {
            Some(&problem.band.place)
        }
        E::Background { .. } | E::NonFiniteMedium { .. } => {
            problem.materials.background.as_ref().map(|material| &material.place)
        }
        E::SourceInPml { .. } | E::NonFiniteSource { .. } => {
            let mut sources = problem.sources.iter();
            sources.find_map(|source| match source {
                Source::Distributed { density, .. } => Some(&density.place),
                Source::Point { .. } => None,
            })
        }
        _ => None,
    };
    place.unwrap_or(&problem.geometry.place).error(error)
}
