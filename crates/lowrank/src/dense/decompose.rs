//! QR, singular value and eigenvalue decompositions, by `faer` or by LAPACK.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::linalg::solvers::DenseSolveCore;
use faer::perm::PermRef;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use ndarray_linalg::Scalar;
use num_complex::Complex64;
use rayon::prelude::*;

use super::views::{borrow, borrow_mut, to_array};
use crate::Error;

#[cfg(not(feature = "lapack"))]
#[path = "with_faer.rs"]
mod backend;
#[cfg(feature = "lapack")]
#[path = "with_lapack.rs"]
mod backend;

type View<'a> = ArrayView2<'a, Complex64>;

/// Values in descending order, each with its column.
pub(crate) type Pairs = (Array1<f64>, Array2<Complex64>);

/// The thin factors of a = Q R.
pub(crate) fn qr(a: View) -> Result<(Array2<Complex64>, Array2<Complex64>), Error> {
    if a.is_empty() {
        return Ok((Array2::zeros((a.nrows(), 0)), Array2::zeros((0, a.ncols()))));
    }
    backend::qr(a)
}

/// R of a = Q R. Slabs of a tall matrix are reduced in parallel, then their triangles together.
pub(crate) fn triangular_factor(a: View) -> Result<Array2<Complex64>, Error> {
    let rows = (8 * a.ncols()).max(2048);
    if a.is_empty() {
        return Ok(Array2::zeros((0, a.ncols())));
    } else if a.nrows() <= rows {
        return backend::triangular_factor(a);
    }
    let slabs = a.axis_chunks_iter(Axis(0), rows).into_par_iter();
    let triangles: Vec<_> = slabs.map(backend::triangular_factor).collect::<Result<_, _>>()?;
    let views: Vec<_> = triangles.iter().map(|triangle| triangle.view()).collect();
    triangular_factor(ndarray::concatenate(Axis(0), &views).expect("equal widths").view())
}

/// σ and V of the thin decomposition a = U diag(σ) Vᴴ.
pub(crate) fn right_singular_pairs(a: View) -> Result<Pairs, Error> {
    if a.is_empty() {
        return Ok((Array1::zeros(0), Array2::zeros((a.ncols(), 0))));
    }
    check_finite(a)?;
    if a.nrows() > a.ncols() {
        return backend::right_singular_pairs(triangular_factor(a)?.view());
    }
    backend::right_singular_pairs(a)
}

/// The eigenpairs of a Hermitian matrix, in descending order.
///
/// # Errors
/// If an entry is not finite.
pub fn eigenpairs(a: View) -> Result<Pairs, Error> {
    if a.is_empty() {
        return Ok(Pairs::default());
    }
    check_finite(a)?;
    let (values, vectors) = backend::ascending_eigenpairs(a)?;
    Ok((values.slice_move(s![..;-1]), vectors.slice(s![.., ..;-1]).as_standard_layout().to_owned()))
}

/// The eigenvalues of any square matrix, each with its right eigenvector as a column.
///
/// # Errors
/// If an entry is not finite.
pub fn general_eigenpairs(a: View) -> Result<(Array1<Complex64>, Array2<Complex64>), Error> {
    if a.is_empty() {
        return Ok(Default::default());
    }
    check_finite(a)?;
    backend::general_eigenpairs(a)
}

/// a⁻¹, or `None` if a is singular to working precision.
pub fn inverse(a: View) -> Option<Array2<Complex64>> {
    let inverse = to_array(borrow(a).partial_piv_lu().inverse().as_ref());
    let size = |a: View| a.iter().map(|z| z.square()).sum::<f64>().sqrt();
    (size(a) * size(inverse.view()) < 1.0 / f64::EPSILON).then_some(inverse)
}

/// Gaussian elimination with row pivoting, on the calling thread.
#[derive(Debug)]
pub struct Lu {
    factors: Array2<Complex64>,
    /// The order of the rows, and its inverse.
    order: [Vec<usize>; 2],
}

impl Lu {
    /// Factors a square matrix. The solutions of a singular one are not finite.
    pub fn new(mut factors: Array2<Complex64>) -> Self {
        let (size, blocks) = (factors.nrows(), Default::default());
        let [mut forward, mut backward] = [vec![0; size], vec![0; size]];
        let needs = factor::lu_in_place_scratch::<usize, Complex64>(size, size, Par::Seq, blocks);
        // What is factored is the transpose, whose columns lie in order.
        let (matrix, mut buffer) =
            (borrow_mut(factors.view_mut()).transpose_mut(), MemBuffer::new(needs));
        factor::lu_in_place(
            matrix,
            &mut forward,
            &mut backward,
            Par::Seq,
            MemStack::new(&mut buffer),
            blocks,
        );
        Self { factors, order: [forward, backward] }
    }

    /// a⁻¹ b
    pub fn solve(&self, mut b: Array2<Complex64>) -> Array2<Complex64> {
        let (size, lu) = (b.nrows(), borrow(self.factors.view()).transpose());
        let order = PermRef::new_checked(&self.order[0], &self.order[1], size);
        let needs =
            solve::solve_transpose_in_place_scratch::<usize, Complex64>(size, b.ncols(), Par::Seq);
        let (columns, mut buffer) = (borrow_mut(b.view_mut()), MemBuffer::new(needs));
        solve::solve_transpose_in_place(
            lu,
            lu,
            order,
            columns,
            Par::Seq,
            MemStack::new(&mut buffer),
        );
        b
    }
}

fn check_finite(a: View) -> Result<(), Error> {
    if a.iter().all(|z| z.is_finite()) {
        return Ok(());
    }
    Err(Error::NotFinite { what: "the matrix to decompose".to_owned() })
}
