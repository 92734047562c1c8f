//! The decompositions by the system's OpenBLAS.

use ndarray::{Array1, Array2, ShapeBuilder};
use ndarray_linalg::{Eig, EighInto, JobSvd, QRInto, SVDDCInto, UPLO};
use num_complex::Complex64;

use super::{Pairs, View};
use crate::Error;
use crate::dense::multiply::adjoint;

#[allow(unsafe_code, reason = "declares nothing; it only links the library")]
#[link(name = "openblas")]
unsafe extern "C" {}

/// LAPACK would read a row-major Hermitian matrix as its conjugate.
fn column_major(a: View) -> Array2<Complex64> {
    Array2::from_shape_fn(a.dim().f(), |index| a[index])
}

pub(super) fn qr(a: View) -> Result<(Array2<Complex64>, Array2<Complex64>), Error> {
    column_major(a).qr_into().map_err(|_| Error::Decomposition("QR"))
}

pub(super) fn triangular_factor(a: View) -> Result<Array2<Complex64>, Error> {
    Ok(qr(a)?.1)
}

pub(super) fn right_singular_pairs(a: View) -> Result<Pairs, Error> {
    match column_major(a).svddc_into(JobSvd::Some) {
        Ok((_, values, Some(rows))) => Ok((values, adjoint(rows.view()))),
        _ => Err(Error::Decomposition("singular value")),
    }
}

pub(super) fn ascending_eigenpairs(a: View) -> Result<Pairs, Error> {
    column_major(a).eigh_into(UPLO::Lower).map_err(|_| Error::Decomposition("eigenvalue"))
}

pub(super) fn general_eigenpairs(a: View) -> Result<(Array1<Complex64>, Array2<Complex64>), Error> {
    column_major(a).eig().map_err(|_| Error::Decomposition("eigenvalue"))
}
