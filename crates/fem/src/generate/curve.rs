//! Straight segments and circular arcs, and where they meet.

use std::f64::consts::TAU;

use crate::geometry::{
    Point, along, bounding_box, cross, difference, distance, dot, segment_distance, unit,
};

/// A curve with a parameter that runs from 0 to 1 in proportion to length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Curve {
    Segment([Point; 2]),
    /// Counter-clockwise from the x axis; the parameter has period 1.
    Circle {
        centre: Point,
        radius: f64,
    },
}

impl Curve {
    pub(super) fn at(self, t: f64) -> Point {
        match self {
            Self::Segment([p, q]) => along(p, t, difference(q, p)),
            Self::Circle { centre, radius } => {
                let (sin, cos) = (TAU * t).sin_cos();
                along(centre, radius, [cos, sin])
            }
        }
    }

    /// The parameter of a point on or near the curve.
    pub(super) fn parameter(self, point: Point) -> f64 {
        match self {
            Self::Segment([p, q]) => {
                let step = difference(q, p);
                dot(difference(point, p), step) / dot(step, step)
            }
            Self::Circle { centre, .. } => {
                let [x, y] = difference(point, centre);
                (y.atan2(x) / TAU).rem_euclid(1.0)
            }
        }
    }

    pub(super) fn length(self) -> f64 {
        match self {
            Self::Segment([p, q]) => distance(p, q),
            Self::Circle { radius, .. } => TAU * radius,
        }
    }

    pub(super) fn bounding_box(self) -> [Point; 2] {
        match self {
            Self::Segment(ends) => bounding_box(ends),
            Self::Circle { centre, radius } => [-radius, radius].map(|r| centre.map(|x| x + r)),
        }
    }

    pub(super) fn distance(self, point: Point) -> f64 {
        match self {
            Self::Segment(ends) => segment_distance(ends, point),
            Self::Circle { centre, radius } => (distance(point, centre) - radius).abs(),
        }
    }

    /// The points where two curves cross or touch, and the ends of a stretch that they share.
    pub(super) fn meetings(self, other: Self, tolerance: f64) -> Vec<Point> {
        let on_both = |&point: &Point| self.distance(point).max(other.distance(point)) <= tolerance;
        let ends = [self, other].into_iter().flat_map(|curve| match curve {
            Self::Segment(ends) => ends.to_vec(),
            Self::Circle { .. } => Vec::new(),
        });
        let mut points: Vec<Point> = ends.filter(on_both).collect();
        match (self, other) {
            (Self::Segment(_), Self::Segment(_)) if !points.is_empty() => {}
            _ => points.extend(crossings(self, other, tolerance).into_iter().filter(on_both)),
        }
        points
    }
}

/// Where the whole lines and circles cross, or else come closest.
fn crossings(first: Curve, second: Curve, tolerance: f64) -> Vec<Point> {
    // The ends of the chord of a circle through `foot`; `depth` is how far the curves overlap.
    let chord = |foot: Point, direction: Point, half_squared: f64, depth: f64| {
        if depth <= tolerance {
            return vec![foot];
        }
        [-1.0, 1.0].map(|sign| along(foot, sign * half_squared.sqrt(), direction)).to_vec()
    };
    match (first, second) {
        (Curve::Segment([p, q]), Curve::Segment([r, s])) => {
            let (u, v) = (difference(q, p), difference(s, r));
            let t = cross(difference(r, p), v) / cross(u, v);
            if t.is_finite() { vec![along(p, t, u)] } else { Vec::new() }
        }
        (line @ Curve::Segment([p, q]), Curve::Circle { centre, radius })
        | (Curve::Circle { centre, radius }, line @ Curve::Segment([p, q])) => {
            let foot = line.at(line.parameter(centre));
            let gap = distance(foot, centre);
            chord(foot, unit(difference(q, p)), radius * radius - gap * gap, radius - gap)
        }
        (Curve::Circle { centre: c, radius: r }, Curve::Circle { centre: d, radius: s }) => {
            let gap = distance(c, d);
            if gap == 0.0 {
                return Vec::new();
            }
            let [x, y] = unit(difference(d, c));
            let reach = ((gap * gap + r * r - s * s) / (2.0 * gap)).clamp(-r, r);
            let depth = (r + s - gap).min(gap - (r - s).abs());
            chord(along(c, reach, [x, y]), [-y, x], r * r - reach * reach, depth)
        }
    }
}

/// The pairs of curves whose bounding boxes come within `tolerance`, the lower index first.
pub(super) fn close_pairs(curves: &[Curve], tolerance: f64) -> Vec<[usize; 2]> {
    let mut boxes: Vec<_> = curves.iter().map(|curve| curve.bounding_box()).zip(0..).collect();
    boxes.sort_by(|(a, _), (b, _)| a[0][0].total_cmp(&b[0][0]));
    let mut pairs = Vec::new();
    for (rank, &([low, high], i)) in boxes.iter().enumerate() {
        let later = boxes[rank + 1..].iter().take_while(|(b, _)| b[0][0] <= high[0] + tolerance);
        let level = later.filter(|(b, _)| b[0][1].max(low[1]) <= b[1][1].min(high[1]) + tolerance);
        pairs.extend(level.map(|&(_, j)| [usize::min(i, j), usize::max(i, j)]));
    }
    pairs.sort_unstable();
    pairs
}
