//! Moments of an expansion.
//!
//! The basis is orthonormal and begins with the constant, so E u = x₀ and
//! E|u − E u|² = Σ_{α≠0} |x_α|². That sum of squares never involves the mean: it cannot be
//! negative, and loses nothing when the mean is far larger than the spread.

use faer::Mat;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, aview2};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::error::expect_count;
use crate::partial_variance::{multiply_into, partial_variances, to_faer};
use crate::{Basis, Error};

/// Points whose basis values are held at once by one thread.
const POINT_BLOCK: usize = 64;

/// J complex random quantities u_j(ξ) = Σ_p X_jp ψ_p(ξ), with X = U Vᵀ.
///
/// It borrows the factors and never forms X.
#[derive(Clone, Copy, Debug)]
pub struct Expansion<'a> {
    pub(crate) basis: &'a Basis,
    left: ArrayView2<'a, Complex64>,
    right: ArrayView2<'a, Complex64>,
}

impl<'a> Expansion<'a> {
    /// The expansion with X = U Vᵀ (a plain transpose), from U of size J × r and V of size P × r.
    ///
    /// The factors need not be orthonormal, and r may be zero.
    pub fn new<'u: 'a, 'v: 'a>(
        basis: &'a Basis,
        left: ArrayView2<'u, Complex64>,
        right: ArrayView2<'v, Complex64>,
    ) -> Result<Self, Error> {
        expect_count("chaos coefficients", basis.term_count(), right.nrows())?;
        expect_count("columns in the right factor", left.ncols(), right.ncols())?;
        Ok(Self { basis, left: left.reborrow(), right: right.reborrow() })
    }

    /// A single quantity (J = 1), from its P coefficients.
    pub fn scalar<'v: 'a>(
        basis: &'a Basis,
        coefficients: ArrayView1<'v, Complex64>,
    ) -> Result<Self, Error> {
        Self::new(basis, aview2(&[[Complex64::ONE]]), coefficients.insert_axis(Axis(1)))
    }

    /// E u_j for each quantity.
    pub fn mean(&self) -> Array1<Complex64> {
        self.left.dot(&self.right.row(0))
    }

    /// E|u_j − E u_j|² for each quantity.
    pub fn variance(&self) -> Array1<f64> {
        self.partial_variances(&[self.random_terms()]).remove_axis(Axis(1))
    }

    /// The J × (Q + 1) array whose column d is the variance held by the terms of total degree d.
    ///
    /// Column 0 is zero. How fast the columns fall shows whether the degree is high enough.
    pub fn variance_by_degree(&self) -> Array2<f64> {
        let terms = |d| self.basis.terms_below(d).max(1)..self.basis.terms_below(d + 1);
        let sets: Vec<_> = (0..=self.basis.degree()).map(|d| terms(d).collect()).collect();
        self.partial_variances(&sets)
    }

    /// The J × S array of realisations at S points ξ, given as the rows of `points`.
    pub fn evaluate(&self, points: ArrayView2<f64>) -> Result<Array2<Complex64>, Error> {
        expect_count("variables in a point", self.basis.variable_count(), points.ncols())?;
        let (left, right) = (to_faer(self.left), to_faer(self.right));
        let mut values = Array2::zeros((left.nrows(), points.nrows()));
        let blocks = values.axis_chunks_iter_mut(Axis(1), POINT_BLOCK).into_par_iter();
        blocks.zip(points.axis_chunks_iter(Axis(0), POINT_BLOCK)).try_for_each(
            |(mut values, points)| {
                let mut psi = Mat::zeros(right.nrows(), points.nrows());
                for (s, point) in points.outer_iter().enumerate() {
                    let terms = self.basis.evaluate(&point.to_vec())?;
                    psi.col_as_slice_mut(s).iter_mut().zip(terms).for_each(|(z, x)| *z = x.into());
                }
                let mut weights = Mat::zeros(right.ncols(), points.nrows());
                multiply_into(weights.as_mut(), right.transpose(), psi.as_ref());
                let mut block = Mat::zeros(left.nrows(), points.nrows());
                multiply_into(block.as_mut(), left.as_ref(), weights.as_ref());
                values.indexed_iter_mut().for_each(|(entry, value)| *value = block[entry]);
                Ok(())
            },
        )?;
        Ok(values)
    }

    pub(crate) fn random_terms(&self) -> Vec<usize> {
        (1..self.basis.term_count()).collect()
    }

    pub(crate) fn partial_variances(&self, sets: &[Vec<usize>]) -> Array2<f64> {
        partial_variances(self.left, self.right, sets)
    }
}
