//! Samples whose matrices lie near one that is factored.
//!
//! Each solves K₀⁻¹ K x = K₀⁻¹ f by the generalised conjugate residual method (Eisenstat, Elman and
//! Schultz, SIAM J. Numer. Anal. 20, 1983). While K is near K₀, the residual of that system is
//! close to the error itself. All samples step together, since the factor solves a block far faster than its columns.

use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_lowrank::kernels::{norm, vectorised, zeros};

use super::Change;
use crate::{Cancel, Error, Factor};

/// A sample that takes more steps is better served by a factor of its own.
const MOST_STEPS: usize = 24;
/// A residual below this share of the solution is rounding error.
const ROUNDING: f64 = 1e-13;
/// The iteration cannot see the error of its solves, so that is held to this share of the tolerance.
const SOLVE_SHARE: f64 = 0.01;
/// The rows that one task lays side by side.
const SLAB: usize = 512;

/// A solution and its error.
type Solved = (Array1<Complex64>, f64);

/// The solution of each system (K₀ + ΔK) x = f₀ + Δf with its estimated error, or none if it does not come quickly.
///
/// `factor` is that of K₀, and `start` solves K₀ x = f₀. The error is relative to the
/// distance from that, and at most the `tolerance`.
///
/// # Errors
/// If the shapes disagree, or the work is cancelled.
pub fn solve_near(
    changes: &[Change],
    (factor, start): (&Factor, ArrayView1<'_, Complex64>),
    tolerance: f64,
    cancel: &Cancel,
) -> Result<Vec<Option<Solved>>, Error> {
    let size = factor.size();
    Error::check_shape("the first guess", (start.len(), 1), (size, 1))?;
    for change in changes {
        Error::check_shape("a sample's load", (change.load.len(), 1), (size, 1))?;
    }
    let (start, mut block) = (start.to_owned(), zeros(size, changes.len()));
    let mut preconditioned =
        |vectors| solved((factor, SOLVE_SHARE * tolerance), vectors, &mut block, cancel);
    let residuals = changes.par_iter().map(|it| &it.load - it.times(&start)).collect();
    let floor = ROUNDING * norm(&start);
    let begin = |residual: Array1<Complex64>| {
        let error = if norm(&residual) <= floor { 0.0 } else { f64::INFINITY };
        Iterate { change: Array1::zeros(size), residual, gain: 1.0, error, directions: Vec::new() }
    };
    let mut all: Vec<_> = preconditioned(residuals).into_par_iter().map(begin).collect();
    for _ in 0..MOST_STEPS {
        let mut open: Vec<_> =
            all.iter_mut().zip(changes).filter(|it| it.0.error > tolerance).collect();
        if open.is_empty() || cancel.is_cancelled() {
            break;
        }
        let images = open.par_iter().map(|(it, change)| change.times(&it.residual)).collect();
        let images = preconditioned(images);
        open.par_iter_mut().zip(images).for_each(|((it, _), image)| it.step(image, floor));
    }
    cancel.check()?;
    Ok(all
        .into_iter()
        .map(|it| (it.error <= tolerance).then(|| (it.change + &start, it.error)))
        .collect())
}

struct Iterate {
    /// The distance from the start.
    change: Array1<Complex64>,
    residual: Array1<Complex64>,
    /// The largest ‖p‖/‖q‖ so far. Near a resonance of the sample, the error is so many times the residual.
    gain: f64,
    error: f64,
    /// Each direction p with q = K₀⁻¹ K p, and the squared length of q. The q are orthogonal.
    directions: Vec<([Array1<Complex64>; 2], f64)>,
}

impl Iterate {
    /// Takes the residual as a new direction, given K₀⁻¹ ΔK times it.
    fn step(&mut self, image: Array1<Complex64>, floor: f64) {
        vectorised(
            #[inline(always)]
            || {
                let (mut p, mut q) = (self.residual.clone(), image);
                add(&mut q, Complex64::ONE, &p);
                for ([old_p, old_q], square) in &self.directions {
                    let overlap = inner(old_q, &q) / square;
                    add(&mut p, -overlap, old_p);
                    add(&mut q, -overlap, old_q);
                }
                let square = norm(&q).powi(2);
                let length = inner(&q, &self.residual) / square;
                add(&mut self.change, length, &p);
                add(&mut self.residual, -length, &q);
                self.gain = self.gain.max(norm(&p) / square.sqrt());
                let left = norm(&self.residual);
                self.error =
                    if left <= floor { 0.0 } else { self.gain * left / norm(&self.change) };
                self.directions.push(([p, q], square));
            },
        );
    }
}

/// y += α x
#[inline(always)]
fn add(y: &mut Array1<Complex64>, alpha: Complex64, x: &Array1<Complex64>) {
    let (y, x) = (y.as_slice_mut().expect("contiguous"), x.as_slice().expect("contiguous"));
    for (y, x) in y.iter_mut().zip(x) {
        *y += alpha * x;
    }
}

#[inline(always)]
fn inner(x: &Array1<Complex64>, y: &Array1<Complex64>) -> Complex64 {
    let [x, y] = [x, y].map(|it| faer::ColRef::from_slice(it.as_slice().expect("contiguous")));
    x.adjoint() * y
}

/// K₀⁻¹ times each vector, to a relative error. `room` has a column for each, or more.
fn solved(
    (factor, error): (&Factor, f64),
    mut vectors: Vec<Array1<Complex64>>,
    room: &mut Array2<Complex64>,
    cancel: &Cancel,
) -> Vec<Array1<Complex64>> {
    let (rows, count) = (room.nrows(), vectors.len());
    let entries = &mut room.as_slice_mut().expect("row-major")[..rows * count];
    let mut block = ndarray::ArrayViewMut2::from_shape((rows, count), entries).expect("it fits");
    let slabs = block.axis_chunks_iter_mut(Axis(0), SLAB).into_par_iter().enumerate();
    slabs.for_each(|(number, mut slab)| {
        let own = s![number * SLAB..number * SLAB + slab.nrows()];
        for (mut column, vector) in slab.columns_mut().into_iter().zip(&vectors) {
            column.assign(&vector.slice(own));
        }
    });
    factor.solve_within(block.view_mut(), error, cancel);
    vectors
        .par_iter_mut()
        .zip(block.axis_iter(Axis(1)))
        .for_each(|(vector, column)| vector.assign(&column));
    vectors
}
