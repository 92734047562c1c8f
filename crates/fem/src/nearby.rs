//! Finds a point on a curved wall, which straight cells miss by the bulge of the wall.

use std::f64::consts::FRAC_PI_4;

use crate::mesh::facets::Facet;
use crate::mesh::{Mesh, MeshPoint};
use crate::vector::{Point3, distance, dot};

/// Facets that meet at a larger angle than this form a corner, and not a curved wall.
const CORNER: f64 = 0.9 * FRAC_PI_4;

/// Finds a point in the cells that are `allowed`, or on the wall that they stand for.
///
/// A wall that turns by the angle θ from one facet of size h to the next bulges by h θ / 8. A point
/// that misses the cells by up to a few times that is moved onto them. A flat wall allows nothing.
pub fn locate_within(
    mesh: &Mesh,
    position: Point3,
    allowed: impl Fn(usize) -> bool,
) -> Option<MeshPoint> {
    let exact = mesh.locate(position);
    if let Some(point) = exact.filter(|point| allowed(point.cell)) {
        return Some(point);
    }
    let position = mesh.folded(position);
    let is_wall = |&facet: &Facet| {
        allowed(facet.cell)
            && !mesh.is_on_axis(facet)
            && mesh.topology.neighbour(facet).is_none_or(|other| !allowed(other.cell))
    };
    let walls_of = |cell: usize| mesh.topology.facets_of(cell).filter(is_wall);
    let nearest = |cell: usize| {
        let at = mesh.barycentric(cell, position)?.map(|weight| weight.max(0.0));
        let point = mesh.point(cell, at.map(|weight| weight / at.iter().sum::<f64>()));
        let turn = |facet: Facet| {
            let around =
                mesh.facet_vertices(facet).flat_map(|vertex| mesh.topology.cells_at(vertex));
            let normal = mesh.facet_normal(facet);
            let angle = |other| dot(normal, mesh.facet_normal(other)).min(1.0).acos();
            let angles = around.flat_map(walls_of).map(angle);
            angles.filter(|&angle| angle < CORNER).fold(0.0, f64::max)
        };
        let reach =
            mesh.cell_diameter(cell) * (walls_of(cell).map(turn).fold(0.0, f64::max) / 3.0 + 1e-6);
        Some((distance(point.position, position), point)).filter(|&(gap, _)| gap <= reach)
    };
    let found = mesh.cells_near(position).filter(|&cell| allowed(cell)).filter_map(nearest);
    found.min_by(|p, q| p.0.total_cmp(&q.0)).map(|(_, point)| point)
}
