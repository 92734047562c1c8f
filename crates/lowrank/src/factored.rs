//! Matrices held as a product of two thin factors.

use ndarray::{Array1, Array2, ArrayView2, Axis, Zip};
use num_complex::Complex64;
use rayon::prelude::*;

use crate::Error;
use crate::dense::decompose::{qr, right_singular_pairs, triangular_factor};
use crate::dense::memory::{joined, zeros};
use crate::dense::multiply::{adjoint_product, multiply_into, product, product_add, squared_norm};

/// A J × P matrix X = U Vᵀ, with U of size J × r and V of size P × r.
///
/// The transpose is plain, not conjugate. The factors need not be orthonormal, and r may be zero.
#[derive(Clone, Debug)]
pub struct LowRank {
    // Both are row-major, which the kernels rely on.
    left: Array2<Complex64>,
    right: Array2<Complex64>,
}

impl LowRank {
    /// X = left · rightᵀ.
    ///
    /// # Errors
    /// If the factors differ in their number of columns.
    pub fn new(left: Array2<Complex64>, right: Array2<Complex64>) -> Result<Self, Error> {
        Error::check_shape("the right factor", right.dim(), (right.nrows(), left.ncols()))?;
        Ok(Self::from_factors(left, right))
    }

    pub(crate) fn from_factors(left: Array2<Complex64>, right: Array2<Complex64>) -> Self {
        let row_major = |a: Array2<Complex64>| match a.is_standard_layout() {
            true => a,
            false => a.as_standard_layout().into_owned(),
        };
        Self { left: row_major(left), right: row_major(right) }
    }

    /// The zero matrix, of rank 0.
    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::from_factors(Array2::zeros((rows, 0)), Array2::zeros((columns, 0)))
    }

    /// A full matrix, with the identity as the factor on its shorter side.
    pub fn from_dense(matrix: Array2<Complex64>) -> Self {
        let (rows, columns) = matrix.dim();
        if columns <= rows {
            Self::from_factors(matrix, Array2::eye(columns))
        } else {
            Self::from_factors(Array2::eye(rows), matrix.reversed_axes())
        }
    }

    /// U.
    pub fn left(&self) -> ArrayView2<'_, Complex64> {
        self.left.view()
    }

    /// V.
    pub fn right(&self) -> ArrayView2<'_, Complex64> {
        self.right.view()
    }

    /// (U, V).
    pub fn into_factors(self) -> (Array2<Complex64>, Array2<Complex64>) {
        (self.left, self.right)
    }

    /// r, the number of columns of each factor: an upper bound on the matrix's rank.
    pub fn rank(&self) -> usize {
        self.left.ncols()
    }

    /// (J, P).
    pub fn shape(&self) -> (usize, usize) {
        (self.left.nrows(), self.right.nrows())
    }

    /// All J × P entries.
    pub fn to_dense(&self) -> Array2<Complex64> {
        let mut dense = zeros(self.left.nrows(), self.right.nrows());
        self.add_to(&mut dense, Complex64::ONE);
        dense
    }

    /// The Frobenius norm, accurate even where the factors' columns nearly cancel.
    /// It is NaN if an entry is.
    pub fn norm(&self) -> f64 {
        let (tall, short) = self.tall_and_short();
        if is_identity(short) {
            return squared_norm(tall.to_slice().expect("row-major")).sqrt();
        }
        // With V = Q R, ‖U Vᵀ‖ = ‖U Rᵀ‖.
        let Ok(triangle) = triangular_factor(short) else { return f64::NAN };
        let slabs = tall.axis_chunks_iter(Axis(0), 1024).into_par_iter();
        let parts: Vec<f64> = slabs
            .map(|slab| {
                let mut rows = Array2::zeros((slab.nrows(), triangle.nrows()));
                multiply_into(rows.view_mut(), slab, triangle.t());
                squared_norm(rows.as_slice().expect("row-major"))
            })
            .collect();
        parts.iter().fold(0.0, |sum, part| sum + part).sqrt()
    }

    /// The Frobenius inner product Σ conj(x_ij) y_ij.
    ///
    /// # Errors
    /// If the shapes differ.
    pub fn inner(&self, other: &Self) -> Result<Complex64, Error> {
        Error::check_shape("the second matrix", other.shape(), self.shape())?;
        let left = adjoint_product(self.left(), other.left());
        let right = adjoint_product(self.right(), other.right());
        Ok((left * right).sum())
    }

    /// X + αY. The factors stand side by side, unless the full matrix is smaller than that.
    ///
    /// # Errors
    /// If the shapes differ.
    pub fn add_scaled(&self, alpha: Complex64, other: &Self) -> Result<Self, Error> {
        Error::check_shape("the second matrix", other.shape(), self.shape())?;
        let (rows, columns) = self.shape();
        if self.rank() + other.rank() > rows.min(columns) {
            let mut sum = self.to_dense();
            other.add_to(&mut sum, alpha);
            return Ok(Self::from_dense(sum));
        }
        let scaled = other.right.mapv(|v| alpha * v);
        let left = joined(Axis(1), self.left(), other.left());
        Ok(Self::from_factors(left, joined(Axis(1), self.right(), scaled.view())))
    }

    /// The singular values, largest first; at most [`rank`](Self::rank) of them.
    ///
    /// # Errors
    /// If an entry is not finite.
    pub fn singular_values(&self) -> Result<Array1<f64>, Error> {
        let (tall, short) = self.tall_and_short();
        let core = product(triangular_factor(tall)?.view(), qr(short)?.1.t());
        Ok(right_singular_pairs(core.view())?.0)
    }

    /// The factor with more rows, then the other.
    pub(crate) fn tall_and_short(&self) -> (ArrayView2<'_, Complex64>, ArrayView2<'_, Complex64>) {
        if self.is_tall() { (self.left(), self.right()) } else { (self.right(), self.left()) }
    }

    pub(crate) fn is_tall(&self) -> bool {
        self.left.nrows() >= self.right.nrows()
    }

    fn add_to(&self, dense: &mut Array2<Complex64>, alpha: Complex64) {
        if is_identity(self.right()) {
            Zip::from(dense).and(&self.left).par_for_each(|sum, &u| *sum += alpha * u);
        } else if is_identity(self.left()) {
            dense.scaled_add(alpha, &self.right.t());
        } else {
            product_add(dense.view_mut(), alpha, self.left(), self.right.t());
        }
    }
}

pub(crate) fn is_identity(a: ArrayView2<Complex64>) -> bool {
    let expected = |i, j| if i == j { Complex64::ONE } else { Complex64::ZERO };
    a.is_square() && a.indexed_iter().all(|((i, j), &entry)| entry == expected(i, j))
}
