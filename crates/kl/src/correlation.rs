//! Stationary correlations of length 1, and how their variance is spread over wavenumbers.

use std::f64::consts::PI;

use faer::Mat;

use crate::matern::MaternTable;
use crate::quadrature::Point;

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
        fn fill(rows: &[Point], columns: &[Point], c: impl Fn(f64, f64) -> f64) -> Mat<f64> {
            let mut matrix = Mat::zeros(rows.len(), columns.len());
            for (j, b) in columns.iter().enumerate() {
                for (entry, a) in matrix.col_as_slice_mut(j).iter_mut().zip(rows) {
                    *entry = c(a[0] - b[0], a[1] - b[1]);
                }
            }
            matrix
        }
        // Subnormal numbers would slow the products that follow a hundredfold.
        let decay = |exponent: f64| if exponent < 60.0 { (-exponent).exp() } else { 0.0 };
        match self {
            Self::Exponential => fill(rows, columns, |x, y| decay((x * x + y * y).sqrt())),
            Self::Gaussian => fill(rows, columns, |x, y| decay((x * x + y * y) / 2.0)),
            Self::Matern(table) => fill(rows, columns, |x, y| table.at(x * x + y * y)),
            Self::SeparableExponential => fill(rows, columns, |x, y| decay(x.abs() + y.abs())),
        }
    }

    /// The share of the variance at wavenumbers up to κ: 1 − (1 + κ²/2ν)^{−ν} for Matérn's family.
    ///
    /// The separable kernel is taken as the exponential with the same mean slope at zero.
    fn variance_below(&self, wavenumber: f64) -> f64 {
        let matern = |nu: f64, kappa: f64| nu * (kappa * kappa / (2.0 * nu)).ln_1p();
        let exponent = match self {
            Self::Exponential => matern(0.5, wavenumber),
            Self::Gaussian => wavenumber * wavenumber / 2.0,
            Self::Matern(table) => matern(table.smoothness(), wavenumber),
            Self::SeparableExponential => matern(0.5, wavenumber * PI / 4.0),
        };
        -(-exponent).exp_m1()
    }

    /// What stands for c(0) = 1 in a quadrature rule whose cell has this area, h².
    ///
    /// By Poisson's formula a lattice adds the spectrum at its reciprocal points to every
    /// eigenvalue, an error of order h³ for the exponential. That sum is the variance above
    /// κ = 4.37/h at ν = ½, 4.54/h at ν = 1 and 4.67/h at ν = 3/2. Leaving it out of the diagonal
    /// cancels the error, and leaves a smooth kernel as it is.
    pub(crate) fn within_cell(&self, area: f64) -> f64 {
        self.variance_below(4.4 / area.sqrt())
    }

    /// A bound on the variance that so many modes capture on a domain of this area.
    ///
    /// By Berezin's inequality they hold no more than the wavenumbers up to √(4π modes / area).
    pub(crate) fn most_captured(&self, modes: usize, area: f64) -> f64 {
        match self {
            Self::SeparableExponential => 1.0,
            _ => self.variance_below((4.0 * PI * modes as f64 / area).sqrt()),
        }
    }
}
