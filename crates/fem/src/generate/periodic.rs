//! Cuts the outline along periodic sides, so that the pieces of each side are copies of its partner's.

use super::arrangement::{Arrangement, Piece};
use super::curve::Curve;
use crate::geometry::{Point, along, bounding_box, difference, distance, segment_distance};

/// Where a piece on one side ends, the piece opposite is cut too. Gives the pairs of pieces that are
/// then copies of each other. `is_on` says whether a piece is part of side 0 or side 1.
pub(super) fn match_pieces(
    arrangement: &mut Arrangement,
    is_on: impl Fn(&Piece, usize) -> bool,
    tolerance: f64,
) -> Vec<[usize; 2]> {
    let side = |arrangement: &Arrangement, which: usize| -> Vec<(usize, [Point; 2])> {
        let pieces = arrangement.pieces.iter().enumerate();
        let own =
            pieces.filter(|(_, it)| matches!(it.curve, Curve::Segment(_)) && is_on(it, which));
        own.map(|(index, it)| (index, it.ends.map(|end| arrangement.vertices[end]))).collect()
    };
    let ends =
        [0, 1].map(|which| side(arrangement, which).iter().flat_map(|it| it.1).collect::<Vec<_>>());
    if ends.iter().any(Vec::is_empty) {
        return Vec::new();
    }
    let [from, to] = ends.each_ref().map(|points| bounding_box(points.iter().copied())[0]);
    let period = difference(to, from);

    for (which, sign) in [(0, 1.0), (1, -1.0)] {
        for point in ends[which].iter().map(|&end| along(end, sign, period)) {
            let holds = |(_, segment): &(usize, [Point; 2])| {
                segment_distance(*segment, point) <= tolerance
                    && segment.iter().all(|&end| distance(end, point) > tolerance)
            };
            if let Some((index, _)) = side(arrangement, 1 - which).into_iter().find(holds) {
                cut(arrangement, index, point);
            }
        }
    }
    let partners = side(arrangement, 1);
    let twin = |(index, ends): (usize, [Point; 2])| {
        let is_end =
            |other: &[Point; 2], end| other.iter().any(|&it| distance(it, end) <= tolerance);
        let is_copy =
            |other: &[Point; 2]| ends.iter().all(|&end| is_end(other, along(end, 1.0, period)));
        partners.iter().find(|(_, other)| is_copy(other)).map(|&(other, _)| [index, other])
    };
    side(arrangement, 0).into_iter().filter_map(twin).collect()
}

fn cut(Arrangement { vertices, pieces, .. }: &mut Arrangement, index: usize, point: Point) {
    let mut rest = pieces[index].clone();
    let t = rest.curve.parameter(point);
    (pieces[index].range[1], pieces[index].ends[1]) = (t, vertices.len());
    (rest.range[0], rest.ends[0]) = (t, vertices.len());
    vertices.push(rest.curve.at(t));
    pieces.push(rest);
}
