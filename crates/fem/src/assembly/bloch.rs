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

use ndarray::Array1;
use num_complex::Complex64;
use sprs::CsMat;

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
                return Err(mesh.fault(mesh.nodes()[node], |at| Error::AperiodicIncident { at }));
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

    /// P̃ᵀ K P on the space's pattern. The load becomes P̃ᵀ f.
    pub(super) fn fold(
        self,
        space: &FunctionSpace,
        matrix: &CsMat<Complex64>,
        load: &mut Array1<Complex64>,
    ) -> CsMat<Complex64> {
        let mut targets: Vec<_> = (0..load.len()).map(|row| (row, Complex64::ONE)).collect();
        for (node, [own, root]) in ties(space) {
            targets[own] = (root, self.phase(space, node));
            let share = std::mem::take(&mut load[own]) / targets[own].1;
            load[root] += share;
        }
        let mut folded = space.pattern(Complex64::ZERO);
        for (entries, &(row, phase)) in matrix.outer_iterator().zip(&targets) {
            let test = phase.inv();
            for (column, value) in entries.iter() {
                let (column, trial) = targets[column];
                folded[[row, column]] += test * trial * value;
            }
        }
        folded
    }

    /// Adds C̃ᵀ S C.
    pub(super) fn constrain(
        self,
        space: &FunctionSpace,
        medium: &impl Fn(&QuadraturePoint<'_>) -> Medium,
        matrix: &mut CsMat<Complex64>,
    ) {
        let mesh = space.mesh();
        let mut scales = vec![Complex64::ZERO; mesh.nodes().len()];
        for facet in space.conditions.natural.iter().map(|it| it.facet) {
            // A cell's stiffness is about a times its measure over the square of its size.
            let weight = mesh.setting.weight(mesh.centroid(facet.cell));
            let size = mesh.node_spacing(facet.cell).powi(mesh.dimension() as i32 - 2);
            let Some(at) = space.cell_points(facet.cell).next() else { continue };
            mesh.facet_nodes(facet).for_each(|node| scales[node] = medium(&at).a * weight * size);
        }
        for (node, [own, root]) in ties(space) {
            let (scale, phase) = (scales[node], self.phase(space, node));
            matrix[[own, own]] += scale;
            matrix[[own, root]] -= scale * phase;
            matrix[[root, own]] -= scale / phase;
            matrix[[root, root]] += scale;
        }
    }
}

/// Each repeated node, with its unknown and that of the node which it repeats.
fn ties(space: &FunctionSpace) -> impl Iterator<Item = (usize, [usize; 2])> {
    let unknowns = |(&node, &root)| Some((node, [space.unknown(node)?, space.unknown(root)?]));
    space.periodicity.ties.iter().filter_map(unknowns)
}
