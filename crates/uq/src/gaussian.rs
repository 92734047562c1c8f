//! Normal distributions in several dimensions.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use rand::Rng;
use rand_distr::StandardNormal;

/// A pivot within this share of its diagonal entry is zero.
const ROUNDING: f64 = 1e-12;

/// The distribution of μ + L e, where e is standard normal and L is lower triangular.
#[derive(Clone, Debug, PartialEq)]
pub struct Gaussian {
    mean: Array1<f64>,
    factor: Array2<f64>,
}

impl Gaussian {
    /// Independent variables of mean 0 and variance 1.
    pub fn standard(dimension: usize) -> Self {
        Self { mean: Array1::zeros(dimension), factor: Array2::eye(dimension) }
    }

    /// The one of mean 0 with this covariance, which may be singular.
    ///
    /// # Errors
    /// If no distribution has it: the number of the first variable that is at odds with those before it.
    pub(crate) fn centred(covariance: ArrayView2<'_, f64>) -> Result<Self, usize> {
        let size = covariance.nrows();
        let mut factor = Array2::<f64>::zeros((size, size));
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let rest = covariance[[i, j]] - factor.slice(s![i, ..j]).dot(&factor.slice(s![j, ..j]));
            let scale = (covariance[[i, i]] * covariance[[j, j]]).sqrt();
            factor[[i, j]] = match (i == j, factor[[j, j]]) {
                (true, _) if rest > ROUNDING * scale => rest.sqrt(),
                (false, pivot) if pivot > 0.0 => rest / pivot,
                _ if rest.abs() <= ROUNDING.sqrt() * scale => 0.0,
                _ => return Err(i),
            };
        }
        Ok(Self { mean: Array1::zeros(size), factor })
    }

    /// The one with the mean of some rows, and so many times their spread.
    ///
    /// # Panics
    /// If there is no row, or one is not finite.
    pub fn fitted(rows: ArrayView2<'_, f64>, widening: f64) -> Self {
        let mean = rows.mean_axis(Axis(0)).expect("there is a row");
        let centred = (&rows - &mean) * widening;
        let mut covariance = centred.t().dot(&centred) / rows.nrows() as f64;
        // Rows that lie in a plane still give a density.
        covariance.diag_mut().mapv_inplace(|it| it * (1.0 + 1e-9) + 1e-24);
        Self { mean, ..Self::centred(covariance.view()).expect("a sum of squares is positive") }
    }

    /// So many independent rows.
    pub fn draws(&self, count: usize, generator: &mut impl Rng) -> Array2<f64> {
        standard_normal((count, self.mean.len()), generator).dot(&self.factor.t()) + &self.mean
    }

    /// μ + L e.
    pub(crate) fn coloured(&self, e: ArrayView1<'_, f64>) -> Array1<f64> {
        self.factor.dot(&e) + &self.mean
    }

    /// The e of a point. It is 0 in a direction that has no spread.
    pub(crate) fn whitened(&self, point: ArrayView1<'_, f64>) -> Array1<f64> {
        let mut e = &point - &self.mean;
        for (i, row) in self.factor.outer_iter().enumerate() {
            let rest = e[i] - row.slice(s![..i]).dot(&e.slice(s![..i]));
            e[i] = if row[i] > 0.0 { rest / row[i] } else { 0.0 };
        }
        e
    }

    /// The logarithm of the density, less a constant.
    pub(crate) fn log_density(&self, point: ArrayView1<'_, f64>) -> f64 {
        let e = self.whitened(point);
        -0.5 * e.dot(&e)
    }
}

pub(crate) fn standard_normal(shape: (usize, usize), generator: &mut impl Rng) -> Array2<f64> {
    Array2::from_shape_simple_fn(shape, || generator.sample(StandardNormal))
}

/// Φ.
pub(crate) fn cumulative(x: f64) -> f64 {
    0.5 * libm::erfc(-x / std::f64::consts::SQRT_2)
}
