//! Finds parts of a mesh that touch or overlap without sharing nodes.
//!
//! Both show as an outer facet with a cell just beyond it. The points beyond all outer facets go
//! into a k-d tree, in which each cell looks for those that it covers. Unlike a uniform grid, that
//! stays quick on a strongly graded mesh.

use rayon::prelude::*;

use super::notice::Notice;
use crate::mesh::facets::Facet;
use crate::mesh::{INSIDE, Mesh};
use crate::vector::{Point3, along, bounding_box, cross, difference, norm, unit};

/// How far beyond an outer facet to look for another cell, in lengths of an edge of that facet.
const REACH: f64 = 1e-4;

/// A point just beyond an outer facet, and a node of the tree.
struct Probe {
    facet: Facet,
    position: Point3,
    /// The coordinate that is no greater in the probes before it, and no less in those after it.
    axis: usize,
}

pub(super) fn find(mesh: &Mesh) -> Option<Notice> {
    let probe = |&facet: &Facet| Probe {
        facet,
        position: along(middle(mesh, facet), REACH, normal(mesh, facet)),
        axis: 0,
    };
    let mut probes: Vec<_> = mesh.exterior_facets().par_iter().map(probe).collect();
    arrange(&mut probes);
    let covered_by = |cell| {
        let mut covered = Vec::new();
        visit(&probes, &mesh.cell_box(cell), &mut |probe| {
            let is_inside = |at: [f64; 4]| at.iter().all(|&weight| weight >= -INSIDE);
            if probe.facet.cell != cell
                && mesh.barycentric(cell, probe.position).is_some_and(is_inside)
            {
                covered.push(probe.facet);
            }
        });
        covered
    };
    let mut seam: Vec<_> =
        (0..mesh.cell_count()).into_par_iter().flat_map_iter(covered_by).collect();
    seam.sort_unstable();
    seam.dedup();
    let first = seam.iter().min_by_key(|facet| (facet.cell, (facet.corner + 1) % 3))?;
    Some(Notice::Unjoined { facets: seam.len(), near: mesh.coordinates(middle(mesh, *first)) })
}

/// Puts the median along the longest side in the middle, and arranges each half alike.
fn arrange(probes: &mut [Probe]) {
    if probes.len() < 2 {
        return;
    }
    let [low, high] = bounding_box(probes.iter().map(|probe| probe.position));
    let size = difference(high, low);
    let axis = (0..3).max_by(|&i, &j| size[i].total_cmp(&size[j])).unwrap_or_default();
    let order = |p: &Probe, q: &Probe| p.position[axis].total_cmp(&q.position[axis]);
    let (before, median, after) = probes.select_nth_unstable_by(probes.len() / 2, order);
    median.axis = axis;
    arrange(before);
    arrange(after);
}

/// Calls `found` with each of the arranged probes that lies in a box.
fn visit(probes: &[Probe], bounds: &[Point3; 2], found: &mut impl FnMut(&Probe)) {
    let (before, [median, after @ ..]) = probes.split_at(probes.len() / 2) else { return };
    let ([low, high], at, axis) = (bounds, median.position, median.axis);
    if (0..3).all(|i| low[i] <= at[i] && at[i] <= high[i]) {
        found(median);
    }
    if low[axis] <= at[axis] {
        visit(before, bounds, found);
    }
    if high[axis] >= at[axis] {
        visit(after, bounds, found);
    }
}

/// The middle of a facet as it is curved.
fn middle(mesh: &Mesh, facet: Facet) -> Point3 {
    let mut weights = [0.0; 4];
    for &corner in facet.corners(mesh.dimension()) {
        weights[corner] = 1.0 / mesh.dimension() as f64;
    }
    mesh.point(facet.cell, weights).position
}

/// The outward normal of the straight facet, as long as its first edge.
fn normal(mesh: &Mesh, facet: Facet) -> Point3 {
    let corners: Vec<_> = mesh.facet_vertices(facet).map(|vertex| mesh.nodes()[vertex]).collect();
    let edge = difference(corners[1], corners[0]);
    let other = corners.get(2).map_or([0.0, 0.0, 1.0], |&third| difference(third, corners[0]));
    unit(cross(edge, other)).map(|x| x * norm(edge))
}
