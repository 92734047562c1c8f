//! The last check of a residual, from a sketch that took no part in the solve.
//!
//! ‖S R‖² has the mean ‖R‖². Its error comes from pairs of rows of R that S adds up, so its variance is
//! at most 2/m Σ |rᵢ·rⱼ|² over i ≠ j, for m rows in S. The rows of S R have that same sum, in the mean.

use ndarray::{Axis, s};
use num_complex::Complex64;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{Kernels, gram, joined, norm, product, zeros};

use super::mixer::Mixer;
use crate::job::Job;
use crate::random;

const ROWS: usize = 384;
/// The estimate must lie so many standard errors within the target.
const STANDARD_ERRORS: f64 = 4.0;
/// An exact check of fewer multiplications is not worth sparing.
const CHEAP: f64 = 5e8;
/// The columns that are sketched together, which bounds the memory.
const COLUMNS: usize = 16;

/// An estimate of ‖B − A(X)‖, if the options allow one and it leaves no doubt that the target is met.
pub(super) fn sketched(job: &Job, mixer: &Mixer, x: &LowRank) -> Option<f64> {
    let ((rows, columns), terms) = (x.shape(), job.operator.term_count());
    let exact = rows as f64 * (columns * (x.rank() + 40)).min((terms * x.rank()).pow(2)) as f64;
    if !job.options.sketched_check || exact < CHEAP || rows < 16 * ROWS {
        return None;
    }
    let (square, error) = estimate(job, mixer, x);
    tracing::debug!(square, error, "sketched the residual, as a share of its target");
    (square + STANDARD_ERRORS * error <= 1.0).then(|| square.sqrt() * job.target())
}

/// ‖S R‖² and its standard error, in units of the target.
fn estimate(job: &Job, mixer: &Mixer, x: &LowRank) -> (f64, f64) {
    let steps = job.report.borrow().history.len() as u64;
    let sketch = random::sketch(x.shape().0, ROWS, !job.options.seed ^ steps);
    let mut images = vec![zeros(sketch.rows, x.rank()); job.operator.term_count()];
    for (number, block) in x.left().axis_chunks_iter(Axis(1), COLUMNS).enumerate() {
        let (first, nothing) = (number * COLUMNS, zeros(block.nrows(), 0));
        let block = joined(Axis(1), block, nothing.view());
        for (image, part) in images.iter_mut().zip(job.operator.sketch(block.view(), &sketch)) {
            image.slice_mut(s![.., first..first + block.ncols()]).assign(&part);
        }
    }
    let load = product(job.rhs.right(), sketch.apply(job.rhs.left()).t());
    let residual =
        (load - mixer.apply(&images, x.right().as_standard_layout().view())) / job.target();
    let mut overlaps = gram(residual.view());
    let square = overlaps.diag().sum().re;
    overlaps.diag_mut().fill(Complex64::ZERO);
    (square, norm(&overlaps) * (2.0 / sketch.rows as f64).sqrt())
}
