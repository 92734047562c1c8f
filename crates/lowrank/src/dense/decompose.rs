//! QR, singular value and Hermitian eigenvalue decompositions, by `faer` or by LAPACK.

use faer::linalg::solvers::DenseSolveCore;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use ndarray_linalg::Scalar;
use num_complex::Complex64;
use rayon::prelude::*;

use super::views::{borrow, to_array};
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

/// a⁻¹, or `None` if a is singular to working precision.
pub fn inverse(a: View) -> Option<Array2<Complex64>> {
    let inverse = to_array(borrow(a).partial_piv_lu().inverse().as_ref());
    let size = |a: View| a.iter().map(|z| z.square()).sum::<f64>().sqrt();
    (size(a) * size(inverse.view()) < 1.0 / f64::EPSILON).then_some(inverse)
}

fn check_finite(a: View) -> Result<(), Error> {
    if a.iter().all(|z| z.is_finite()) {
        return Ok(());
    }
    Err(Error::NotFinite { what: "the matrix to decompose".to_owned() })
}
