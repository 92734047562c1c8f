//! Divides the pieces of the outlines into the edges that the mesh must have.

use spade::Triangulation;
use spade::handles::FixedVertexHandle;

use super::arrangement::{Arrangement, Piece};
use super::curve::Curve;
use super::delaunay::triangulate;
use crate::error::Error;
use crate::geometry::{Point, difference, distance, dot, segment_distance};

/// The fewest edges on a full circle, whose polygon then lacks 0.6 % of the area.
const CIRCLE_EDGES: f64 = 32.0;
/// An edge may be this many times as long as one that it touches.
const GRADING: f64 = 2.2;
/// A narrow gap shortens edges by this factor at most; a narrower one gets thin cells.
const GAP_REFINEMENT: f64 = 16.0;
/// Each round halves edges, so this many span any ratio of sizes that `f64` can mesh.
const ROUNDS: usize = 40;

/// A chord of a piece, in the piece's direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub(super) ends: [usize; 2],
    pub(super) piece: usize,
    range: [f64; 2],
}

pub(super) struct Skeleton {
    pub(super) points: Vec<Point>,
    pub(super) edges: Vec<Edge>,
}

/// The number of equal edges that a piece starts with.
pub(super) fn edge_count(piece: &Piece, spacing: f64) -> f64 {
    let least = match piece.curve {
        Curve::Segment(_) => 1.0,
        Curve::Ellipse { .. } => (CIRCLE_EDGES * (piece.range[1] - piece.range[0])).ceil().max(2.0),
    };
    (piece.length() / spacing).round().max(least)
}

impl Skeleton {
    /// Edges of about `spacing`, and shorter ones near small features and in narrow gaps. Each pair
    /// of `twins` names two pieces that get the same edges.
    pub(super) fn new(
        arrangement: &Arrangement,
        twins: &[[usize; 2]],
        spacing: f64,
    ) -> Result<Self, Error> {
        let mut skeleton = Self { points: Vec::new(), edges: Vec::new() };
        let mut numbers = vec![None; arrangement.vertices.len()];
        for (index, piece) in arrangement.pieces.iter().enumerate() {
            let ends = piece.ends.map(|end| {
                *numbers[end].get_or_insert_with(|| skeleton.add_point(arrangement.vertices[end]))
            });
            let [start, end] = piece.range;
            // Rounding could give twins different counts.
            let first = twins.iter().find(|pair| pair[1] == index).map_or(index, |pair| pair[0]);
            let count = edge_count(&arrangement.pieces[first], spacing);
            let mut rest = Edge { ends, piece: index, range: piece.range };
            for step in 1..count as usize {
                let t = start + (end - start) * step as f64 / count;
                let [first, second] = skeleton.split(rest, piece, t);
                skeleton.edges.push(first);
                rest = second;
            }
            skeleton.edges.push(rest);
        }
        for _ in 0..ROUNDS {
            let long = skeleton.long_edges(&arrangement.pieces, spacing)?;
            if long.is_empty() {
                break;
            }
            for index in skeleton.with_twins(long, arrangement, twins) {
                let edge = skeleton.edges[index];
                let piece = &arrangement.pieces[edge.piece];
                let [first, second] = skeleton.split(edge, piece, split_parameter(edge, piece));
                skeleton.edges[index] = first;
                skeleton.edges.push(second);
            }
        }
        Ok(skeleton)
    }

    pub(super) fn segment(&self, edge: &Edge) -> [Point; 2] {
        edge.ends.map(|end| self.points[end])
    }

    /// Some edges and their copies on twin pieces, in ascending order.
    fn with_twins(
        &self,
        mut edges: Vec<usize>,
        arrangement: &Arrangement,
        twins: &[[usize; 2]],
    ) -> Vec<usize> {
        // Twice the way from the middle of its piece to that of an edge, which its copy shares.
        let offset = |index: usize| {
            let ([p, q], piece) = (self.segment(&self.edges[index]), self.edges[index].piece);
            let [r, s] = arrangement.pieces[piece].ends.map(|end| arrangement.vertices[end]);
            [0, 1].map(|i| (p[i] - r[i]) + (q[i] - s[i]))
        };
        let copy = |&index: &usize| {
            let piece = self.edges[index].piece;
            let [p, q] = *twins.iter().find(|pair| pair.contains(&piece))?;
            let opposite =
                (0..self.edges.len()).filter(|&it| self.edges[it].piece == p + q - piece);
            let gap = |other: usize| distance(offset(other), offset(index));
            opposite.min_by(|&a, &b| gap(a).total_cmp(&gap(b)))
        };
        let copies: Vec<usize> = edges.iter().filter_map(copy).collect();
        edges.extend(copies);
        edges.sort_unstable();
        edges.dedup();
        edges
    }

    fn add_point(&mut self, point: Point) -> usize {
        self.points.push(point);
        self.points.len() - 1
    }

    fn split(&mut self, edge: Edge, piece: &Piece, t: f64) -> [Edge; 2] {
        let middle = self.add_point(piece.curve.at(t));
        [
            Edge { ends: [edge.ends[0], middle], range: [edge.range[0], t], ..edge },
            Edge { ends: [middle, edge.ends[1]], range: [t, edge.range[1]], ..edge },
        ]
    }

    /// The edges that are too long for a Delaunay neighbour of one of their ends.
    fn long_edges(&self, pieces: &[Piece], spacing: f64) -> Result<Vec<usize>, Error> {
        let delaunay = triangulate(&self.points, Vec::new())?;
        let mut sizes = vec![f64::INFINITY; self.points.len()];
        for edge in &self.edges {
            let [p, q] = self.segment(edge);
            edge.ends.iter().for_each(|&end| sizes[end] = sizes[end].min(distance(p, q)));
        }
        let is_long = |edge: &Edge| {
            let ([p, q], piece) = (self.segment(edge), &pieces[edge.piece]);
            let length = distance(p, q);
            let shortest = piece.length() / edge_count(piece, spacing) / GAP_REFINEMENT;
            let sagitta = piece.curve.distance([0.5 * (p[0] + q[0]), 0.5 * (p[1] + q[1])]);
            let ends = edge.ends.map(|end| delaunay.vertex(FixedVertexHandle::from_index(end)));
            let neighbours = ends.into_iter().flat_map(|end| end.out_edges());
            neighbours.map(|spoke| spoke.to().index()).any(|other| {
                let point = self.points[other];
                let gap = segment_distance([p, q], point);
                // A point in the circle on the edge as diameter would get an obtuse cell; one
                // between an arc and its chord would end up on the wrong side.
                let encroaches =
                    dot(difference(p, point), difference(q, point)) < -0.01 * length * length;
                length > GRADING * sizes[other] + gap
                    || encroaches && (length > shortest || gap < 1.5 * sagitta)
            })
        };
        Ok((0..self.edges.len()).filter(|&index| is_long(&self.edges[index])).collect())
    }
}

/// The middle of an edge, except at the end of a piece. There the cut is at a power of two from the
/// end, so that the edges at a sharp corner become equally long and stop splitting each other.
fn split_parameter(edge: Edge, piece: &Piece) -> f64 {
    let [start, end] = edge.range;
    let half = 0.5 * (end - start);
    let shell = (half * piece.curve.length()).log2().round().exp2() / piece.curve.length();
    match (start == piece.range[0], end == piece.range[1]) {
        (true, false) => start + shell,
        (false, true) => end - shell,
        _ => start + half,
    }
}
