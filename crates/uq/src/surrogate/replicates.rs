//! The mean and the variance of complex numbers, with the errors that blocks of samples show.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, Zip, s};
use num_complex::Complex64;
use stochelm_sampling::{BLOCKS, Design, Estimate};

/// The means of u − u₀ and of |u − u₀|² over each block (rows), for each number u (columns).
#[derive(Clone, Debug)]
pub(crate) struct Replicates {
    /// u₀, which is near enough to the mean that no digits cancel.
    pub(crate) origin: Array1<Complex64>,
    pub(crate) means: Array2<Complex64>,
    pub(crate) squares: Array2<f64>,
}

impl Replicates {
    pub(crate) fn new(origin: Array1<Complex64>) -> Self {
        let shape = (BLOCKS, origin.len());
        Self { origin, means: Array2::zeros(shape), squares: Array2::zeros(shape) }
    }

    /// Those of some numbers (rows), given at the points of a design.
    pub(crate) fn of(design: &Design, values: ArrayView2<'_, Complex64>) -> Self {
        let (mut replicates, count) =
            (Self::new(values.column(0).to_owned()), design.sample_count());
        (0..count).for_each(|sample| replicates.add(sample, count, values.column(sample)));
        replicates
    }

    /// Adds the sample with this number, of `count` in all.
    pub(crate) fn add(&mut self, number: usize, count: usize, values: ArrayView1<'_, Complex64>) {
        let (block, weight) = (number * BLOCKS / count, BLOCKS as f64 / count as f64);
        let sums = Zip::from(self.means.row_mut(block)).and(self.squares.row_mut(block));
        sums.and(values).and(&self.origin).for_each(|mean, square, value, origin| {
            *mean += weight * (value - origin);
            *square += weight * (value - origin).norm_sqr();
        });
    }

    /// Joins the blocks in pairs, which leaves room for as many samples again.
    pub(crate) fn doubled(&self) -> Self {
        let mut doubled = Self::new(self.origin.clone());
        for first in 0..2 {
            let (half, own) = (s![..BLOCKS / 2, ..], s![first..;2, ..]);
            doubled.means.slice_mut(half).scaled_add(0.5.into(), &self.means.slice(own));
            doubled.squares.slice_mut(half).scaled_add(0.5, &self.squares.slice(own));
        }
        doubled
    }

    /// The same with less scatter. For each number and each block, `controls` holds what is much like the error in
    /// the real part of its mean, in the imaginary part, and in its variance. Each has the expectation 0.
    pub(crate) fn controlled(&self, controls: impl Iterator<Item = [[f64; 3]; BLOCKS]>) -> Self {
        let (mut all, variances) = (self.clone(), self.variances().1);
        for (j, control) in controls.enumerate() {
            let found = |block: usize| {
                [self.means[[block, j]].re, self.means[[block, j]].im, variances[[block, j]]]
            };
            let [re, im, variance] = [0, 1, 2].map(|kind| {
                regressed(std::array::from_fn(|block| [control[block][kind], found(block)[kind]]))
            });
            let shift = Complex64::new(re.iter().sum(), im.iter().sum()) / BLOCKS as f64;
            let lack = variance.iter().sum::<f64>().min(0.0) / BLOCKS as f64;
            for block in 0..BLOCKS {
                let mean = Complex64::new(re[block], im[block]);
                all.means[[block, j]] = mean;
                all.squares[[block, j]] =
                    variance[block] - lack + 2.0 * (shift.conj() * mean).re - shift.norm_sqr();
            }
        }
        all
    }

    /// The means and the variances, and two standard errors of both in a row for each number.
    pub(crate) fn moments(&self) -> ((Array1<Complex64>, Array1<f64>), Array2<f64>) {
        let (shift, variances) = self.variances();
        let mut errors = Array2::zeros((shift.len(), 2));
        let error = |values: Array1<f64>| 2.0 * estimate(values.view()).standard_error;
        let each = Zip::from(errors.rows_mut()).and(self.means.columns()).and(variances.columns());
        each.for_each(|mut errors, means, variances| {
            errors[0] = error(means.mapv(|z| z.re)).hypot(error(means.mapv(|z| z.im)));
            errors[1] = error(variances.to_owned());
        });
        ((shift + &self.origin, variances.sum_axis(Axis(0)) / BLOCKS as f64), errors)
    }

    /// A weighted sum of the variances of the first numbers.
    pub(crate) fn total_variance(&self, weights: &[f64]) -> Estimate {
        let variances = self.variances().1;
        estimate(variances.slice(s![.., ..weights.len()]).dot(&ndarray::aview1(weights)).view())
    }

    /// E u − u₀, and the mean of |u − E u|² over each block.
    fn variances(&self) -> (Array1<Complex64>, Array2<f64>) {
        let shift = self.means.sum_axis(Axis(0)) / BLOCKS as f64;
        let each = Zip::from(&self.squares).and(&self.means).and_broadcast(&shift);
        let variances = each.map_collect(|square, mean, shift: &Complex64| {
            square - 2.0 * (shift.conj() * mean).re + shift.norm_sqr()
        });
        (shift, variances)
    }
}

fn estimate(replicates: ArrayView1<'_, f64>) -> Estimate {
    Estimate::from_replicates(&replicates.to_vec())
}

/// The y of some points (x, y), each moved along the regression line to x = 0.
///
/// Their scatter is widened so that it gives the standard error of that intercept. The slope takes one degree of
/// freedom, and its own error adds about as much again.
fn regressed(points: [[f64; 2]; BLOCKS]) -> [f64; BLOCKS] {
    let count = BLOCKS as f64;
    let [x0, y0] = [0, 1].map(|axis| points.iter().map(|it| it[axis]).sum::<f64>() / count);
    let moment = |axis: usize| {
        points.iter().map(|it| (it[0] - x0) * (it[axis] - [x0, y0][axis])).sum::<f64>()
    };
    let slope = moment(1) / moment(0);
    if !slope.is_finite() {
        return points.map(|[_, y]| y);
    }
    let widening = ((count - 1.0) / (count - 3.0)).sqrt();
    points.map(|[x, y]| y0 - slope * x0 + widening * (y - y0 - slope * (x - x0)))
}
