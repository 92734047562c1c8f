//! The last check of a residual, from a sketch that took no part in the solve.
//!
//! ‖S R‖² has the mean ‖R‖². Its error comes from pairs of rows of R that S adds up, so its variance is
//! at most 2/m Σ |rᵢ·rⱼ|² over i ≠ j, for m rows in S. The rows of S R have that same sum, in the mean.

use ndarray::{ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{Kernels, gram, norm, product, zeros};

use super::subspace::Subspace;
use crate::job::Job;
use crate::random;

const ROWS: usize = 384;
/// The estimate must lie so many standard errors within the target.
const STANDARD_ERRORS: f64 = 4.0;
/// An exact check of fewer multiplications is not worth sparing.
const CHEAP: f64 = 5e8;
/// The columns that are sketched together, which bounds the memory.
const COLUMNS: usize = 16;

/// An estimate of ‖B − A(U Y)‖, if the options allow one and it leaves no doubt that the target is met.
pub(super) fn sketched(job: &Job, subspace: &Subspace, y: &LowRank) -> Option<f64> {
    let ((rows, columns), terms) = (job.operator.shape(), job.operator.term_count());
    let exact = rows as f64 * (columns * (y.rank() + 40)).min((terms * y.rank()).pow(2)) as f64;
    if !job.options.sketched_check || exact < CHEAP || rows < 16 * ROWS {
        return None;
    }
    let (square, error) = estimate(job, subspace, product(y.right(), y.left().t()).view());
    tracing::debug!(square, error, "sketched the residual, as a share of its target");
    (square + STANDARD_ERRORS * error <= 1.0).then(|| square.sqrt() * job.target())
}

/// ‖S R‖² and its standard error, in units of the target, given Yᵀ.
fn estimate(job: &Job, subspace: &Subspace, y: ArrayView2<Complex64>) -> (f64, f64) {
    let steps = job.report.borrow().history.len() as u64;
    let sketch = random::sketch(job.operator.shape().0, ROWS, !job.options.seed ^ steps);
    let mut images = vec![zeros(sketch.rows, subspace.rank()); job.operator.term_count()];
    let (blocks, mut first) = (subspace.basis.blocks(), 0);
    for block in blocks.iter().flat_map(|block| block.axis_chunks_iter(Axis(1), COLUMNS)) {
        for (image, part) in images.iter_mut().zip(job.operator.sketch(block, &sketch)) {
            image.slice_mut(s![.., first..first + block.ncols()]).assign(&part);
        }
        first += block.ncols();
    }
    let load = product(job.rhs.right(), sketch.apply(job.rhs.left()).t());
    let residual = (load - subspace.mixer.apply(&images, y)) / job.target();
    let mut overlaps = gram(residual.view());
    let square = overlaps.diag().sum().re;
    overlaps.diag_mut().fill(Complex64::ZERO);
    (square, norm(&overlaps) * (2.0 / sketch.rows as f64).sqrt())
}
