//! Gaussian elimination with row pivoting, for many sums of the same dense terms.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::{MatMut, Par};
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2};
use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use stochelm_lowrank::kernels::add_real_multiple;

use crate::lanes::{Split, subtract_product, times};

/// Up to this size a system stays in the cache, and `faer`'s blocks cost more than they save.
const SMALL: usize = 128;

/// The samples of one task.
pub(super) struct Batch<'a, 'b, 'c> {
    /// As in [`DenseSystem`](super::DenseSystem).
    pub(super) terms: ArrayView3<'a, Complex64>,
    /// A row for each sample.
    pub(super) thetas: ArrayView2<'b, f64>,
    /// A column for each sample.
    pub(super) solutions: ArrayViewMut2<'c, Complex64>,
}

impl Batch<'_, '_, '_> {
    pub(super) fn solve(self) {
        match self.solutions.nrows() {
            0 => {}
            1..=SMALL => Arch::new().dispatch(self),
            size => self.in_blocks(size),
        }
    }

    fn in_blocks(mut self, size: usize) {
        let mut sum = vec![Complex64::ZERO; (size + 1) * size];
        let (mut forward, mut backward) = (vec![0_usize; size], vec![0; size]);
        let (seq, blocks) = (Par::Seq, Default::default());
        let needs = factor::lu_in_place_scratch::<usize, Complex64>(size, size, seq, blocks);
        let needs = needs.or(solve::solve_in_place_scratch::<usize, Complex64>(size, 1, seq));
        let mut buffer = MemBuffer::new(needs);
        let samples = self.solutions.columns_mut().into_iter().zip(self.thetas.rows());
        for (mut solution, theta) in samples {
            sum.fill(Complex64::ZERO);
            for (term, &theta) in self.terms.outer_iter().zip(theta) {
                add_real_multiple(&mut sum, theta, term.as_slice().expect("row-major"));
            }
            let both = MatMut::from_column_major_slice_mut(&mut sum, size, size + 1);
            let ((mut lu, y), stack) = (both.split_at_col_mut(size), MemStack::new(&mut buffer));
            let (_, order) =
                factor::lu_in_place(lu.as_mut(), &mut forward, &mut backward, seq, stack, blocks);
            solve::solve_in_place(lu.as_ref(), lu.as_ref(), order, y, seq, stack);
            solution.iter_mut().zip(&sum[size * size..]).for_each(|(y, found)| *y = *found);
        }
    }
}

/// Holds each row of `[A b]` in a whole number of registers.
impl WithSimd for Batch<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let ((count, _, size), lanes) = (self.terms.dim(), S::F64_LANES);
        let (width, zero) = ((size + 1).div_ceil(lanes), [simd.splat_f64s(0.0); 2]);
        let mut terms = vec![zero; count * size * width];
        for ((t, j, i), z) in self.terms.indexed_iter() {
            let parts = cast_slice_mut::<_, f64>(&mut terms[(t * size + i) * width + j / lanes]);
            (parts[j % lanes], parts[lanes + j % lanes]) = (z.re, z.im);
        }
        let (mut sum, mut y) = (vec![zero; size * width], vec![Complex64::ZERO; size]);
        let samples = self.solutions.columns_mut().into_iter().zip(self.thetas.rows());
        for (mut solution, theta) in samples {
            sum.fill(zero);
            for (term, &theta) in terms.chunks_exact(size * width).zip(theta) {
                let theta = simd.splat_f64s(theta);
                for (sum, &part) in sum.as_flattened_mut().iter_mut().zip(term.as_flattened()) {
                    *sum = simd.mul_add_e_f64s(theta, part, *sum);
                }
            }
            triangulate(simd, &mut sum, width);
            for (k, row) in sum.chunks_exact(width).enumerate().rev() {
                let known: Complex64 = (k + 1..size).rev().map(|j| entry::<S>(row, j) * y[j]).sum();
                y[k] = entry::<S>(row, size) - known;
            }
            solution.assign(&ndarray::aview1(&y));
        }
    }
}

/// Gives the rows a unit diagonal. What stands to the left of it has no meaning.
#[inline(always)]
fn triangulate<S: Simd>(simd: S, mut rows: &mut [Split<S>], width: usize) {
    for k in 0..rows.len() / width {
        let pivot = rows.split_off_mut(..width).expect("a row for each step");
        let (mut best, mut largest) = (None, entry::<S>(pivot, k).l1_norm());
        for (i, row) in rows.chunks_exact(width).enumerate() {
            if entry::<S>(row, k).l1_norm() > largest {
                (best, largest) = (Some(i), entry::<S>(row, k).l1_norm());
            }
        }
        if let Some(i) = best {
            pivot.swap_with_slice(&mut rows[i * width..][..width]);
        }
        let (inverse, first) = (entry::<S>(pivot, k).finv(), (k + 1) / S::F64_LANES);
        for x in &mut pivot[first..] {
            *x = times(simd, inverse, *x);
        }
        for row in rows.chunks_exact_mut(width) {
            let multiple = entry::<S>(row, k);
            for (y, &x) in row[first..].iter_mut().zip(&pivot[first..]) {
                *y = subtract_product(simd, *y, multiple, x);
            }
        }
    }
}

#[inline(always)]
fn entry<S: Simd>(row: &[Split<S>], column: usize) -> Complex64 {
    let (parts, lane) = (cast_slice::<_, f64>(&row[column / S::F64_LANES]), column % S::F64_LANES);
    Complex64::new(parts[lane], parts[S::F64_LANES + lane])
}
