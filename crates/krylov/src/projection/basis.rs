//! A growing orthonormal basis, held as blocks of columns.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use ndarray_linalg::Norm;
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_lowrank::kernels::{
    adjoint_multiply_add, gram, joined, multiply_add, multiply_into, product, shared_zeros, zeros,
};

use crate::cholesky::orthonormalising_weights;
use crate::random;

type View<'a> = ArrayView2<'a, Complex64>;

/// Rows that go through all blocks together, while they are in cache.
const SLAB: usize = 512;

/// The numbers that a basis gives up at a time.
const STAGE: usize = 1 << 22;

/// Beyond so many blocks the narrowest are joined, since a row of each costs a trip to memory.
const MOST_BLOCKS: usize = 6;

/// The Galerkin solution depends only on the basis's span, so this much orthogonality is plenty.
const TOLERATED_LOSS: f64 = 1e-4;

/// A vector that orthogonalisation shortens by more than this adds nothing but rounding error.
const DEPENDENT: f64 = 1e-13;

pub(crate) struct Basis {
    rows: usize,
    blocks: Vec<Array2<Complex64>>,
    /// A bound on ‖I − Uᴴ U‖.
    loss: f64,
}

impl Basis {
    pub(crate) fn new(rows: usize) -> Self {
        Self { rows, blocks: Vec::new(), loss: f64::EPSILON }
    }

    pub(crate) fn rank(&self) -> usize {
        self.blocks.iter().map(Array2::ncols).sum()
    }

    pub(crate) fn blocks(&self) -> Vec<View<'_>> {
        self.blocks.iter().map(|block| block.view()).collect()
    }

    /// Appends what is new in the columns of `z`, and returns the block, unless nothing is.
    pub(crate) fn extend(&mut self, mut z: Array2<Complex64>) -> Option<View<'_>> {
        let mut loss = 1.0;
        for _ in 0..3 {
            let shrinkage;
            (z, shrinkage) = self.orthonormalised(z)?;
            // Old errors grow with the cancellation, and the Gram matrix's own with its square.
            loss = shrinkage * (loss * self.loss + f64::EPSILON * shrinkage);
            if loss >= TOLERATED_LOSS {
                // The bound is pessimistic, and a measurement is far cheaper than another pass.
                loss = f64::EPSILON * shrinkage.powi(2) + self.overlap(z.view());
            }
            if loss < TOLERATED_LOSS {
                break;
            }
        }
        self.loss = self.loss.max(loss.min(TOLERATED_LOSS));
        if self.blocks.len() == MOST_BLOCKS {
            let width = |&i: &usize| self.blocks[i - 1].ncols() + self.blocks[i].ncols();
            let second = (1..MOST_BLOCKS).min_by_key(width)?;
            let block = self.blocks.remove(second);
            self.blocks[second - 1] = joined(Axis(1), self.blocks[second - 1].view(), block.view());
        }
        self.blocks.push(z);
        self.blocks.last().map(|block| block.view())
    }

    /// One pass of block Gram–Schmidt and Cholesky QR, and the most by which a vector shrank in it.
    fn orthonormalised(&self, mut z: Array2<Complex64>) -> Option<(Array2<Complex64>, f64)> {
        let coefficients = self.adjoint_times(z.view());
        self.add_times((0, z.view_mut()), -Complex64::ONE, coefficients.view());
        let gram = gram(z.view());
        let removed = coefficients.mapv(|c| c.norm_sqr()).sum_axis(Axis(0));
        let lengths = (gram.diag().mapv(|g| g.re) + removed).mapv(f64::sqrt);
        let (weights, shrinkage) =
            orthonormalising_weights(gram, lengths.view(), DEPENDENT, self.rows - self.rank())?;
        Some((mixed(z, weights.view()), shrinkage))
    }

    /// An estimate of ‖Uᴴ z‖ from one random combination of the columns.
    fn overlap(&self, z: View) -> f64 {
        let generator = &mut random::generator(self.rank() as u64);
        let weights = Array2::from_shape_simple_fn((z.ncols(), 1), || random::phase(generator));
        self.adjoint_times(product(z, weights.view()).view()).norm_l2()
    }

    /// U c
    pub(crate) fn times(&self, c: View) -> Array2<Complex64> {
        let mut out = shared_zeros(self.rows, c.ncols());
        self.add_times((0, out.view_mut()), Complex64::ONE, c);
        out
    }

    /// The same, while the basis gives up its memory to the product.
    pub(crate) fn into_times(mut self, c: View) -> Array2<Complex64> {
        let mut out = shared_zeros(self.rows, c.ncols());
        let stage = (STAGE / (SLAB * self.rank().max(1)) + 1) * SLAB;
        for (number, out) in out.axis_chunks_iter_mut(Axis(0), stage).enumerate().rev() {
            self.add_times((number * stage, out), Complex64::ONE, c);
            for block in &mut self.blocks {
                let shape = (number * stage, block.ncols());
                let mut entries = std::mem::take(block).into_raw_vec_and_offset().0;
                entries.truncate(shape.0 * shape.1);
                entries.shrink_to_fit();
                *block = Array2::from_shape_vec(shape, entries).expect("whole rows");
            }
        }
        out
    }

    /// out += α U c, on the rows from `start` on.
    fn add_times(
        &self,
        (start, mut out): (usize, ArrayViewMut2<Complex64>),
        alpha: Complex64,
        c: View,
    ) {
        let slabs = out.axis_chunks_iter_mut(Axis(0), SLAB).into_par_iter();
        slabs.enumerate().for_each(|(index, mut out)| {
            for (first, block) in self.slab(start + index * SLAB, out.nrows()) {
                multiply_add(
                    out.view_mut(),
                    alpha,
                    block,
                    c.slice(s![first..first + block.ncols(), ..]),
                );
            }
        });
    }

    /// Uᴴ z
    pub(crate) fn adjoint_times(&self, z: View) -> Array2<Complex64> {
        let share = self.rows.div_ceil(SLAB * 2 * rayon::current_num_threads()) * SLAB;
        let part = |(task, z): (usize, View)| {
            let mut part = zeros(self.rank(), z.ncols());
            for (index, z) in z.axis_chunks_iter(Axis(0), SLAB).enumerate() {
                for (first, block) in self.slab(task * share + index * SLAB, z.nrows()) {
                    adjoint_multiply_add(
                        part.slice_mut(s![first..first + block.ncols(), ..]),
                        block,
                        z,
                    );
                }
            }
            part
        };
        let parts: Vec<_> =
            z.axis_chunks_iter(Axis(0), share).into_par_iter().enumerate().map(part).collect();
        parts.into_iter().reduce(|sum, part| sum + part).expect("a basis has rows")
    }

    /// Some rows of each block, with the index of its first column.
    fn slab(&self, start: usize, rows: usize) -> impl Iterator<Item = (usize, View<'_>)> {
        self.blocks.iter().scan(0, move |next, block| {
            let first = std::mem::replace(next, *next + block.ncols());
            Some((first, block.slice(s![start..start + rows, ..])))
        })
    }
}

/// z times the weights, in the memory of z if it has as many columns.
fn mixed(mut z: Array2<Complex64>, weights: View) -> Array2<Complex64> {
    if !weights.is_square() {
        return product(z.view(), weights);
    }
    let room = || zeros(SLAB, weights.ncols());
    z.axis_chunks_iter_mut(Axis(0), SLAB).into_par_iter().for_each_init(room, |room, slab| {
        let mut old = room.slice_mut(s![..slab.nrows(), ..]);
        old.assign(&slab);
        multiply_into(slab, old.view(), weights);
    });
    z
}
