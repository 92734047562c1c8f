//! Traces an error of the finite elements back to the line that is most to blame.

use stochelm_fem as fem;
use stochelm_formats::{Error, Place};
use stochelm_problem::{Domain, Source};

use crate::input::Problem;

pub(crate) fn blame(problem: &Problem, error: fem::Error) -> Error {
    use fem::Error as E;
    let boundary = |name: &str| {
        let found = problem.boundaries.iter().find(|boundary| boundary.name.text == name);
        found.map(|boundary| &boundary.name.place)
    };
    let port =
        |name: &str| problem.boundaries.iter().find(|it| it.name.text == name).map(|it| &it.port);
    let part = |name: &str| match &problem.geometry.domain {
        Domain::Shape { shape, .. } => {
            let parts = shape.holes.iter().chain(&shape.regions).map(|it| &it.0);
            parts
                .chain(shape.lines.iter().map(|it| &it.0))
                .find(|it| it.text == name)
                .map(|it| &it.place)
        }
        _ => None,
    };
    let place: Option<&Place> = match &error {
        E::InteriorBoundary { name, .. }
        | E::OuterSheet { name, .. }
        | E::BoundaryOnAxis { name }
        | E::Port { name, .. }
        | E::PeriodicMismatch { name, .. }
        | E::NonFiniteData { name, .. } => boundary(name),
        E::PortMode { name, .. } => port(name).map(|it| &it.mode.1),
        E::PortAngle { name, .. } => port(name).and_then(|it| Some(&it.angle.as_ref()?.place)),
        E::IdleHole { name } | E::IdleLine { name } | E::EmptyRegion { name } => part(name),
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
        E::AcrossAxis { .. } | E::BeyondAxis | E::SolidRevolved => {
            problem.geometry.axis.as_ref().map(|(_, place)| place)
        }
        E::IncidentOffAxis
        | E::AperiodicIncident { .. }
        | E::Direction
        | E::UnevenOpening { .. } => problem.incident.as_ref().map(|it| &it.place),
        _ => None,
    };
    place.unwrap_or(&problem.geometry.place).error(error)
}
