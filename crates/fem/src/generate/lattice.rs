//! The equilateral lattice that fills each zone away from the outlines.

use std::collections::BTreeMap;
use std::ops::Range;

use super::arrangement::{Piece, VOID, Zone};
use super::skeleton::Skeleton;
use crate::geometry::{Point, ROW_HEIGHT, bounding_box, difference, segment_distance};

/// The lattice is stretched by at most this share to fit its box.
const STRETCH: f64 = 0.1;
/// Nodes within this many spacings of an outline are dropped. It is below ½, so that the shifted
/// rows keep their last node beside an upright wall.
const CLEARANCE: f64 = 0.4;
/// Nodes within this many spacings of an outline may move.
const BAND: f64 = 3.2;

#[derive(Clone, Copy, Debug)]
struct Node {
    /// The row, and twice the position along it; the two are both even or both odd.
    site: [i64; 2],
    zone: Zone,
    /// The distance from the nearest outline in spacings, where that is within the band.
    clearance: f64,
}

pub(super) struct Lattice {
    origin: Point,
    /// Half the distance between two nodes of a row, and the distance between two rows.
    steps: [f64; 2],
    /// In ascending order of their sites.
    nodes: Vec<Node>,
}

impl Lattice {
    /// The lattice has nodes at all four corners of `frame` if a slight stretch achieves that.
    pub(super) fn new(
        skeleton: &Skeleton,
        pieces: &[Piece],
        frame: [Point; 2],
        spacing: f64,
    ) -> Self {
        let fit = |extent: f64, period: f64| {
            let fitted = extent / (extent / period).round();
            0.5 * if (fitted / period - 1.0).abs() <= STRETCH { fitted } else { period }
        };
        let [width, height] = difference(frame[1], frame[0]);
        let steps = [fit(width, spacing), fit(height, 2.0 * ROW_HEIGHT * spacing)];
        let mut lattice = Self { origin: frame[0], steps, nodes: Vec::new() };
        lattice.fill(skeleton, pieces);
        for edge in &skeleton.edges {
            lattice.measure_clearance(skeleton.segment(edge), spacing);
        }
        lattice.nodes.retain(|node| node.clearance >= CLEARANCE);
        lattice
    }

    pub(super) fn points(&self) -> impl Iterator<Item = Point> {
        self.nodes.iter().map(|node| self.point(node.site))
    }

    /// The counter-clockwise triangles whose corners are all beyond the band, with their zones.
    pub(super) fn core(&self) -> Vec<([usize; 3], Zone)> {
        let mut triangles = Vec::with_capacity(2 * self.nodes.len());
        let deep = |index: usize, site: [i64; 2]| {
            self.nodes.get(index).is_some_and(|node| node.site == site && node.clearance > BAND)
        };
        let mut above = 0;
        for (index, node) in self.nodes.iter().enumerate().filter(|(_, n)| n.clearance > BAND) {
            let [row, column] = node.site;
            let upper_right = [row + 1, column + 1];
            above += self.nodes[above..].iter().take_while(|node| node.site < upper_right).count();
            if deep(above, upper_right) {
                if deep(index + 1, [row, column + 2]) {
                    triangles.push(([index, index + 1, above], node.zone));
                }
                if deep(above - 1, [row + 1, column - 1]) {
                    triangles.push(([index, above, above - 1], node.zone));
                }
            }
        }
        triangles
    }

    fn point(&self, [row, column]: [i64; 2]) -> Point {
        [
            self.origin[0] + column as f64 * self.steps[0],
            self.origin[1] + row as f64 * self.steps[1],
        ]
    }

    /// The rows or columns from `low` up to, but without, `high`.
    fn span(&self, axis: usize, low: f64, high: f64) -> Range<i64> {
        let first_from = |x: f64| ((x - self.origin[axis]) / self.steps[axis]).ceil() as i64;
        first_from(low)..first_from(high)
    }

    /// Scans each row from the left. Every crossing adds the difference of its two zones' numbers,
    /// so crossings at one point may come in any order.
    fn fill(&mut self, skeleton: &Skeleton, pieces: &[Piece]) {
        let mut rows = BTreeMap::<i64, Vec<(f64, Zone)>>::new();
        for edge in &skeleton.edges {
            let ([p, q], [left, right]) = (skeleton.segment(edge), pieces[edge.piece].zones);
            let change =
                if q[1] > p[1] { right.wrapping_sub(left) } else { left.wrapping_sub(right) };
            for row in self.span(1, p[1].min(q[1]), p[1].max(q[1])) {
                let t = ((self.point([row, 0])[1] - p[1]) / (q[1] - p[1])).clamp(0.0, 1.0);
                rows.entry(row).or_default().push((p[0] + t * (q[0] - p[0]), change));
            }
        }
        for (row, mut crossings) in rows {
            crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut zone = VOID;
            for pair in crossings.windows(2) {
                zone = zone.wrapping_add(pair[0].1);
                if zone != VOID {
                    let columns = self.span(0, pair[0].0, pair[1].0).filter(|c| (c + row) % 2 == 0);
                    let node =
                        |column| Node { site: [row, column], zone, clearance: f64::INFINITY };
                    self.nodes.extend(columns.map(node));
                }
            }
        }
    }

    fn measure_clearance(&mut self, segment: [Point; 2], spacing: f64) {
        let ([low, high], reach) = (bounding_box(segment), BAND * spacing);
        let columns = self.span(0, low[0] - reach, high[0] + reach);
        for row in self.span(1, low[1] - reach, high[1] + reach) {
            let [first, last] = [columns.start, columns.end]
                .map(|column| self.nodes.partition_point(|node| node.site < [row, column]));
            for index in first..last {
                let gap = segment_distance(segment, self.point(self.nodes[index].site)) / spacing;
                self.nodes[index].clearance = self.nodes[index].clearance.min(gap);
            }
        }
    }
}
