//! Zero-copy passage between `ndarray` and `faer`.
#![allow(unsafe_code, reason = "neither library can borrow the other's strided views safely")]

use faer::{MatMut, MatRef};
use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use num_complex::Complex64;

pub(super) fn borrow<T>(a: ArrayView2<'_, T>) -> MatRef<'_, T> {
    let ((rows, columns), strides) = (a.dim(), a.strides());
    // SAFETY: the view vouches for these elements, for the same lifetime.
    unsafe { MatRef::from_raw_parts(a.as_ptr(), rows, columns, strides[0], strides[1]) }
}

pub(super) fn borrow_mut<T>(mut a: ArrayViewMut2<'_, T>) -> MatMut<'_, T> {
    let ((rows, columns), down, across) = (a.dim(), a.strides()[0], a.strides()[1]);
    // SAFETY: as above; the view is consumed, so the access stays exclusive.
    unsafe { MatMut::from_raw_parts_mut(a.as_mut_ptr(), rows, columns, down, across) }
}

pub(super) fn to_array(a: MatRef<'_, Complex64>) -> Array2<Complex64> {
    Array2::from_shape_fn(a.shape(), |index| a[index])
}
