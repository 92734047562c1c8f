//! Straight segments and arcs of ellipses, and where they meet.

use std::f64::consts::TAU;

use crate::geometry::{
    Point, along, bounding_box, cross, difference, distance, dot, segment_distance, unit,
};

/// The steps in which an ellipse is searched.
const STEPS: usize = 720;

/// A curve with a parameter that runs from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Curve {
    Segment([Point; 2]),
    /// With its radii along the axes, counter-clockwise from the x axis; the parameter has period 1.
    Ellipse {
        centre: Point,
        radii: Point,
    },
}

impl Curve {
    pub(super) fn at(self, t: f64) -> Point {
        match self {
            Self::Segment([p, q]) => along(p, t, difference(q, p)),
            Self::Ellipse { centre, radii } => {
                let (sin, cos) = (TAU * t).sin_cos();
                along(centre, 1.0, [radii[0] * cos, radii[1] * sin])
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
            Self::Ellipse { centre, radii } => {
                let [x, y] = difference(point, centre);
                ((y * (radii[0] / radii[1])).atan2(x) / TAU).rem_euclid(1.0)
            }
        }
    }

    /// The most length that a unit of the parameter stands for.
    pub(super) fn length(self) -> f64 {
        match self {
            Self::Segment([p, q]) => distance(p, q),
            Self::Ellipse { radii, .. } => TAU * radii[0].max(radii[1]),
        }
    }

    pub(super) fn bounding_box(self) -> [Point; 2] {
        match self {
            Self::Segment(ends) => bounding_box(ends),
            Self::Ellipse { centre, radii } => [-1.0, 1.0].map(|sign| along(centre, sign, radii)),
        }
    }

    pub(super) fn distance(self, point: Point) -> f64 {
        match self {
            Self::Segment(ends) => segment_distance(ends, point),
            Self::Ellipse { .. } => self.height(point).abs(),
        }
    }

    /// How far a point lies to the right of the whole line, or outside the ellipse. Away from an ellipse only the sign is exact.
    pub(super) fn height(self, point: Point) -> f64 {
        match self {
            Self::Segment([p, q]) => cross(difference(point, p), unit(difference(q, p))),
            Self::Ellipse { centre, radii: [a, b] } => {
                let [x, y] = difference(point, centre);
                let (size, slope) = ((x / a).hypot(y / b), (x / a / a).hypot(y / b / b));
                if size > 0.0 { (size - 1.0) * size / slope } else { -a.min(b) }
            }
        }
    }

    fn is_oval(self) -> bool {
        matches!(self, Self::Ellipse { radii: [a, b], .. } if a != b)
    }

    /// The points where two curves cross or touch, and the ends of a stretch that they share.
    pub(super) fn meetings(self, other: Self, tolerance: f64) -> Vec<Point> {
        let on_both = |&point: &Point| self.distance(point).max(other.distance(point)) <= tolerance;
        let ends = [self, other].into_iter().flat_map(|curve| match curve {
            Self::Segment(ends) => ends.to_vec(),
            Self::Ellipse { .. } => Vec::new(),
        });
        let mut points: Vec<Point> = ends.filter(on_both).collect();
        match (self, other) {
            (Self::Segment(_), Self::Segment(_)) if !points.is_empty() => {}
            _ => points.extend(crossings(self, other, tolerance).into_iter().filter(on_both)),
        }
        points
    }
}

/// Where the whole lines and ellipses cross, or else come closest.
fn crossings(first: Curve, second: Curve, tolerance: f64) -> Vec<Point> {
    // The ends of the chord of a circle through `foot`; `depth` is how far the curves overlap.
    let chord = |foot: Point, direction: Point, half_squared: f64, depth: f64| {
        if depth <= tolerance {
            return vec![foot];
        }
        [-1.0, 1.0].map(|sign| along(foot, sign * half_squared.sqrt(), direction)).to_vec()
    };
    match (first, second) {
        _ if first.is_oval() => searched(first, second, tolerance),
        _ if second.is_oval() => searched(second, first, tolerance),
        (Curve::Segment([p, q]), Curve::Segment([r, s])) => {
            let (u, v) = (difference(q, p), difference(s, r));
            let t = cross(difference(r, p), v) / cross(u, v);
            if t.is_finite() { vec![along(p, t, u)] } else { Vec::new() }
        }
        (line @ Curve::Segment([p, q]), Curve::Ellipse { centre, radii: [radius, _] })
        | (Curve::Ellipse { centre, radii: [radius, _] }, line @ Curve::Segment([p, q])) => {
            let foot = line.at(line.parameter(centre));
            let gap = distance(foot, centre);
            chord(foot, unit(difference(q, p)), radius * radius - gap * gap, radius - gap)
        }
        (
            Curve::Ellipse { centre: c, radii: [r, _] },
            Curve::Ellipse { centre: d, radii: [s, _] },
        ) => {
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

/// The same along an ellipse that is no circle. Between two turns of its height over the other curve it crosses once at most.
fn searched(ellipse: Curve, other: Curve, tolerance: f64) -> Vec<Point> {
    let (height, step) = (|t: f64| other.height(ellipse.at(t)), 1.0 / STEPS as f64);
    let slope = |t: f64| height(t + 1e-7) - height(t - 1e-7);
    let root = |of: &dyn Fn(f64) -> f64, ends: [f64; 2]| {
        let halve = |[low, high]: [f64; 2], _| match 0.5 * (low + high) {
            middle if (of(middle) > 0.0) == (of(low) > 0.0) => [middle, high],
            middle => [low, middle],
        };
        ((of(ends[0]) > 0.0) != (of(ends[1]) > 0.0)).then(|| (0..60).fold(ends, halve)[0])
    };
    let turns = Vec::from_iter(
        (0..STEPS).filter_map(|i| root(&slope, [0.3, 1.3].map(|it| (i as f64 + it) * step))),
    );
    let touches = |t: f64| height(t).abs() <= tolerance;
    let next = turns.iter().copied().skip(1).chain(turns.first().map(|it| it + 1.0));
    let meeting = |(&from, to): (&f64, f64)| match touches(from) {
        true => Some(from),
        false => root(&height, [from, to]).filter(|_| !touches(to)),
    };
    turns.iter().zip(next).filter_map(meeting).map(|t| ellipse.at(t)).collect()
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
