//! Finds parts of a mesh that touch or overlap without sharing nodes.

use rayon::prelude::*;

use super::notice::Notice;
use crate::mesh::Mesh;
use crate::mesh::facets::Facet;
use crate::vector::{Point3, along, cross, difference, norm, unit};

/// How far beyond an outer facet to look for another cell, in lengths of an edge of that facet.
const REACH: f64 = 1e-4;

/// Seams and overlaps both show as an outer facet with a cell just beyond it.
pub(super) fn find(mesh: &Mesh) -> Option<Notice> {
    // The first search builds the grid, which the threads then share.
    mesh.locate(mesh.centroid(0));
    let is_covered = |&&facet: &&Facet| {
        mesh.locate(along(middle(mesh, facet), REACH, normal(mesh, facet))).is_some()
    };
    let seam: Vec<_> = mesh.exterior_facets().par_iter().filter(is_covered).collect();
    let first = seam.iter().min_by_key(|facet| (facet.cell, (facet.corner + 1) % 3))?;
    let near = middle(mesh, **first);
    Some(match mesh.dimension() {
        2 => Notice::Unjoined { edges: seam.len(), near: [near[0], near[1]] },
        _ => Notice::UnjoinedVolumes { faces: seam.len(), near },
    })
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
