//! The real vectors of a basis.
//!
//! They are held in single precision, and all products with them are formed in double. So the basis is
//! exactly what is stored, and later vectors make up for the rounding of earlier ones.

use ndarray::{Array2, ArrayView2, Axis, concatenate, s};
use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;
use stochelm_lowrank::kernels::{real_multiply_add, zeros};

/// The rows that are widened at a time. They stay in the cache.
const SLAB: usize = 256;

/// Nearly orthonormal columns, in the blocks in which they were added.
#[derive(Clone, Debug, Default)]
pub(crate) struct Vectors(Vec<Array2<f32>>);

impl Vectors {
    pub(crate) fn rank(&self) -> usize {
        self.0.iter().map(Array2::ncols).sum()
    }

    pub(super) fn push(&mut self, block: Array2<f32>) {
        self.0.push(block.as_standard_layout().into_owned());
    }

    /// All columns side by side.
    pub(super) fn joined(&self, rows: usize) -> Array2<f32> {
        let views: Vec<_> = self.0.iter().map(|it| it.view()).collect();
        concatenate(Axis(1), &views).unwrap_or_else(|_| Array2::zeros((rows, 0)))
    }

    /// Some rows.
    pub(crate) fn rows(&self, rows: &[usize]) -> Array2<f64> {
        let mut entries = Vec::with_capacity(rows.len() * self.rank());
        for &row in rows {
            for block in &self.0 {
                let all = block.as_slice().expect("row-major");
                entries.extend(
                    all[row * block.ncols()..][..block.ncols()].iter().map(|&x| f64::from(x)),
                );
            }
        }
        Array2::from_shape_vec((rows.len(), self.rank()), entries).expect("whole rows")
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
        if let [first, _, ..] = &self.0[..] {
            let all = self.joined(first.nrows());
            self.0.clear();
            self.push(all);
        }
    }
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
