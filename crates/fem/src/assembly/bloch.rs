//! Periodic sides, across which the field repeats but for a phase: u(x + d) = e^{−i q·d} u(x).
//!
//! Let P give each repeated node its value from the node that it repeats, P̃ do the same for −q, and
//! C = I − P. The cells' system K u = f becomes
//!
//! (P̃ᵀ K P + C̃ᵀ S C) u = P̃ᵀ f,
//!
//! where S is diagonal and of the size of K. The row of a repeated node then says C u = 0. So every
//! node stays an unknown, no phase appears outside the matrix, and the matrix for −q is the
//! transpose. For q = 0 it is symmetric.

use num_complex::Complex64;

use super::coupling::{Coupling, Tie};
use super::wave::Wave;
use crate::error::Error;
use crate::medium::Medium;
use crate::space::FunctionSpace;
use crate::space::points::QuadraturePoint;
use crate::vector::{Point3, along, difference, distance, dot, unit};

/// The incident wave must repeat to within this share of its size.
const REPEATS: f64 = 1e-3;

/// The wave vector q. It is complex under an incident wave in a lossy medium.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bloch(pub(super) [Complex64; 3]);

impl Bloch {
    /// That of an incident wave which travels along `direction`.
    pub(super) fn of_incident(
        space: &FunctionSpace,
        wave: &Wave,
        direction: Point3,
    ) -> Result<Self, Error> {
        let Some(incident) = &wave.incident else { return Ok(Self::default()) };
        let (mesh, direction) = (space.mesh(), unit(direction));
        let [low, high] = mesh.bounding_box();
        let upstream = incident.medium(along(low, -1e4 * distance(low, high), direction));
        let bloch = Self(direction.map(|x| x * wave.wavenumber * upstream.index()));
        for (&node, &root) in &space.periodicity.ties {
            let [own, other] = [node, root].map(|it| incident.at(mesh.nodes()[it]));
            if (own - bloch.phase(space, node) * other).norm() > REPEATS * own.norm().max(1.0) {
                return Err(Error::AperiodicIncident { at: mesh.coordinates(mesh.nodes()[node]) });
            }
        }
        Ok(bloch)
    }

    /// e^{−i q·x}.
    pub(super) fn at(self, point: Point3) -> Complex64 {
        (-Complex64::I * dot(self.0, point.map(Complex64::from))).exp()
    }

    /// The field at a node, over that at the node which it repeats.
    pub(super) fn phase(self, space: &FunctionSpace, node: usize) -> Complex64 {
        let (nodes, root) = (space.mesh().nodes(), space.periodicity.root(node));
        if root == node { Complex64::ONE } else { self.at(difference(nodes[node], nodes[root])) }
    }

    /// P, and C̃ᵀ S C if there is a `medium`.
    pub(super) fn coupling(
        self,
        space: &FunctionSpace,
        medium: Option<impl Fn(&QuadraturePoint<'_>) -> Medium>,
    ) -> Coupling {
        let tie = |(&node, &root)| {
            let (own, root) = space.unknown(node).zip(space.unknown(root))?;
            Some(Tie { own, root, phase: self.phase(space, node) })
        };
        let ties: Vec<_> = space.periodicity.ties.iter().filter_map(tie).collect();
        let Some(medium) = medium.filter(|_| !ties.is_empty()) else {
            return Coupling { ties, ..Coupling::default() };
        };
        let mesh = space.mesh();
        let mut scales = vec![Complex64::ZERO; mesh.nodes().len()];
        for facet in space.conditions.natural.iter().map(|it| it.facet) {
            // A cell's stiffness is about a times its measure over the square of its size.
            let weight = mesh.setting.weight(mesh.centroid(facet.cell));
            let size = mesh.node_spacing(facet.cell).powi(mesh.dimension() as i32 - 2);
            let Some(at) = space.cell_points(facet.cell).next() else { continue };
            mesh.facet_nodes(facet).for_each(|node| scales[node] = medium(&at).a * weight * size);
        }
        let constraint = |&Tie { own, root, phase }: &Tie| {
            let scale = scales[space.free_nodes()[own]];
            (vec![own, root], faer::mat![[scale, -scale * phase], [-scale / phase, scale]])
        };
        Coupling { blocks: ties.iter().map(constraint).collect(), ties, ..Coupling::default() }
    }
}
