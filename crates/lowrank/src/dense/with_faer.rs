//! The decompositions in pure Rust.

use ndarray::{Array1, Array2};
use num_complex::Complex64;

use super::{Pairs, View, borrow, to_array};
use crate::Error;

pub(super) fn qr(a: View) -> Result<(Array2<Complex64>, Array2<Complex64>), Error> {
    let qr = borrow(a).qr();
    Ok((to_array(qr.compute_thin_Q().as_ref()), to_array(qr.thin_R())))
}

pub(super) fn triangular_factor(a: View) -> Result<Array2<Complex64>, Error> {
    Ok(to_array(borrow(a).qr().thin_R()))
}

pub(super) fn right_singular_pairs(a: View) -> Result<Pairs, Error> {
    let svd = borrow(a).thin_svd().map_err(|_| Error::Decomposition("singular value"))?;
    Ok((svd.S().column_vector().iter().map(|s| s.re).collect(), to_array(svd.V())))
}

pub(super) fn ascending_eigenpairs(a: View) -> Result<Pairs, Error> {
    let eigen = borrow(a).self_adjoint_eigen(faer::Side::Lower);
    let eigen = eigen.map_err(|_| Error::Decomposition("eigenvalue"))?;
    Ok((eigen.S().column_vector().iter().map(|s| s.re).collect(), to_array(eigen.U())))
}

pub(super) fn general_eigenpairs(a: View) -> Result<(Array1<Complex64>, Array2<Complex64>), Error> {
    let eigen = borrow(a).eigen().map_err(|_| Error::Decomposition("eigenvalue"))?;
    Ok((eigen.S().column_vector().iter().copied().collect(), to_array(eigen.U())))
}
