//! Products of double-precision matrices whose sums are formed in single precision.
//!
//! They take little more than half the time. Each operand is first scaled to a norm of 1, so the narrow
//! range does no harm, and the error is about 10⁻⁷ of the product of their sizes.

use std::cell::RefCell;

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use num_complex::{Complex32, Complex64};
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use super::multiply::{Precision, squared_norm};
use super::simd::vectorised;

type View<'a> = ArrayView2<'a, Complex64>;
type ViewMut<'a> = ArrayViewMut2<'a, Complex64>;

/// The rows of a tall operand that are rounded at a time, and used while in cache.
const SLAB: usize = 192;

thread_local! {
    /// For both operands and their product.
    static ROOM: RefCell<[Rounded; 3]> = RefCell::default();
}

/// Whether a product is worth it, and the rows of all three matrices are contiguous.
pub(super) fn suits(out: &ViewMut, a: View, b: View) -> bool {
    [out.view(), a.view(), b.view()]
        .iter()
        .all(|it| it.nrows().min(it.ncols()) >= Precision::SHORTEST_SIDE && it.strides()[1] == 1)
}

/// out = a·b, or out += a·b.
pub(super) fn multiply(mut out: ViewMut, accum: Accum, a: View, b: View) {
    ROOM.with_borrow_mut(|[left, right, product]| {
        right.round(b);
        for (out, a) in
            out.axis_chunks_iter_mut(Axis(0), SLAB).zip(a.axis_chunks_iter(Axis(0), SLAB))
        {
            left.round(a);
            let target = product.reshape(out.dim(), left.unit * right.unit);
            matmul(target, Accum::Replace, left.matrix(), right.matrix(), Complex32::ONE, Par::Seq);
            product.widen(out, accum);
        }
    });
}

/// out += aᴴ·b
pub(super) fn adjoint_multiply_add(mut out: ViewMut, a: View, b: View) {
    ROOM.with_borrow_mut(|[left, right, product]| {
        for (a, b) in
            a.axis_chunks_iter(Axis(0), 3 * SLAB).zip(b.axis_chunks_iter(Axis(0), 3 * SLAB))
        {
            left.round(a);
            right.round(b);
            let target = product.reshape(out.dim(), left.unit * right.unit);
            matmul(
                target,
                Accum::Replace,
                left.matrix().adjoint(),
                right.matrix(),
                Complex32::ONE,
                Par::Seq,
            );
            product.widen(out.view_mut(), Accum::Add);
        }
    });
}

/// A row-major matrix, as a multiple of one in single precision.
#[derive(Default)]
struct Rounded {
    /// There may be more than the shape needs.
    entries: Vec<Complex32>,
    shape: (usize, usize),
    unit: f64,
}

impl Rounded {
    /// The entries are left arbitrary.
    fn reshape(
        &mut self,
        shape @ (rows, columns): (usize, usize),
        unit: f64,
    ) -> MatMut<'_, Complex32> {
        (self.shape, self.unit) = (shape, unit);
        self.entries.resize(self.entries.len().max(rows * columns), Complex32::ZERO);
        MatMut::from_row_major_slice_mut(&mut self.entries[..rows * columns], rows, columns)
    }

    fn matrix(&self) -> MatRef<'_, Complex32> {
        let (rows, columns) = self.shape;
        MatRef::from_row_major_slice(&self.entries[..rows * columns], rows, columns)
    }

    fn round(&mut self, a: View) {
        vectorised(
            #[inline(always)]
            || {
                let row = |i: usize| a.row(i).to_slice().expect("contiguous");
                let mut square = f64::MIN_POSITIVE;
                for i in 0..a.nrows() {
                    square += squared_norm(row(i));
                }
                self.reshape(a.dim(), square.sqrt());
                let scale = self.unit.recip();
                for (i, own) in self.entries.chunks_exact_mut(a.ncols()).take(a.nrows()).enumerate()
                {
                    for (own, part) in
                        cast_slice_mut(own).iter_mut().zip(cast_slice::<_, f64>(row(i)))
                    {
                        *own = (scale * part) as f32;
                    }
                }
            },
        );
    }

    fn widen(&self, mut out: ViewMut, accum: Accum) {
        vectorised(
            #[inline(always)]
            || {
                for (row, own) in
                    out.rows_mut().into_iter().zip(self.entries.chunks_exact(self.shape.1))
                {
                    let row = cast_slice_mut::<_, f64>(row.into_slice().expect("contiguous"));
                    for (part, &own) in row.iter_mut().zip(cast_slice::<_, f32>(own)) {
                        *part = self.unit * f64::from(own)
                            + if accum == Accum::Add { *part } else { 0.0 };
                    }
                }
            },
        );
    }
}
