//! Lemma 3.3: the inverse as a short sum of exponentials.
//!
//! If the spectrum of A lies above the line Im z = μ > 0, then A⁻¹ = −i ∫₀^∞ e^{iAt} dt. Sinc
//! quadrature with step h = π/√k, nodes tⱼ = asinh e^{jh} and weights wⱼ = h/√(1 + e^{−2jh}) gives
//!
//! A⁻¹ ≈ −i Σⱼ (2wⱼ/μ) exp(2i tⱼ A/μ), j = −k … k.
//!
//! The paper prints this sum without its two factors i.

use std::f64::consts::PI;

use anyhow::Result;
use faer::Mat;
use faer::linalg::solvers::Solve;
use num_complex::Complex64;

use super::dense::{Diagonalised, Matrix, identity, lowest_height, relative_error};

/// 1/z ≈ Σ weight · exp(rate · z).
pub(super) struct SincSum {
    /// (weight, rate).
    terms: Vec<(Complex64, Complex64)>,
}

impl SincSum {
    pub(super) fn new(k: i32, mu_min: f64) -> Self {
        let (h, scale) = (PI / f64::from(k).sqrt(), Complex64::new(0.0, 2.0 / mu_min));
        let term = |j: i32| {
            let growth = (f64::from(j) * h).exp();
            (-scale * h / growth.recip().hypot(1.0), scale * growth.asinh())
        };
        Self { terms: (-k..=k).map(term).collect() }
    }

    pub(super) fn reciprocal(&self, z: Complex64) -> Complex64 {
        self.terms.iter().map(|(weight, rate)| weight * (rate * z).exp()).sum()
    }
}

/// The largest relative error on a grid over the strip [−2, 2] × i[1, 3].
pub(super) fn strip_error(k: i32) -> f64 {
    let sum = SincSum::new(k, 1.0);
    let grid = (-20..=20).flat_map(|x| (10..=30).map(move |y| Complex64::new(x.into(), y.into())));
    grid.map(|z| (sum.reciprocal(0.1 * z) * 0.1 * z - 1.0).norm()).fold(0.0, f64::max)
}

/// (A₁ ⊗ I + I ⊗ A₂) x = b₁ ⊗ b₂, for which each term of the sum is a product of two vectors.
pub(super) struct TwoDirections {
    directions: [(Diagonalised, Matrix); 2],
    exact: Matrix,
}

impl TwoDirections {
    pub(super) fn new((a1, b1): (Matrix, Matrix), (a2, b2): (Matrix, Matrix)) -> Result<Self> {
        let sum = a1.kron(identity(a2.nrows())) + identity(a1.nrows()).kron(&a2);
        let exact = sum.partial_piv_lu().solve(b1.kron(&b2));
        Ok(Self {
            directions: [(Diagonalised::new(&a1)?, b1), (Diagonalised::new(&a2)?, b2)],
            exact,
        })
    }

    /// The relative error of the solution of tensor rank 2k + 1.
    pub(super) fn error(&self, k: i32) -> f64 {
        let mu_min = self.directions.iter().map(|(a, _)| lowest_height(&a.values)).sum();
        let mut x: Matrix = Mat::zeros(self.exact.nrows(), 1);
        for (weight, rate) in SincSum::new(k, mu_min).terms {
            let [(a1, b1), (a2, b2)] = &self.directions;
            x += a1
                .apply(|z| weight * (rate * z).exp(), b1)
                .kron(a2.apply(|z| (rate * z).exp(), b2));
        }
        relative_error(&x, &self.exact)
    }
}
