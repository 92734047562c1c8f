//! Full matrices that recycle their memory, and the vector operations on them.

use std::cell::{Cell, RefCell};
use std::ops::{Deref, DerefMut};

use ndarray::Array2;
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;
use stochelm_lowrank::kernels::{add_multiple, zeros};

use crate::job::Job;

/// Entries in one parallel task. It is fixed, so that sums repeat.
const CHUNK: usize = 1 << 14;

/// Keeps dropped matrices for reuse, since fresh memory costs more than a pass over old.
pub(super) struct Pool<'a> {
    job: &'a Job<'a>,
    spare: RefCell<Vec<Array2<Complex64>>>,
    numbers: Cell<usize>,
}

/// A row-major matrix of J rows that returns to its pool.
pub(super) struct Matrix<'a> {
    entries: Array2<Complex64>,
    pool: &'a Pool<'a>,
}

impl<'a> Pool<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        Self { job, spare: RefCell::default(), numbers: Cell::new(0) }
    }

    /// A matrix with arbitrary entries.
    pub(super) fn take(&'a self, columns: usize) -> Matrix<'a> {
        self.recycled(columns).unwrap_or_else(|| self.fresh(columns))
    }

    pub(super) fn zeros(&'a self, columns: usize) -> Matrix<'a> {
        let Some(mut matrix) = self.recycled(columns) else { return self.fresh(columns) };
        matrix.chunks_mut().for_each(|chunk| chunk.fill(Complex64::ZERO));
        matrix
    }

    fn recycled(&'a self, columns: usize) -> Option<Matrix<'a>> {
        let mut spare = self.spare.borrow_mut();
        let index = spare.iter().rposition(|matrix| matrix.ncols() == columns)?;
        Some(Matrix { entries: spare.remove(index), pool: self })
    }

    fn fresh(&'a self, columns: usize) -> Matrix<'a> {
        let entries = zeros(self.job.operator.shape().0, columns);
        self.numbers.set(self.numbers.get() + entries.len());
        self.job.holds(self.numbers.get());
        Matrix { entries, pool: self }
    }
}

impl Matrix<'_> {
    pub(super) fn into_array(mut self) -> Array2<Complex64> {
        std::mem::take(&mut self.entries)
    }

    /// self += α·other
    pub(super) fn add_scaled(&mut self, alpha: Complex64, other: &Self) {
        self.chunks_mut().zip(other.chunks()).for_each(|(x, y)| add_multiple(x, alpha, y));
    }

    /// Σ x·y, or Σ conj(x)·y.
    pub(super) fn dot<const CONJUGATE: bool>(&self, other: &Matrix) -> Complex64 {
        let pairs = self.chunks().zip(other.chunks());
        let parts: Vec<_> =
            pairs.map(|(x, y)| Arch::new().dispatch(Dot::<CONJUGATE>(x, y))).collect();
        parts.iter().sum()
    }

    pub(super) fn norm(&self) -> f64 {
        self.dot::<true>(self).re.sqrt()
    }

    /// Visits each row with that of another matrix.
    pub(super) fn zip_rows(
        &mut self,
        other: &Matrix,
        visit: impl Fn(&mut [Complex64], &[Complex64]) + Sync,
    ) {
        let (width, other_width) = (self.ncols(), other.ncols());
        let rows = self.entries.as_slice_mut().expect("row-major").par_chunks_mut(width);
        let others = other.entries.as_slice().expect("row-major").par_chunks(other_width);
        rows.zip(others).with_min_len(CHUNK / width + 1).for_each(|(row, other)| visit(row, other));
    }

    fn chunks(&self) -> rayon::slice::Chunks<'_, Complex64> {
        self.entries.as_slice().expect("row-major").par_chunks(CHUNK)
    }

    fn chunks_mut(&mut self) -> rayon::slice::ChunksMut<'_, Complex64> {
        self.entries.as_slice_mut().expect("row-major").par_chunks_mut(CHUNK)
    }
}

impl Clone for Matrix<'_> {
    fn clone(&self) -> Self {
        let mut copy = self.pool.take(self.ncols());
        copy.chunks_mut().zip(self.chunks()).for_each(|(copy, chunk)| copy.copy_from_slice(chunk));
        copy
    }
}

impl Drop for Matrix<'_> {
    fn drop(&mut self) {
        self.pool.spare.borrow_mut().push(std::mem::take(&mut self.entries));
    }
}

impl Deref for Matrix<'_> {
    type Target = Array2<Complex64>;

    fn deref(&self) -> &Self::Target {
        &self.entries
    }
}

impl DerefMut for Matrix<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.entries
    }
}

struct Dot<'a, const CONJUGATE: bool>(&'a [Complex64], &'a [Complex64]);

impl<const CONJUGATE: bool> WithSimd for Dot<'_, CONJUGATE> {
    type Output = Complex64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Complex64 {
        let ((x, x_rest), (y, y_rest)) = (S::as_simd_c64s(self.0), S::as_simd_c64s(self.1));
        let mut sum = simd.splat_c64s(Complex64::ZERO);
        for (&x, &y) in x.iter().zip(y) {
            let product =
                if CONJUGATE { simd.conj_mul_e_c64s(x, y) } else { simd.mul_e_c64s(x, y) };
            sum = simd.add_c64s(sum, product);
        }
        let rest =
            x_rest.iter().zip(y_rest).map(|(x, y)| if CONJUGATE { x.conj() * y } else { x * y });
        simd.reduce_sum_c64s(sum) + rest.sum::<Complex64>()
    }
}
