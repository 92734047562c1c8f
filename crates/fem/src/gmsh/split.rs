//! Cuts quadrangles into triangles, and hexahedra, prisms and pyramids into tetrahedra.

use std::cmp::Reverse;
use std::f64::consts::TAU;

use super::contents::Contents;
use super::shape::Shape;
use crate::geometry::{Point, longest_side, signed_area};
use crate::vector::{cross, difference, dot, unit};

/// An order of the file's nodes, in which each quadrangular face is cut through its first corner.
///
/// Whatever the order, the two cells at a face cut it alike. By default it is that of the file.
#[derive(Default)]
pub(super) struct Precedence {
    /// The widest angle of a quadrangular face at each node, or nothing.
    angles: Vec<f64>,
}

impl Precedence {
    /// Puts first the nodes at which a face has the widest angles. A cut that passes by an angle
    /// of nearly 180° leaves a flat triangle, and one through it does not.
    pub(super) fn by_angle(contents: &Contents) -> Self {
        let mut angles = vec![0.0_f64; contents.nodes.len()];
        for cell in contents.cells() {
            let corners = contents.corners_of(cell);
            for face in cell.kind.shape.faces().iter().filter(|face| face.len() == 4) {
                let at = |index: usize| contents.nodes[corners[face[index % 4]]];
                let normal = unit(cross(difference(at(2), at(0)), difference(at(3), at(1))));
                for (index, &corner) in face.iter().enumerate() {
                    let [u, v] = [1, 3].map(|step| difference(at(index + step), at(index)));
                    let angle = libm::atan2(dot(cross(u, v), normal), dot(u, v)).rem_euclid(TAU);
                    angles[corners[corner]] = angles[corners[corner]].max(angle);
                }
            }
        }
        Self { angles }
    }

    /// The index of the first of some nodes.
    fn first(&self, nodes: &[usize]) -> usize {
        let angle = |node: usize| self.angles.get(node).map(|angle| angle.abs().to_bits());
        let rank = |&index: &usize| (Reverse(angle(nodes[index])), nodes[index]);
        (0..nodes.len()).min_by_key(rank).unwrap_or_default()
    }
}

/// The two ways to halve a quadrangle. The first diagonal runs through the lowest vertex.
pub(super) fn halvings(mut corners: [usize; 4]) -> [[[usize; 3]; 2]; 2] {
    // Format 2 may repeat a cell in reverse, and both copies must be cut alike.
    let first = (0..4).min_by_key(|&index| corners[index]).unwrap_or_default();
    corners.rotate_left(first);
    if corners[1] > corners[3] {
        corners.swap(1, 3);
    }
    let [p, q, r, s] = corners;
    [[[p, q, r], [p, r, s]], [[p, q, s], [q, r, s]]]
}

/// Cuts a planar quadrangle along the diagonal that leaves the better triangles. If it is not
/// convex, the outer diagonal gives one of negative area and so loses.
pub(super) fn quadrangle(
    corners: [usize; 4],
    at: impl Fn(usize) -> Point,
) -> Option<[[usize; 3]; 2]> {
    let cuts = halvings(corners);
    let area: f64 = cuts[0].iter().map(|half| signed_area(half.map(&at))).sum();
    let fatness = |half: [usize; 3]| {
        let half = half.map(&at);
        area.signum() * signed_area(half) / longest_side(half).powi(2)
    };
    let quality = cuts.map(|[one, other]| fatness(one).min(fatness(other)));
    // Rounding must not choose between the equal diagonals of a rectangle.
    let better = usize::from(quality[1] > quality[0] + 1e-9 * quality[0].abs());
    (quality[better] > 0.0).then_some(cuts[better])
}

/// Adds the tetrahedra that join the first corner of a solid to the faces opposite.
///
/// Gmsh repeats a node in a cell that it sweeps about an axis through that node. The tetrahedra
/// that collapse there are left out, unless nothing else is left.
pub(super) fn solid(
    shape: Shape,
    corners: &[usize],
    precedence: &Precedence,
    pieces: &mut Vec<[usize; 4]>,
) {
    if let &[p, q, r, s] = corners {
        return pieces.push([p, q, r, s]);
    }
    let (apex, count) = (corners[precedence.first(corners)], pieces.len());
    for face in shape.faces() {
        let nodes = &mut [0, 1, 2, 3].map(|i| corners[face[i % face.len()]])[..face.len()];
        nodes.rotate_left(precedence.first(nodes));
        for side in nodes[1..].windows(2) {
            let [p, q, r] = [nodes[0], side[0], side[1]];
            if p != q && q != r && r != p && ![p, q, r].contains(&apex) {
                pieces.push([apex, p, q, r]);
            }
        }
    }
    if pieces.len() == count {
        pieces.push([0, 1, 2, 3].map(|i| corners[i]));
    }
}
