//! A regular lattice around scattered points, onto which their weights are spread.

use ndarray::Array3;
use num_complex::Complex64;

use crate::span::Point;

/// Interpolation along an axis is cubic, through this many levels.
const STENCIL: usize = 4;

/// Equally spaced coordinates along one axis. There is one only if the points do not extend along it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Levels {
    pub(crate) first: f64,
    pub(crate) step: f64,
    pub(crate) count: usize,
}

impl Levels {
    /// Levels from `low` to `high` that are at most `step` apart.
    fn spanning([low, high]: [f64; 2], step: f64) -> Self {
        if low == high {
            return Self { first: low, step: 0.0, count: 1 };
        }
        let count = (((high - low) / step).ceil() as usize).saturating_add(1).max(STENCIL);
        Self { first: low, step: (high - low) / (count - 1) as f64, count }
    }

    /// The first of the levels from which a function is interpolated at x, and Lagrange's weights.
    fn stencil(&self, x: f64) -> (usize, [f64; STENCIL]) {
        if self.count == 1 {
            return (0, [1.0, 0.0, 0.0, 0.0]);
        }
        let position = (x - self.first) / self.step;
        let first = (position as usize).saturating_sub(1).min(self.count - STENCIL);
        let [a, b, c, d] = [0, 1, 2, 3].map(|level| position - (first + level) as f64);
        (first, [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0])
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Lattice(pub(crate) [Levels; 3]);

impl Lattice {
    /// A lattice over a range on each axis, with the `wanted` steps. If that takes more than `most`
    /// points, the shortest steps are lengthened to a common one.
    pub(crate) fn new(ranges: [[f64; 2]; 3], wanted: [f64; 3], most: usize) -> Self {
        let most = most.max(STENCIL.pow(3)) as f64;
        let widest = ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
        let mut shortest = (widest / most).max(f64::MIN_POSITIVE);
        loop {
            let levels = [0, 1, 2].map(|k| Levels::spanning(ranges[k], wanted[k].max(shortest)));
            if levels.iter().map(|it| it.count as f64).product::<f64>() <= most {
                return Self(levels);
            }
            shortest *= 1.05;
        }
    }

    pub(crate) fn shape(&self) -> [usize; 3] {
        self.0.map(|levels| levels.count)
    }

    /// The value at a point of a function that is given on the lattice.
    pub(crate) fn interpolate(&self, values: &Array3<f64>, point: Point) -> f64 {
        let reach = self.shape().map(|count| count.min(STENCIL));
        let [(i, x), (j, y), (k, z)] = [0, 1, 2].map(|axis| self.0[axis].stencil(point[axis]));
        let mut sum = 0.0;
        for (i, x) in (i..).zip(&x[..reach[0]]) {
            for (j, y) in (j..).zip(&y[..reach[1]]) {
                let line = (k..).zip(&z[..reach[2]]).map(|(k, z)| z * values[[i, j, k]]);
                sum += x * y * line.sum::<f64>();
            }
        }
        sum
    }

    /// Weights on the lattice that give a smooth function the same sum as those at the points do.
    pub(crate) fn spread(
        &self,
        weights: impl Iterator<Item = (Point, Complex64)>,
    ) -> Array3<Complex64> {
        let shape @ [_, rows, columns] = self.shape();
        let reach = shape.map(|count| count.min(STENCIL));
        let mut sums = vec![Complex64::ZERO; shape.iter().product()];
        for (point, weight) in weights {
            let [(i, x), (j, y), (k, z)] = [0, 1, 2].map(|axis| self.0[axis].stencil(point[axis]));
            for (i, x) in (i..).zip(&x[..reach[0]]) {
                for (j, y) in (j..).zip(&y[..reach[1]]) {
                    let line = &mut sums[(i * rows + j) * columns + k..][..reach[2]];
                    line.iter_mut().zip(z).for_each(|(sum, z)| *sum += weight * (x * y * z));
                }
            }
        }
        Array3::from_shape_vec(shape, sums).expect("one sum for each point of the lattice")
    }
}
