//! Finds parts of a mesh that touch or overlap without sharing nodes.
//!
//! Both show as an outer facet with a cell just beyond it. The points beyond all outer facets go
//! into an R-tree, in which each cell looks for those that it covers. Unlike a uniform grid, that
//! stays quick on a strongly graded mesh.

use std::ops::ControlFlow;

use rayon::prelude::*;
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};

use super::notice::Notice;
use crate::mesh::facets::Facet;
use crate::mesh::{INSIDE, Mesh};
use crate::vector::{Point3, along, cross, difference, norm, unit};

/// How far beyond an outer facet to look for another cell, in lengths of an edge of that facet.
const REACH: f64 = 1e-4;

/// The notice that parts of a mesh touch or overlap without sharing nodes, if they do.
pub fn unjoined(mesh: &Mesh) -> Option<Notice> {
    let probe = |&facet: &Facet| {
        let position = along(middle(mesh, facet), REACH, normal(mesh, facet));
        // A tiny facet's normal can underflow, and the tree cannot sort the NaN that follows.
        position.iter().all(|x| x.is_finite()).then(|| GeomWithData::new(position, facet))
    };
    let probes = RTree::bulk_load(mesh.exterior_facets().par_iter().filter_map(probe).collect());
    let covered_by = |cell| {
        let ([low, high], mut covered) = (mesh.cell_box(cell), Vec::new());
        _ = probes.locate_in_envelope_int(AABB::from_corners(low, high), |probe| {
            let is_inside = |at: [f64; 4]| at.iter().all(|&weight| weight >= -INSIDE);
            if probe.data.cell != cell
                && mesh.barycentric(cell, *probe.geom()).is_some_and(is_inside)
            {
                covered.push(probe.data);
            }
            ControlFlow::<()>::Continue(())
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
