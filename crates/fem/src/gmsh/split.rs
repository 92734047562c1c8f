//! Cuts quadrangles into triangles, and hexahedra, prisms and pyramids into tetrahedra.

use super::shape::Shape;
use crate::geometry::{Point, longest_side, signed_area};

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

/// Cuts a solid into the tetrahedra that join its lowest vertex to the faces opposite.
///
/// Every quadrangular face is then cut through its own lowest vertex, so neighbours agree on it.
pub(super) fn solid(shape: Shape, corners: &[usize], mut emit: impl FnMut([usize; 4])) {
    if let &[p, q, r, s] = corners {
        return emit([p, q, r, s]);
    }
    let lowest = (0..corners.len()).min_by_key(|&index| corners[index]).unwrap_or_default();
    let mut join = |[p, q, r]: [usize; 3]| emit([corners[lowest], p, q, r]);
    for &face in shape.faces().iter().filter(|face| !face.contains(&lowest)) {
        match *face {
            [p, q, r, s] => {
                halvings([p, q, r, s].map(|i| corners[i]))[0].into_iter().for_each(&mut join)
            }
            _ => join([0, 1, 2].map(|i| corners[face[i]])),
        }
    }
}
