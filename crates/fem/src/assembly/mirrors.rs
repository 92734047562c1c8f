//! Flat walls that run out into the open, such as a baffle, the ground or a plane of symmetry.
//!
//! A Green's function with its images meets their condition, so they add nothing to the far field's integral.

use std::collections::BTreeSet;

use num_complex::Complex64;

use super::form::WeakForm;
use crate::mesh::facets::Facet;
use crate::space::conditions::Condition;
use crate::vector::{Point3, Scalar, dot};

/// Directions agree to this angle, and heights to this share of a cell.
const FLAT: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Mirror {
    /// The unit vector into the mesh.
    pub(super) normal: Point3,
    level: f64,
    /// 1 if it is rigid, and −1 if it is soft.
    pub(super) sign: f64,
}

impl Mirror {
    pub(super) fn height<T: Scalar>(self, point: [T; 3]) -> T {
        dot(point, self.normal.map(T::from)) - T::from(self.level)
    }

    pub(super) fn image<T: Scalar>(self, point: [T; 3]) -> [T; 3] {
        [0, 1, 2].map(|i| point[i] - self.height(point) * (2.0 * self.normal[i]))
    }
}

/// The mirrors of a form, and the vertices that scatter beside them: those of all other walls, and all behind them.
/// Walls that are not at right angles would have images without end, and so are no mirrors.
pub(super) fn find(form: &WeakForm<'_>) -> (Vec<Mirror>, Vec<usize>) {
    let space = form.cells.space;
    let (mesh, conditions) = (space.mesh(), &space.conditions);
    let is_open = |it: Condition| it == Condition::Absorbing;
    let absorbing = conditions.natural.iter().filter(|it| is_open(it.condition));
    let open = BTreeSet::from_iter(absorbing.flat_map(|it| mesh.facet_vertices(it.facet)));
    let other =
        BTreeSet::from_iter(form.walls.iter().filter(|it| !it.is_rigid()).map(|it| it.facet));

    // Each wall with its sign, or with 0 if it is neither rigid nor soft.
    let natural = conditions.natural.iter().filter(|it| !is_open(it.condition)).map(|it| {
        let is_wall = matches!(it.condition, Condition::Neumann | Condition::Impedance);
        (it.facet, f64::from(is_wall && !other.contains(&it.facet)))
    });
    let is_quiet =
        |facet| mesh.facet_nodes(facet).all(|it| Complex64::norm(form.fixed_values[it]) < 1e-9);
    let walls = Vec::from_iter(
        natural.chain(conditions.soft.iter().map(|&it| (it, -f64::from(is_quiet(it))))),
    );
    let lies_on = |mirror: &Mirror, &(facet, sign): &(Facet, f64)| {
        let is_level = |it: usize| {
            mirror.height(mesh.nodes()[it]).abs() <= FLAT * mesh.cell_diameter(facet.cell)
        };
        sign == mirror.sign
            && dot(mesh.facet_normal(facet), mirror.normal) < 0.0
            && mesh.facet_vertices(facet).all(is_level)
    };
    let mut mirrors = Vec::<Mirror>::new();
    for wall @ &(facet, sign) in &walls {
        let reaches =
            space.in_pml(facet.cell) || mesh.facet_vertices(facet).any(|it| open.contains(&it));
        if reaches && sign != 0.0 && !mirrors.iter().any(|it| lies_on(it, wall)) {
            let normal = mesh.facet_normal(facet).map(|x| -x);
            let is_cone = mesh.axis().is_some_and(|axis| normal[axis.radial()].abs() > FLAT);
            if is_cone || mirrors.iter().any(|it| dot(it.normal, normal).abs() > FLAT) {
                mirrors.clear();
                break;
            }
            mirrors.push(Mirror { normal, level: dot(normal, mesh.facet_centroid(facet)), sign });
        }
    }
    let rest = walls.iter().filter(|wall| !mirrors.iter().any(|it| lies_on(it, wall)));
    // The same cells count in every realisation, so that the outputs change smoothly with the nodes.
    let (unmoved, mut levels) = (space.unmoved(), Vec::new());
    for mirror in &mirrors {
        let own = walls.iter().find(|it| lies_on(mirror, it));
        levels.extend(own.map(|it| Mirror {
            level: dot(mirror.normal, unmoved.facet_centroid(it.0)),
            ..*mirror
        }));
    }
    let is_behind = |&cell: &usize| levels.iter().any(|it| it.height(unmoved.centroid(cell)) < 0.0);
    let behind =
        (0..mesh.cell_count()).filter(is_behind).flat_map(|cell| mesh.corners_of(cell)).copied();
    let vertices = rest.flat_map(|it| mesh.facet_vertices(it.0)).chain(behind).collect();
    (mirrors, vertices)
}
