//! The real vectors of a basis.
//!
//! They are held in single precision, and all products with them are formed in double. So the basis is
//! exactly what is stored, and later vectors make up for the rounding of earlier ones.

use ndarray::{Array2, ArrayView2, Axis, s};
use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;
use stochelm_lowrank::kernels::{real_multiply_add, vectorised, zeros};

/// The rows that are widened at a time. They stay in the cache.
const SLAB: usize = 256;

/// The columns up to which a block is filled.
const WIDTH: usize = 64;

/// Nearly orthonormal columns, in blocks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Vectors(Vec<Array2<f32>>);

impl Vectors {
    pub(crate) fn rank(&self) -> usize {
        self.0.iter().map(Array2::ncols).sum()
    }

    pub(super) fn push(&mut self, block: Array2<f32>) {
        // Narrow blocks are slow to read, so each is filled up first.
        let last = self.0.pop_if(|last| last.ncols() + block.ncols() <= WIDTH);
        self.0.push(match last {
            Some(last) => joined([last.view(), block.view()]),
            None => joined([block.view()]),
        });
    }

    /// All columns side by side.
    pub(super) fn joined(&self, rows: usize) -> Array2<f32> {
        if self.0.is_empty() {
            Array2::zeros((rows, 0))
        } else {
            joined(self.0.iter().map(|it| it.view()))
        }
    }

    /// The first so many columns, of which there must be some.
    pub(super) fn leading(&self, rank: usize) -> Self {
        let blocks = self.0.iter().scan(rank, |left, block| {
            let count = block.ncols().min(*left);
            *left -= count;
            Some(block.slice(s![.., ..count]))
        });
        Self(vec![joined(blocks)])
    }

    /// Some rows.
    pub(crate) fn rows(&self, rows: &[usize]) -> Array2<f64> {
        let (rank, mut first) = (self.rank(), 0);
        let mut entries = vec![0.0; rows.len() * rank];
        for block in &self.0 {
            let (all, width) = (block.as_slice().expect("row-major"), block.ncols());
            vectorised(
                #[inline(always)]
                || {
                    for (&row, wide) in rows.iter().zip(entries.chunks_exact_mut(rank)) {
                        let both = wide[first..first + width].iter_mut().zip(&all[row * width..]);
                        both.for_each(|(wide, &x)| *wide = x.into());
                    }
                },
            );
            first += width;
        }
        Array2::from_shape_vec((rows.len(), rank), entries).expect("whole rows")
    }

    /// Some rows of U w.
    pub(super) fn times(&self, rows: &[usize], w: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut out = Array2::zeros((rows.len(), w.ncols()));
        let slabs = out.axis_chunks_iter_mut(Axis(0), SLAB).into_par_iter();
        slabs.zip(rows.par_chunks(SLAB)).for_each(|(out, rows)| {
            real_multiply_add(out, self.rows(rows).view(), w);
        });
        out
    }

    /// The same for a complex w.
    pub(crate) fn combine(
        &self,
        rows: &[usize],
        w: ArrayView2<'_, Complex64>,
    ) -> Array2<Complex64> {
        complex(&self.times(rows, real(&w.as_standard_layout().into_owned())))
    }

    /// Uᵀ x, for an x that has only these rows.
    pub(super) fn transposed_times(&self, rows: &[usize], x: ArrayView2<'_, f64>) -> Array2<f64> {
        let nothing = || Array2::zeros((self.rank(), x.ncols()));
        // The shares are fixed and added in order, so the sum repeats bit for bit.
        let share = rows.len().div_ceil(2 * rayon::current_num_threads()).max(SLAB);
        let parts = rows.par_chunks(share).enumerate().map(|(number, rows)| {
            let mut sum = nothing();
            for (rows, first) in rows.chunks(SLAB).zip((number * share..).step_by(SLAB)) {
                let own = x.slice(s![first..first + rows.len(), ..]);
                real_multiply_add(sum.view_mut(), self.rows(rows).t(), own);
            }
            sum
        });
        parts.collect::<Vec<_>>().into_iter().fold(nothing(), |sum, part| sum + part)
    }

    /// Calls `each` with the number of the first row and a slab of U w, which is formed in single
    /// precision, and returns its results.
    pub(crate) fn scan<T: Send>(
        &self,
        w: ArrayView2<'_, Complex64>,
        each: impl Fn(usize, ArrayView2<'_, f32>) -> T + Sync,
    ) -> Vec<T> {
        let w = real(&w.as_standard_layout().into_owned()).mapv(|x| x as f32);
        let count = self.0.first().map_or(0, Array2::nrows);
        let slab = |first: usize| {
            let rows = first..count.min(first + 4 * SLAB);
            let (mut out, mut column) = (Array2::zeros((rows.len(), w.ncols())), 0);
            for block in &self.0 {
                let own = w.slice(s![column..column + block.ncols(), ..]);
                real_multiply_add(out.view_mut(), block.slice(s![rows.clone(), ..]), own);
                column += block.ncols();
            }
            each(first, out.view())
        };
        (0..count).into_par_iter().step_by(4 * SLAB).map(slab).collect()
    }

    /// Makes one block of all, which suits a basis that grows no more.
    pub(super) fn compact(&mut self) {
        if self.0.len() > 1 {
            self.0 = vec![joined(self.0.iter().map(|it| it.view()))];
        }
    }
}

/// Some matrices of equal height side by side, in rows.
fn joined<'a>(blocks: impl IntoIterator<Item = ArrayView2<'a, f32>>) -> Array2<f32> {
    let blocks = Vec::from_iter(blocks);
    let (rows, width) = (blocks[0].nrows(), blocks.iter().map(|it| it.ncols()).sum::<usize>());
    let (mut all, mut first) = (Array2::zeros((rows, width)), 0);
    for block in blocks {
        all.slice_mut(s![.., first..first + block.ncols()]).assign(&block);
        first += block.ncols();
    }
    all
}

/// Some rows of a matrix in rows. This is several times as quick as `select`.
pub(super) fn gathered(x: &Array2<f64>, rows: &[usize]) -> Array2<f64> {
    let (all, width) = (x.as_slice().expect("row-major"), x.ncols());
    let mut entries = Vec::with_capacity(rows.len() * width);
    rows.iter().for_each(|row| entries.extend_from_slice(&all[row * width..][..width]));
    Array2::from_shape_vec((rows.len(), width), entries).expect("whole rows")
}

/// A complex matrix in rows, as a real one with the two parts of each column side by side.
pub(crate) fn real(x: &Array2<Complex64>) -> ArrayView2<'_, f64> {
    let entries = cast_slice(x.as_slice().expect("row-major"));
    ArrayView2::from_shape((x.nrows(), 2 * x.ncols()), entries).expect("two parts in each entry")
}

/// The inverse of that.
pub(crate) fn complex(x: &Array2<f64>) -> Array2<Complex64> {
    let mut out = zeros(x.nrows(), x.ncols() / 2);
    let entries = cast_slice_mut(out.as_slice_mut().expect("row-major"));
    entries.copy_from_slice(x.as_slice().expect("row-major"));
    out
}
