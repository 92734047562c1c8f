//! Matrix products. Those named `multiply` run on the calling thread, the others on all threads.
//!
//! Work is divided in a fixed way and partial sums are added in order, so results repeat.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Par};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, AsArray, Axis, Dimension};
use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use rayon::prelude::*;

use super::memory::{shared_zeros, zeros};
use super::simd::vectorised;
use super::single;
use super::views::{borrow, borrow_mut};

type View<'a> = ArrayView2<'a, Complex64>;
type ViewMut<'a> = ArrayViewMut2<'a, Complex64>;

/// The fewest multiplications that repay handing a task to another thread.
const TASK_SIZE: usize = 100_000;

/// out = a·b
pub fn multiply_into(out: ViewMut, a: View, b: View) {
    matmul(borrow_mut(out), Accum::Replace, borrow(a), borrow(b), Complex64::ONE, Par::Seq);
}

/// out += α·a·b
pub fn multiply_add(out: ViewMut, alpha: Complex64, a: View, b: View) {
    matmul(borrow_mut(out), Accum::Add, borrow(a), borrow(b), alpha, Par::Seq);
}

/// out += aᴴ·b
pub fn adjoint_multiply_add(out: ViewMut, a: View, b: View) {
    matmul(borrow_mut(out), Accum::Add, borrow(a).adjoint(), borrow(b), Complex64::ONE, Par::Seq);
}

/// out += a·b, in real numbers of either precision.
pub fn real_multiply_add<T: Real>(out: ArrayViewMut2<T>, a: ArrayView2<T>, b: ArrayView2<T>) {
    T::multiply_add(out, a, b);
}

/// A real number type. Its product is compiled here once, and not in every crate that calls it.
pub trait Real: Sized {
    /// See [`real_multiply_add`].
    fn multiply_add(out: ArrayViewMut2<Self>, a: ArrayView2<Self>, b: ArrayView2<Self>);
}

impl Real for f64 {
    fn multiply_add(out: ArrayViewMut2<Self>, a: ArrayView2<Self>, b: ArrayView2<Self>) {
        matmul(borrow_mut(out), Accum::Add, borrow(a), borrow(b), 1.0, Par::Seq);
    }
}

impl Real for f32 {
    fn multiply_add(out: ArrayViewMut2<Self>, a: ArrayView2<Self>, b: ArrayView2<Self>) {
        matmul(borrow_mut(out), Accum::Add, borrow(a), borrow(b), 1.0, Par::Seq);
    }
}

/// a·b
pub fn product(a: View, b: View) -> Array2<Complex64> {
    let mut out = shared_zeros(a.nrows(), b.ncols());
    by_slabs(out.view_mut(), a, b, multiply_into);
    out
}

/// out += α·a·b
pub fn product_add(out: ViewMut, alpha: Complex64, a: View, b: View) {
    by_slabs(out, a, b, |out, a, b| multiply_add(out, alpha, a, b));
}

/// aᴴ·b, for tall a and b.
pub fn adjoint_product(a: View, b: View) -> Array2<Complex64> {
    sum_over_rows(a, b, adjoint_multiply_add)
}

/// How exact a product need be. The methods are the functions of the same names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// To about 10⁻⁷ of the operands' sizes, in little more than half the time.
    Single,
    /// To rounding.
    Double,
}

impl Precision {
    /// A product with a shorter side would not repay the rounding, and is always in double precision.
    pub const SHORTEST_SIDE: usize = 8;

    pub(crate) fn multiply_into(self, out: ViewMut, a: View, b: View) {
        match self {
            Self::Single if single::suits(&out, a, b) => {
                single::multiply(out, Accum::Replace, a, b)
            }
            _ => multiply_into(out, a, b),
        }
    }

    pub(crate) fn adjoint_multiply_add(self, out: ViewMut, a: View, b: View) {
        match self {
            Self::Single if single::suits(&out, a, b) => single::adjoint_multiply_add(out, a, b),
            _ => adjoint_multiply_add(out, a, b),
        }
    }

    /// out += a·b
    pub fn product_add(self, out: ViewMut, a: View, b: View) {
        by_slabs(out, a, b, |out, a, b| match self {
            Self::Single if single::suits(&out, a, b) => single::multiply(out, Accum::Add, a, b),
            _ => multiply_add(out, Complex64::ONE, a, b),
        });
    }

    /// aᴴ·b, for tall a and b.
    pub fn adjoint_product(self, a: View, b: View) -> Array2<Complex64> {
        sum_over_rows(a, b, |out, a, b| self.adjoint_multiply_add(out, a, b))
    }
}

/// aᴴ·a, at half the work of a general product.
pub fn gram(a: View) -> Array2<Complex64> {
    use BlockStructure::{Rectangular, TriangularLower};
    let mut gram = sum_over_rows(a, a, |out, a, _| {
        let (out, a, one) = (borrow_mut(out), borrow(a), Complex64::ONE);
        let (lower, full) = (TriangularLower, Rectangular);
        triangular::matmul(out, lower, Accum::Add, a.adjoint(), full, a, full, one, Par::Seq);
    });
    for i in 0..gram.nrows() {
        gram[[i, i]].im = 0.0;
        for j in 0..i {
            gram[[j, i]] = gram[[i, j]].conj();
        }
    }
    gram
}

/// aᴴ
pub fn adjoint(a: View) -> Array2<Complex64> {
    Array2::from_shape_fn((a.ncols(), a.nrows()), |(i, j)| a[[j, i]].conj())
}

/// out += factor·x
pub fn add_real_multiple(out: &mut [Complex64], factor: f64, x: &[Complex64]) {
    let (out, x) = (cast_slice_mut::<_, f64>(out), cast_slice::<_, f64>(x));
    vectorised(
        #[inline(always)]
        move || out.iter_mut().zip(x).for_each(|(out, x)| *out += factor * x),
    );
}

/// out += factor·x
pub fn add_multiple(out: &mut [Complex64], factor: Complex64, x: &[Complex64]) {
    vectorised(
        #[inline(always)]
        move || out.iter_mut().zip(x).for_each(|(out, x)| *out += factor * x),
    );
}

/// Σ |x_i|², in eight running sums so that it vectorises.
#[inline(always)]
pub fn squared_norm(x: &[Complex64]) -> f64 {
    let (groups, rest) = cast_slice::<_, f64>(x).as_chunks::<8>();
    let sums =
        groups.iter().fold([0.0; 8], |sums, x| std::array::from_fn(|i| sums[i] + x[i] * x[i]));
    sums.iter().sum::<f64>() + rest.iter().map(|x| x * x).sum::<f64>()
}

/// The Euclidean norm of a slice, or the Frobenius norm of a contiguous array.
pub fn norm<'a, D: Dimension>(x: impl AsArray<'a, Complex64, D>) -> f64 {
    squared_norm(x.into().as_slice_memory_order().expect("contiguous")).sqrt()
}

/// The length of the pieces into which to cut `length` items of `cost` multiplications each.
fn slab_length(length: usize, cost: usize) -> usize {
    let tasks = (length * cost / TASK_SIZE).clamp(1, 2 * rayon::current_num_threads());
    length.div_ceil(tasks).max(1)
}

/// Runs a product on slabs across the longer side of `out`.
fn by_slabs(mut out: ViewMut, a: View, b: View, kernel: impl Fn(ViewMut, View, View) + Sync) {
    if out.nrows() >= out.ncols() {
        let rows = slab_length(out.nrows(), b.len());
        let slabs = out.axis_chunks_iter_mut(Axis(0), rows).into_par_iter();
        slabs.zip(a.axis_chunks_iter(Axis(0), rows)).for_each(|(out, a)| kernel(out, a, b));
    } else {
        let columns = slab_length(out.ncols(), a.len());
        let slabs = out.axis_chunks_iter_mut(Axis(1), columns).into_par_iter();
        slabs.zip(b.axis_chunks_iter(Axis(1), columns)).for_each(|(out, b)| kernel(out, a, b));
    }
}

/// Adds up a product of the form aᴴ·b over slabs of rows.
fn sum_over_rows(
    a: View,
    b: View,
    kernel: impl Fn(ViewMut, View, View) + Sync,
) -> Array2<Complex64> {
    let nothing = || zeros(a.ncols(), b.ncols());
    let rows = slab_length(a.nrows(), a.ncols() * b.ncols());
    let parts: Vec<_> = (a.axis_chunks_iter(Axis(0), rows).into_par_iter())
        .zip(b.axis_chunks_iter(Axis(0), rows))
        .map(|(a, b)| {
            let mut part = nothing();
            kernel(part.view_mut(), a, b);
            part
        })
        .collect();
    parts.into_iter().reduce(|sum, part| sum + part).unwrap_or_else(nothing)
}
