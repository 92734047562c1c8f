//! Dense L D Lᵀ on strips of columns. An eliminated column holds d on the diagonal and L below.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use num_complex::Complex64;
use stochelm_lowrank::kernels::vectorised;

use super::strips::Strip;
use crate::precision::Entry;

/// Plain loops eliminate up to so many columns.
const PLAIN: usize = 4;
/// A product with more columns than this leaves out the triangle above the diagonal.
const TRIANGULAR: usize = 32;

/// Eliminates all columns of a strip.
pub(super) fn eliminate<T: Entry>(strip: &mut Strip<T>) {
    eliminate_from(strip.entries, strip.height, 0);
}

/// The same for some of its columns, of which the first has its diagonal entry in row `top`.
fn eliminate_from<T: Entry>(columns: &mut [T], height: usize, top: usize) {
    let width = columns.len() / height;
    if width <= PLAIN {
        return vectorised(
            #[inline(always)]
            || eliminate_plainly(columns, height, top),
        );
    }
    let half = (width / 2).next_multiple_of(PLAIN);
    let (left, right) = columns.split_at_mut(half * height);
    eliminate_from(left, height, top);
    let done = MatRef::from_column_major_slice(left, height, half);
    let target = MatMut::from_column_major_slice_mut(right, height, width - half);
    subtract(target.get_mut(top + half.., ..), done.get(top.., ..));
    eliminate_from(right, height, top + half);
}

#[inline(always)]
fn eliminate_plainly<T: Entry>(mut columns: &mut [T], height: usize, top: usize) {
    for row in top..top + columns.len() / height {
        let pivot_column = columns.split_off_mut(..height).expect("a column");
        let (pivot, reciprocal) = (pivot_column[row], pivot_column[row].reciprocal());
        pivot_column[row + 1..].iter_mut().for_each(|l| *l *= reciprocal);
        for (j, column) in (row + 1..).zip(columns.chunks_exact_mut(height)) {
            let factor = pivot_column[j] * pivot;
            column[j..].iter_mut().zip(&pivot_column[j..]).for_each(|(a, l)| *a -= *l * factor);
        }
    }
}

/// Subtracts L D Lᵀ of the eliminated columns `done` from later columns. Both matrices run from
/// their first diagonal entry down to the last row of the front.
pub(super) fn subtract<T: Entry>(target: MatMut<T>, done: MatRef<T>) {
    let (width, depth) = (target.ncols(), done.ncols());
    let l = done.get(done.nrows() - target.nrows().., ..);
    let mut scaled = Vec::with_capacity(width * depth);
    for (k, column) in l.get(..width, ..).col_iter().enumerate() {
        let (column, d) = (column.try_as_col_major().expect("column-major"), done[(k, k)]);
        scaled.extend(column.as_slice().iter().map(|&l| l * d));
    }
    let scaled = MatRef::from_row_major_slice(&scaled, depth, width);
    let (add, minus) = (Accum::Add, T::rounded(-Complex64::ONE));
    if width <= TRIANGULAR {
        return matmul(target, add, l, scaled, minus, Par::Seq);
    }
    let ((square, below), (l, l_below)) = (target.split_at_row_mut(width), l.split_at_row(width));
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(square, lower, add, l, full, scaled, full, minus, Par::Seq);
    matmul(below, add, l_below, scaled, minus, Par::Seq);
}
