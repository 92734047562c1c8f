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
    #[inline]
    fn stencil(&self, x: f64) -> (usize, [f64; STENCIL]) {
        if self.count == 1 {
            return (0, [1.0, 0.0, 0.0, 0.0]);
        }
        let position = (x - self.first) / self.step;
        let first = (position as usize).saturating_sub(1).min(self.count - STENCIL);
        let a = position - first as f64;
        let (b, c, d, sixth) = (a - 1.0, a - 2.0, a - 3.0, 1.0 / 6.0);
        (first, [-sixth * b * c * d, 0.5 * a * c * d, -0.5 * a * b * d, sixth * a * b * c])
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

    /// The values at some points of a function that is given on the lattice.
    pub(crate) fn interpolate(&self, values: &Array3<f64>, points: &[Point]) -> Vec<f64> {
        // Flat axes come first, so that the innermost sum runs along a whole stencil.
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| self.0[axis].count > 1);
        let [planes, rows, columns] = axes.map(|axis| self.0[axis]);
        let values = values.as_standard_layout();
        let values = values.as_slice().expect("row-major");
        let at = |point: &Point| {
            let ((i, x), (j, y)) = (planes.stencil(point[axes[0]]), rows.stencil(point[axes[1]]));
            let ((k, z), mut sums) = (columns.stencil(point[axes[2]]), [0.0; STENCIL]);
            for (i, x) in (i..planes.count).zip(x) {
                for (j, y) in (j..rows.count).zip(y) {
                    let line = &values[(i * rows.count + j) * columns.count + k..];
                    let line = line.first_chunk().copied().unwrap_or([line[0]; STENCIL]);
                    sums = std::array::from_fn(|level| sums[level] + x * y * line[level]);
                }
            }
            sums.iter().zip(z).map(|(sum, z)| sum * z).sum()
        };
        points.iter().map(at).collect()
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
