//! Operations on the small dense matrices of a port.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};
use num_complex::Complex64;

pub(super) type Matrix = Mat<Complex64>;

pub(super) fn adjoint(matrix: &Matrix) -> Matrix {
    Mat::from_fn(matrix.ncols(), matrix.nrows(), |i, j| matrix[(j, i)].conj())
}

pub(super) fn transpose(matrix: &Matrix) -> Matrix {
    Mat::from_fn(matrix.ncols(), matrix.nrows(), |i, j| matrix[(j, i)])
}

pub(super) fn columns(matrix: &Matrix, chosen: &[usize]) -> Matrix {
    Mat::from_fn(matrix.nrows(), chosen.len(), |i, j| matrix[(i, chosen[j])])
}

pub(super) fn rows(matrix: &Matrix, chosen: &[usize]) -> Matrix {
    Mat::from_fn(chosen.len(), matrix.ncols(), |i, j| matrix[(chosen[i], j)])
}

/// The matrix with each entry multiplied by a function of its row and column.
pub(super) fn scaled(matrix: &Matrix, factor: impl Fn(usize, usize) -> Complex64) -> Matrix {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] * factor(i, j))
}

/// xᴴ y, for column `j` of each.
pub(super) fn inner(x: &Matrix, y: &Matrix, j: usize) -> Complex64 {
    (0..x.nrows()).map(|i| x[(i, j)].conj() * y[(i, j)]).sum()
}

pub(super) fn is_finite(matrix: &Matrix) -> bool {
    (0..matrix.ncols()).all(|j| matrix.col_as_slice(j).iter().all(|z| z.is_finite()))
}

/// A⁻¹ B.
pub(super) fn solve(a: &Matrix, b: &Matrix) -> Matrix {
    a.partial_piv_lu().solve(b)
}

/// A function of the Hermitian part of a square matrix, applied to its eigenvalues.
pub(super) fn hermitian_map(matrix: &Matrix, function: impl Fn(f64) -> f64) -> Option<Matrix> {
    let size = matrix.nrows();
    let part = Mat::from_fn(size, size, |i, j| 0.5 * (matrix[(i, j)] + matrix[(j, i)].conj()));
    let eigen = is_finite(&part).then(|| part.self_adjoint_eigen(Side::Lower).ok())??;
    let vectors = eigen.U().to_owned();
    let result = scaled(&vectors, |_, j| function(eigen.S()[j].re).into()) * adjoint(&vectors);
    is_finite(&result).then_some(result)
}
