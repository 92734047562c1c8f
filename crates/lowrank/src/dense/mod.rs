//! Dense products and factorisations on `ndarray` views.

pub(crate) mod decompose;
pub(crate) mod memory;
pub(crate) mod multiply;
pub(crate) mod simd;
mod single;
mod views;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

use crate::Error;

/// The product a·b, on all threads and with the widest SIMD that the processor has.
///
/// # Errors
/// If the inner dimensions differ.
pub fn product(
    a: ArrayView2<Complex64>,
    b: ArrayView2<Complex64>,
) -> Result<Array2<Complex64>, Error> {
    Error::check_shape("the right operand", b.dim(), (a.ncols(), b.ncols()))?;
    Ok(multiply::product(a, b))
}
