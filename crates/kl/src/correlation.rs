//! Stationary correlations of length 1, and how their variance is spread over wavenumbers.

use std::f64::consts::PI;

use faer::Mat;

use crate::matern::MaternTable;
use crate::span::Point;
use crate::spectral;

#[derive(Clone, Debug)]
pub(crate) enum Correlation {
    Exponential,
    Gaussian,
    Matern(MaternTable),
    SeparableExponential,
}

impl Correlation {
    /// The matrix of correlations between two sets of points.
    pub(crate) fn between(&self, rows: &[Point], columns: &[Point]) -> Mat<f64> {
        // Most domains lie in the xy-plane, and their loops need not look at z.
        if rows.iter().chain(columns).all(|point| point[2] == 0.0) {
            self.tabulate::<2>(rows, columns)
        } else {
            self.tabulate::<3>(rows, columns)
        }
    }

    /// The same, from the first `AXES` coordinates.
    fn tabulate<const AXES: usize>(&self, rows: &[Point], columns: &[Point]) -> Mat<f64> {
        fn fill(rows: &[Point], columns: &[Point], c: impl Fn(&Point, &Point) -> f64) -> Mat<f64> {
            let mut matrix = Mat::zeros(rows.len(), columns.len());
            for (j, b) in columns.iter().enumerate() {
                for (entry, a) in matrix.col_as_slice_mut(j).iter_mut().zip(rows) {
                    *entry = c(a, b);
                }
            }
            matrix
        }
        let square = |a: &Point, b: &Point| (0..AXES).map(|k| (a[k] - b[k]).powi(2)).sum::<f64>();
        let taxicab = |a: &Point, b: &Point| (0..AXES).map(|k| (a[k] - b[k]).abs()).sum::<f64>();
        // Subnormal numbers would slow the products that follow a hundredfold.
        let decay = |exponent: f64| if exponent < 60.0 { (-exponent).exp() } else { 0.0 };
        match self {
            Self::Exponential => fill(rows, columns, |a, b| decay(square(a, b).sqrt())),
            Self::Gaussian => fill(rows, columns, |a, b| decay(square(a, b) / 2.0)),
            Self::Matern(table) => fill(rows, columns, |a, b| table.at(square(a, b))),
            Self::SeparableExponential => fill(rows, columns, |a, b| decay(taxicab(a, b))),
        }
    }

    /// The share of the variance at wavenumbers up to κ.
    ///
    /// The separable kernel is taken as the exponential with the same mean slope at zero.
    fn variance_below(&self, wavenumber: f64, dimension: usize) -> f64 {
        let (wavenumber, smoothness) = match self {
            Self::Exponential => (wavenumber, 0.5),
            Self::Gaussian => (wavenumber, f64::INFINITY),
            Self::Matern(table) => (wavenumber, table.smoothness()),
            Self::SeparableExponential => {
                (wavenumber * [1.0, PI / 4.0, 2.0 / 3.0][dimension - 1], 0.5)
            }
        };
        spectral::variance_below(wavenumber, smoothness, dimension)
    }

    /// A wavenumber above which at most this share of the variance lies in the plane. It is infinite
    /// if none up to 10⁹ is high enough.
    pub(crate) fn bandwidth(&self, share: f64) -> f64 {
        let mut wavenumbers = (0..=217).map(|step| 1.1_f64.powi(step));
        let found = wavenumbers.find(|&kappa| 1.0 - self.variance_below(kappa, 2) <= share);
        found.unwrap_or(f64::INFINITY)
    }

    /// What stands for c(0) = 1 in a quadrature rule of spacing h in d dimensions.
    ///
    /// By Poisson's formula a lattice adds the spectrum at its reciprocal points to every
    /// eigenvalue, an error of order h^{d+1} for the exponential. In the plane that sum is the
    /// variance above κ = 4.37/h at ν = ½, 4.54/h at ν = 1 and 4.67/h at ν = 3/2. At ν = ½ it is
    /// that above 12/πh on a line, and above 4.78/h in space. Leaving it out of the diagonal
    /// cancels the error, and leaves a smooth kernel as it is.
    pub(crate) fn within_cell(&self, spacing: f64, dimension: usize) -> f64 {
        self.variance_below([3.82, 4.4, 4.8][dimension - 1] / spacing, dimension)
    }

    /// A bound on the variance that so many modes capture on a flat domain of this measure.
    ///
    /// By Berezin's inequality they hold no more than the wavenumbers in a ball whose volume is
    /// (2π)^d modes / measure.
    pub(crate) fn most_captured(&self, modes: usize, measure: f64, dimension: usize) -> f64 {
        let radius = match dimension {
            1 => PI * modes as f64 / measure,
            2 => (4.0 * PI * modes as f64 / measure).sqrt(),
            _ => (6.0 * PI * PI * modes as f64 / measure).cbrt(),
        };
        match self {
            Self::SeparableExponential => 1.0,
            _ => self.variance_below(radius, dimension),
        }
    }
}
