//! The small dense matrices on which the theory is checked.

use anyhow::{Result, anyhow};
use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use num_complex::Complex64;
use sprs::CsMat;

pub(super) type Matrix = Mat<Complex64>;

pub(super) fn dense<T: Copy + Into<Complex64>>(sparse: &CsMat<T>) -> Matrix {
    let mut matrix = Mat::zeros(sparse.rows(), sparse.cols());
    sparse.iter().for_each(|(&value, position)| matrix[position] = value.into());
    matrix
}

pub(super) fn identity(size: usize) -> Matrix {
    Mat::identity(size, size)
}

pub(super) fn relative_error(found: &Matrix, exact: &Matrix) -> f64 {
    (found - exact).norm_l2() / exact.norm_l2()
}

pub(super) fn no_eigenvalues(error: faer::linalg::evd::EvdError) -> anyhow::Error {
    anyhow!("an eigenvalue problem failed: {error:?}")
}

/// A = V Λ V⁻¹, through which any function of A is taken.
pub(super) struct Diagonalised {
    pub(super) values: Vec<Complex64>,
    vectors: Matrix,
    inverse: Matrix,
}

impl Diagonalised {
    pub(super) fn new(matrix: &Matrix) -> Result<Self> {
        let eigen = matrix.eigen().map_err(no_eigenvalues)?;
        Ok(Self {
            values: eigen.S().column_vector().iter().copied().collect(),
            vectors: eigen.U().to_owned(),
            inverse: eigen.U().partial_piv_lu().inverse(),
        })
    }

    /// f(A) B.
    pub(super) fn apply(&self, f: impl Fn(Complex64) -> Complex64, b: &Matrix) -> Matrix {
        let factors: Vec<_> = self.values.iter().map(|&value| f(value)).collect();
        let modes = &self.inverse * b;
        &self.vectors * Mat::from_fn(b.nrows(), b.ncols(), |i, j| factors[i] * modes[(i, j)])
    }
}

/// μ_min, the smallest imaginary part.
pub(super) fn lowest_height(eigenvalues: &[Complex64]) -> f64 {
    eigenvalues.iter().map(|value| value.im).fold(f64::INFINITY, f64::min)
}
