//! Gaussian elimination with row pivoting, for many sums of the same dense terms.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::{MatMut, Par};
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2, Axis};
use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use stochelm_lowrank::kernels::add_real_multiple;

use crate::precision::{self, Entry};

type Split<S> = precision::Split<Complex64, S>;

/// Up to this size the systems of a register's lanes stay in the cache together.
const SMALL: usize = 96;
/// The columns that are brought up to date together, with their sums in registers.
const PANEL: usize = 4;
/// A pivot may be this share of the largest entry below it. An exchange of rows is dear, since it
/// takes one lane at a time.
const THRESHOLD: f64 = 0.1;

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

/// Gives each lane of a register a sample of its own, so that no lane idles at any size.
impl WithSimd for Batch<'_, '_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let ((count, _, size), zero) = (self.terms.dim(), simd.splat_f64s(0.0));
        // Rows of a whole number of kilobytes would all fall on the same few lines of the cache.
        let width = (size + 1).next_multiple_of(PANEL);
        let width = if width % 16 == 0 { width + PANEL } else { width };
        let mut terms = vec![[Complex64::ZERO; PANEL]; size * width / PANEL * count];
        for ((t, j, i), z) in self.terms.indexed_iter() {
            terms[(i * width + j) / PANEL * count + t][j % PANEL] = *z;
        }
        let (mut storage, mut thetas) =
            (vec![0.0; (2 * size * width + 1) * S::F64_LANES], vec![zero; count]);
        let skip = storage.as_ptr().align_offset(size_of::<S::f64s>()) % S::F64_LANES;
        let entries = cast_slice_mut(&mut storage[skip..][..2 * size * width * S::F64_LANES]);
        let mut systems = Systems { simd, entries, size, width };

        let samples = self.thetas.axis_chunks_iter(Axis(0), S::F64_LANES);
        let solutions = self.solutions.axis_chunks_iter_mut(Axis(1), S::F64_LANES);
        for (samples, mut solutions) in samples.zip(solutions) {
            for (place, theta) in cast_slice_mut::<_, f64>(&mut thetas).iter_mut().enumerate() {
                *theta = samples[[place % S::F64_LANES % samples.nrows(), place / S::F64_LANES]];
            }
            systems.assemble(&terms, &thetas);
            for first in (0..=size).step_by(PANEL) {
                systems.update(first);
                for k in first..size.min(first + PANEL) {
                    systems.eliminate(k, first + PANEL);
                }
            }
            systems.substitute();
            for ((k, lane), y) in solutions.indexed_iter_mut() {
                let parts = cast_slice::<_, f64>(&systems.entries[k * width + size]);
                *y = Complex64::new(parts[lane], parts[S::F64_LANES + lane]);
            }
        }
    }
}

/// `[A b]` in each lane, row by row and padded to whole panels. It turns into L and U, with the
/// negative reciprocals of the pivots on the diagonal, and b into y.
struct Systems<'a, S: Simd> {
    simd: S,
    entries: &'a mut [Split<S>],
    size: usize,
    width: usize,
}

impl<S: Simd> Systems<'_, S> {
    /// `terms` holds each term's entries for one row of one panel, and then those for the next.
    #[inline(always)]
    fn assemble(&mut self, terms: &[[Complex64; PANEL]], thetas: &[S::f64s]) {
        let simd = self.simd;
        let panels = self.entries.as_chunks_mut::<PANEL>().0.iter_mut();
        for (panel, terms) in panels.zip(terms.chunks_exact(thetas.len().max(1))) {
            let mut sums = [[simd.splat_f64s(0.0); 2]; PANEL];
            for (term, &theta) in terms.iter().zip(thetas) {
                for ([re, im], z) in sums.iter_mut().zip(term) {
                    *re = simd.mul_add_e_f64s(theta, simd.splat_f64s(z.re), *re);
                    *im = simd.mul_add_e_f64s(theta, simd.splat_f64s(z.im), *im);
                }
            }
            *panel = sums;
        }
    }

    /// Applies all earlier steps to the panel that begins at a column.
    #[inline(always)]
    fn update(&mut self, first: usize) {
        for i in 1..self.size {
            let (above, row) = self.entries.split_at_mut(i * self.width);
            let (multiples, own) = row.split_at_mut(first);
            let own = own.first_chunk_mut::<PANEL>().expect("whole panels");
            let mut sums = *own;
            for (&multiple, other) in multiples.iter().zip(above.chunks_exact(self.width)) {
                let other = other[first..].first_chunk::<PANEL>().expect("whole panels");
                for (sum, &u) in sums.iter_mut().zip(other) {
                    *sum = Complex64::subtract_products(self.simd, *sum, multiple, u);
                }
            }
            *own = sums;
        }
    }

    /// Takes step k in the columns before `end`.
    #[inline(always)]
    fn eliminate(&mut self, k: usize, end: usize) {
        self.pivot(k);
        let (simd, zero) = (self.simd, self.simd.splat_f64s(0.0));
        let (pivot, below) = self.entries[k * self.width..].split_at_mut(self.width);
        // Scaled first, so that the square neither overflows nor vanishes.
        let scale = simd.div_f64s(simd.splat_f64s(1.0), magnitude(simd, pivot[k]));
        let [re, im] = [simd.mul_f64s(scale, pivot[k][0]), simd.mul_f64s(scale, pivot[k][1])];
        let scale = simd.div_f64s(scale, simd.mul_add_e_f64s(re, re, simd.mul_f64s(im, im)));
        let negative = [simd.neg_f64s(simd.mul_f64s(scale, re)), simd.mul_f64s(scale, im)];
        pivot[k] = negative;
        for row in below.chunks_exact_mut(self.width) {
            let multiple = Complex64::subtract_products(simd, [zero; 2], negative, row[k]);
            row[k] = multiple;
            for (sum, &u) in row[k + 1..end].iter_mut().zip(&pivot[k + 1..end]) {
                *sum = Complex64::subtract_products(simd, *sum, multiple, u);
            }
        }
    }

    /// Exchanges row k with a later one, in each lane where its pivot is too small.
    #[inline(always)]
    fn pivot(&mut self, k: usize) {
        let (simd, width, lanes) = (self.simd, self.width, S::F64_LANES);
        let own = magnitude(simd, self.entries[k * width + k]);
        let (mut largest, mut best) = (own, simd.splat_f64s(0.0));
        for i in k + 1..self.size {
            let size = magnitude(simd, self.entries[i * width + k]);
            let is_larger = simd.greater_than_f64s(size, largest);
            largest = simd.select_f64s(is_larger, size, largest);
            best = simd.select_f64s(is_larger, simd.splat_f64s(i as f64), best);
        }
        let is_small =
            simd.greater_than_f64s(simd.mul_f64s(simd.splat_f64s(THRESHOLD), largest), own);
        let partners = [simd.select_f64s(is_small, best, simd.splat_f64s(0.0))];
        for (lane, &partner) in cast_slice::<_, f64>(&partners).iter().enumerate() {
            if partner > 0.0 {
                let (above, other) = self.entries.split_at_mut(partner as usize * width);
                for (x, y) in above[k * width..][..width].iter_mut().zip(other) {
                    let (x, y) = (cast_slice_mut::<_, f64>(x), cast_slice_mut::<_, f64>(y));
                    std::mem::swap(&mut x[lane], &mut y[lane]);
                    std::mem::swap(&mut x[lanes + lane], &mut y[lanes + lane]);
                }
            }
        }
    }

    #[inline(always)]
    fn substitute(&mut self) {
        let (simd, size, width) = (self.simd, self.size, self.width);
        for k in (0..size).rev() {
            let (above, row) = self.entries.split_at_mut(k * width);
            let y =
                Complex64::subtract_products(simd, [simd.splat_f64s(0.0); 2], row[k], row[size]);
            row[size] = y;
            for row in above.chunks_exact_mut(width) {
                row[size] = Complex64::subtract_products(simd, row[size], row[k], y);
            }
        }
    }
}

#[inline(always)]
fn magnitude<S: Simd>(simd: S, [re, im]: Split<S>) -> S::f64s {
    simd.add_f64s(simd.abs_f64s(re), simd.abs_f64s(im))
}
