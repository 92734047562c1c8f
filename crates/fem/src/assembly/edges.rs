//! The boundary integrals ik ∫ a β u v, ∫ a h v and −∫ a₀ ∂u_inc/∂ν v.

use num_complex::Complex64;

use super::{Helmholtz, Local, Wave};
use crate::element::apply;
use crate::geometry::difference;
use crate::space::NaturalEdge;
use crate::{Condition, Error, Location, Medium};

/// The points of the two-point Gauss rule on [0, 1]: ½ ∓ √3/6. Each has weight ½.
const EDGE_RULE: [f64; 2] = [0.211_324_865_405_187_13, 0.788_675_134_594_812_9];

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
    let edges = problem.space.natural_edges.iter();
    edges
        .filter(|edge| edge.boundary.is_some() || wave.direction.is_some())
        .flat_map(|edge| EDGE_RULE.map(|position| edge_point(problem, wave, edge, position)))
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
    let value = edge.boundary.map(|boundary| problem.value_at(boundary, at.point)).transpose()?;

    let [p, q] = edge.nodes.map(|node| wave.position(space, node));
    let weight = 0.5 * ((q[0] - p[0]).powu(2) + (q[1] - p[1]).powu(2)).sqrt();
    let [x, y] = difference(mesh.nodes()[to], mesh.nodes()[from]);
    let weighted_normal = [0.5 * y, -0.5 * x];
    let meets_incident = edge.condition != Condition::Absorbing && !space.in_pml(edge.cell);
    Ok(EdgePoint {
        at,
        impedance: Complex64::I * wave.wavenumber * beta * weight,
        data: value.unwrap_or_default() * weight,
        incident_flux: (meets_incident && wave.direction.is_some())
            .then(|| -wave.background.a * wave.incident_slope(at.point, weighted_normal)),
    })
}
