//! The line, plane or space in which some points lie.

pub(crate) type Point = [f64; 3];

const AXES: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
/// Points are flat if they are thinner than this share of their size, which allows for mesh files
/// that keep seven digits.
const FLATNESS: f64 = 1e-6;
/// The cosine and sine of the angle between the axes and the cuts that make clusters.
///
/// Cuts along the axes would line the centroids up with the rows of a structured mesh and with the
/// creases of the separable kernel, and their errors would add instead of averaging out.
const TILT: [f64; 2] = [0.850_650_808_352_04, 0.525_731_112_119_133_6];

/// One to three orthonormal directions, which are coordinate axes where that is possible.
#[derive(Clone, Debug)]
pub(crate) struct Span(Vec<Point>);

impl Span {
    /// The directions in which the points differ, filled up with axes to at least `least` of them.
    pub(crate) fn of(points: &[Point], least: usize) -> Self {
        let offsets = || points.iter().map(|point| [0, 1, 2].map(|k| point[k] - points[0][k]));
        let extents = [0, 1, 2].map(|k| offsets().map(|x| x[k].abs()).fold(0.0, f64::max));
        let size = extents.into_iter().fold(f64::MIN_POSITIVE, f64::max);
        // Gram-Schmidt, each time on the point that lies farthest from the span so far.
        let mut span = Self(Vec::new());
        while span.len() < 3 && span.add_farthest(offsets().map(|x| x.map(|x| x / size))) {}
        let axes: Vec<_> = (0..3).filter(|&k| extents[k] > FLATNESS * size).collect();
        if axes.len() <= span.len() {
            span = Self(axes.into_iter().map(|axis| AXES[axis]).collect());
        }
        while span.len() < least && span.add_farthest(AXES.into_iter()) {}
        span
    }

    /// Adds the direction to the vector that lies farthest outside, unless all lie within.
    fn add_farthest(&mut self, vectors: impl Iterator<Item = Point>) -> bool {
        let outside = vectors.map(|vector| self.outside(vector));
        let farthest = outside.fold([0.0; 3], |a, b| if dot(b, b) > dot(a, a) { b } else { a });
        let distance = dot(farthest, farthest).sqrt();
        if distance > FLATNESS {
            self.0.push(farthest.map(|x| x / distance));
        }
        distance > FLATNESS
    }

    /// The part of a vector that is orthogonal to the span.
    fn outside(&self, vector: Point) -> Point {
        self.0.iter().fold(vector, |rest, &unit| combine(1.0, rest, -dot(rest, unit), unit))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The coordinate axes along which its points can differ.
    pub(crate) fn axes(&self) -> Vec<usize> {
        (0..3).filter(|&axis| self.0.iter().any(|direction| direction[axis] != 0.0)).collect()
    }

    /// Whether it is spanned by coordinate axes.
    pub(crate) fn is_aligned(&self) -> bool {
        self.axes().len() == self.len()
    }

    /// The span once each coordinate is divided by its `unit`, and the length, area or volume that
    /// becomes 1 by that.
    pub(crate) fn scaled(&self, unit: [f64; 3]) -> (Self, f64) {
        if self.is_aligned() {
            return (self.clone(), self.axes().into_iter().map(|axis| unit[axis]).product());
        }
        let (mut span, mut measure) = (Self(Vec::new()), 1.0);
        for direction in &self.0 {
            let rest = span.outside([0, 1, 2].map(|k| direction[k] / unit[k]));
            let length = rest[0].hypot(rest[1]).hypot(rest[2]);
            span.0.push(rest.map(|x| x / length));
            measure /= length;
        }
        (span, measure)
    }

    /// Orthonormal directions within the span that are oblique to its own.
    pub(crate) fn tilted(&self) -> Vec<Point> {
        let ([cos, sin], mut directions) = (TILT, self.0.clone());
        let turns: &[usize] = [&[][..], &[0], &[0, 1, 0]][self.len() - 1];
        for &k in turns {
            let [a, b] = [directions[k], directions[k + 1]];
            [directions[k], directions[k + 1]] =
                [combine(cos, a, sin, b), combine(-sin, a, cos, b)];
        }
        directions
    }
}

pub(crate) fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// s a + t b
fn combine(s: f64, a: Point, t: f64, b: Point) -> Point {
    [0, 1, 2].map(|k| s * a[k] + t * b[k])
}
