//! Cuts the outlines where they meet, and keeps the pieces that separate two different zones.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use super::curve::{Curve, close_pairs};
use super::outline::Outline;
use crate::geometry::{Point, cross, difference, distance};

/// The number of a part of the plane in which all cells carry the same names.
pub(super) type Zone = usize;
/// The zone that is not meshed.
pub(super) const VOID: Zone = 0;

/// A side of an outline that a piece is part of.
#[derive(Clone, Copy, Debug)]
pub(super) struct Owner {
    pub(super) outline: usize,
    pub(super) side: usize,
    /// Whether the inside of the outline is on the left of the piece.
    forward: bool,
}

/// A stretch of a curve between two vertices, which no other curve crosses.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub(super) curve: Curve,
    pub(super) range: [f64; 2],
    pub(super) ends: [usize; 2],
    pub(super) owners: Vec<Owner>,
    /// The zones on the left and on the right.
    pub(super) zones: [Zone; 2],
}

impl Piece {
    pub(super) fn length(&self) -> f64 {
        self.curve.length() * (self.range[1] - self.range[0])
    }
}

pub(super) struct Arrangement {
    pub(super) vertices: Vec<Point>,
    pub(super) pieces: Vec<Piece>,
}

impl Arrangement {
    /// Points within `tolerance` become one. `zone` is told which outlines hold a place. Those from the number `first_line` on are
    /// followed within a zone too.
    pub(super) fn new(
        outlines: &[&Outline],
        first_line: usize,
        tolerance: f64,
        zone: impl Fn(&[bool]) -> Zone,
    ) -> Self {
        let (curves, owners) = distinct_curves(outlines, tolerance);
        let origin = curves[0].at(0.0);
        let mut pool = VertexPool { origin, tolerance, points: Vec::new(), bins: BTreeMap::new() };
        let mut cuts: Vec<Vec<usize>> = (curves.iter())
            .map(|curve| match *curve {
                Curve::Segment(ends) => ends.map(|end| pool.index(end)).to_vec(),
                Curve::Ellipse { .. } => Vec::new(),
            })
            .collect();
        for pair in close_pairs(&curves, tolerance) {
            for point in curves[pair[0]].meetings(curves[pair[1]], tolerance) {
                let vertex = pool.index(point);
                pair.iter().for_each(|&curve| cuts[curve].push(vertex));
            }
        }
        let mut pieces = Vec::new();
        for ((curve, owners), mut cuts) in curves.into_iter().zip(owners).zip(cuts) {
            if cuts.is_empty() {
                cuts.push(pool.index(curve.at(0.0)));
            }
            pieces.extend(cut(curve, &owners, &cuts, &pool.points));
        }
        let mut pieces = merge_coincident(pieces);
        for piece in &mut pieces {
            piece.zones = insides(piece, outlines).map(|inside| zone(&inside));
        }
        let is_line = |piece: &Piece| {
            piece.zones[0] != VOID && piece.owners.iter().any(|it| it.outline >= first_line)
        };
        pieces.retain(|piece| piece.zones[0] != piece.zones[1] || is_line(piece));
        Self { vertices: pool.points, pieces }
    }

    /// The area of all zones but the void, by Green's theorem.
    pub(super) fn area(&self) -> f64 {
        let signed = |piece: &Piece| {
            let [p, q] = piece.ends.map(|end| difference(self.vertices[end], self.vertices[0]));
            let bulge = match piece.curve {
                Curve::Segment(_) => 0.0,
                Curve::Ellipse { radii, .. } => {
                    let angle = TAU * (piece.range[1] - piece.range[0]);
                    radii[0] * radii[1] * (angle - angle.sin())
                }
            };
            let [left, right] = piece.zones.map(|zone| f64::from(zone != VOID));
            0.5 * (cross(p, q) + bulge) * (left - right)
        };
        self.pieces.iter().map(signed).sum()
    }
}

/// All sides, with an ellipse that several outlines share listed once.
fn distinct_curves(outlines: &[&Outline], tolerance: f64) -> (Vec<Curve>, Vec<Vec<Owner>>) {
    let (mut curves, mut owners) = (Vec::<Curve>::new(), Vec::<Vec<Owner>>::new());
    for (outline, shape) in outlines.iter().enumerate() {
        for (side, &curve) in shape.sides.iter().enumerate() {
            let owner = Owner { outline, side, forward: true };
            let twin = match curve {
                Curve::Segment(_) => None,
                Curve::Ellipse { centre, radii } => curves.iter().position(|&other| {
                    matches!(other, Curve::Ellipse { centre: c, radii: r } if distance(centre, c) + distance(radii, r) <= 2.0 * tolerance)
                }),
            };
            if let Some(twin) = twin {
                owners[twin].push(owner);
            } else {
                curves.push(curve);
                owners.push(vec![owner]);
            }
        }
    }
    (curves, owners)
}

fn cut(curve: Curve, owners: &[Owner], cuts: &[usize], points: &[Point]) -> Vec<Piece> {
    let mut cuts: Vec<_> = cuts.iter().map(|&cut| (curve.parameter(points[cut]), cut)).collect();
    cuts.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    cuts.dedup();
    if let Curve::Ellipse { .. } = curve {
        cuts.push((cuts[0].0 + 1.0, cuts[0].1));
    }
    let piece = |pair: &[(f64, usize)]| {
        let (range, ends) = ([pair[0].0, pair[1].0], [pair[0].1, pair[1].1]);
        let (curve, range) = match curve {
            Curve::Segment(_) => (Curve::Segment(ends.map(|end| points[end])), [0.0, 1.0]),
            Curve::Ellipse { .. } => (curve, range),
        };
        Piece { curve, range, ends, owners: owners.to_vec(), zones: [VOID; 2] }
    };
    cuts.windows(2).map(piece).collect()
}

/// Straight pieces between the same two vertices become one, with all their owners.
fn merge_coincident(pieces: Vec<Piece>) -> Vec<Piece> {
    let mut merged: Vec<Piece> = Vec::new();
    let mut straight = BTreeMap::new();
    for piece in pieces {
        let [from, to] = piece.ends;
        let index = match piece.curve {
            Curve::Segment(_) => {
                *straight.entry([from.min(to), from.max(to)]).or_insert(merged.len())
            }
            Curve::Ellipse { .. } => merged.len(),
        };
        match merged.get_mut(index) {
            Some(twin) => {
                let forward = twin.ends == piece.ends;
                twin.owners.extend(piece.owners.iter().map(|&owner| Owner { forward, ..owner }));
            }
            None => merged.push(piece),
        }
    }
    merged
}

/// Which outlines hold the ground on the left of a piece, and which that on its right.
fn insides(piece: &Piece, outlines: &[&Outline]) -> [Vec<bool>; 2] {
    let middle = piece.curve.at(0.5 * (piece.range[0] + piece.range[1]));
    let sides = outlines.iter().enumerate().map(|(index, outline)| {
        match piece.owners.iter().find(|owner| owner.outline == index) {
            Some(owner) => (owner.forward, !owner.forward),
            None => [outline.contains(middle); 2].into(),
        }
    });
    let (left, right) = sides.unzip();
    [left, right]
}

/// Numbers points, and gives a point the number of an earlier one that it nearly equals.
struct VertexPool {
    origin: Point,
    tolerance: f64,
    points: Vec<Point>,
    bins: BTreeMap<[i64; 2], Vec<usize>>,
}

impl VertexPool {
    fn index(&mut self, point: Point) -> usize {
        let reach = 2.0 * self.tolerance;
        let [column, row] = difference(point, self.origin).map(|x| (x / reach).floor() as i64);
        let around =
            (0..9).map(|i| [column.saturating_add(i % 3 - 1), row.saturating_add(i / 3 - 1)]);
        let mut near = around.filter_map(|bin| self.bins.get(&bin)).flatten().copied();
        near.find(|&other| distance(self.points[other], point) <= reach).unwrap_or_else(|| {
            self.bins.entry([column, row]).or_default().push(self.points.len());
            self.points.push(point);
            self.points.len() - 1
        })
    }
}
