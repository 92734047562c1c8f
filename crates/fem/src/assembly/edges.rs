//! The boundary integrals ik ∫ a β u v, ∫ a h v and −∫ a₀ ∂u_inc/∂ν v.
//!
//! Plain P1 takes the two-point Gauss rule. With the bubble, the edges would then cause most of the
//! error that is left. So there the rule's points move outwards until it gives the average of the
//! consistent and the lumped mass matrix, and the data are interpolated linearly, as u is. For a
//! wave along the boundary both sides are then exact to fourth order, and their errors at corners
//! cancel. This halves the error of a plane wave.

use num_complex::Complex64;

use super::{Helmholtz, Local, Wave};
use crate::element::apply;
use crate::geometry::{along, difference};
use crate::space::NaturalEdge;
use crate::{Condition, Error, Location, Medium};

/// Two points on [0, 1], each of weight ½.
fn edge_rule(gauss: bool) -> [f64; 2] {
    let offset = f64::sqrt(if gauss { 12.0 } else { 6.0 }).recip();
    [0.5 - offset, 0.5 + offset]
}

/// Data are read this far inside the ends of an edge, so that they may jump at a corner.
const INSET: f64 = 1e-9;

/// A quadrature point on a natural edge, with the factors that do not depend on the medium.
/// Each of them includes the quadrature weight.
#[derive(Clone, Copy, Debug)]
pub(super) struct EdgePoint {
    pub(super) at: Location,
    /// ikβ.
    impedance: Complex64,
    /// h.
    data: Complex64,
    /// −a₀ ∂u_inc/∂ν, if the condition acts on the incident wave too.
    incident_flux: Option<Complex64>,
}

impl EdgePoint {
    /// The point's share of a term whose coefficient is `medium` there. `fixed` and `incident`
    /// are those fields at the cell's corners; the incident flux belongs to a `whole` medium only.
    pub(super) fn local(
        &self,
        medium: Medium,
        fixed: [Complex64; 3],
        incident: [Complex64; 3],
        whole: bool,
    ) -> Local {
        let shape = self.at.weights;
        let factor = medium.a * self.impedance;
        let matrix = shape.map(|row| shape.map(|column| factor * (row * column)));
        let (known, flux) = match self.incident_flux {
            Some(flux) => ([0, 1, 2].map(|i| fixed[i] + incident[i]), flux),
            None => (fixed, Complex64::ZERO),
        };
        let data = medium.a * self.data + if whole { flux } else { Complex64::ZERO };
        let lifted = apply(&matrix, known);
        Local { matrix, load: [0, 1, 2].map(|i| data * shape[i] - lifted[i]) }
    }
}

/// The quadrature points of all natural edges that contribute anything.
pub(super) fn prepare(problem: &Helmholtz<'_>, wave: &Wave) -> Result<Vec<EdgePoint>, Error> {
    let (edges, rule) = (problem.space.natural_edges.iter(), edge_rule(problem.space.gauss_edges));
    edges
        .filter(|edge| edge.boundary.is_some() || wave.direction.is_some())
        .flat_map(|edge| rule.map(|position| edge_point(problem, wave, edge, position)))
        .collect()
}

fn edge_point(
    problem: &Helmholtz<'_>,
    wave: &Wave,
    edge: &NaturalEdge,
    position: f64,
) -> Result<EdgePoint, Error> {
    let (space, mesh) = (problem.space, problem.space.mesh());
    let [from, to] = edge.nodes;
    let weights = mesh.triangles()[edge.cell].map(|node| match node {
        _ if node == from => 1.0 - position,
        _ if node == to => position,
        _ => 0.0,
    });
    let at = mesh.location(edge.cell, weights);
    let beta = match (edge.condition, edge.boundary) {
        (Condition::Impedance, Some(boundary)) => problem.beta_at(boundary, at.point)?,
        (Condition::Absorbing, _) if wave.wavenumber > 0.0 => (problem.mean)(&at).index(),
        _ => Complex64::ZERO,
    };
    let step = difference(mesh.nodes()[to], mesh.nodes()[from]);
    let ends = if space.gauss_edges {
        [at.point; 2]
    } else {
        [INSET, 1.0 - INSET].map(|t| along(mesh.nodes()[from], t, step))
    };
    let interpolate = |[first, second]: [Complex64; 2]| first + position * (second - first);
    let value = match edge.boundary {
        Some(boundary) => {
            [problem.value_at(boundary, ends[0])?, problem.value_at(boundary, ends[1])?]
        }
        None => [Complex64::ZERO; 2],
    };

    let [p, q] = edge.nodes.map(|node| wave.position(space, node));
    let weight = 0.5 * ((q[0] - p[0]).powu(2) + (q[1] - p[1]).powu(2)).sqrt();
    let weighted_normal = [0.5 * step[1], -0.5 * step[0]];
    let slope = interpolate(ends.map(|end| wave.incident_slope(end, weighted_normal)));
    let meets_incident = edge.condition != Condition::Absorbing && !space.in_pml(edge.cell);
    Ok(EdgePoint {
        at,
        impedance: Complex64::I * wave.wavenumber * beta * weight,
        data: interpolate(value) * weight,
        incident_flux: (meets_incident && wave.direction.is_some())
            .then_some(-wave.background.a * slope),
    })
}
