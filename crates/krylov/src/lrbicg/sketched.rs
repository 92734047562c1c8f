//! A randomised truncation of X + αY, for the wide sums that the operator's stacked factors make.
//!
//! The sum's sketch gives its dominant right singular vectors V, and the result is (X + αY) V Vᴴ.
//! That takes time linear in the stacked rank, where a Gram matrix takes its square.

use num_complex::Complex64;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{Precision, RowSketch, norm, product, product_add, shared_zeros};

use crate::directions::Directions;

pub(super) const SKETCH_ROWS: usize = 256;

/// The sketch comes from a Gram matrix, which resolves no finer tolerance.
const FINEST: f64 = 1e-6;

/// Below this stacked rank the exact truncation is as fast.
const NARROWEST: usize = 48;

/// What suffices beside a truncation to this tolerance, with room for cancellation.
pub(super) fn precision(tolerance: f64) -> Precision {
    if tolerance >= 1e-4 { Precision::Single } else { Precision::Double }
}

/// `None` if the sum is narrow, or the sketch cannot resolve the tolerance or the rank.
pub(super) fn truncated_sum(
    sketch: &RowSketch,
    x: &LowRank,
    alpha: Complex64,
    y: &LowRank,
    tolerance: f64,
) -> Option<LowRank> {
    if tolerance < FINEST || x.rank() + y.rank() < NARROWEST {
        return None;
    }
    let mut sum = product(x.right(), sketch.apply(x.left()).t());
    product_add(sum.view_mut(), alpha, y.right(), sketch.apply(y.left()).t());
    let allowed = tolerance * norm(&sum);
    let suffice = |count, remainder| remainder <= allowed || count >= sketch.rows / 2;
    let Directions { vectors, remainder } = Directions::dominant(sum.view(), suffice);

    (allowed.is_finite() && remainder <= allowed).then(|| {
        let mut left = shared_zeros(x.shape().0, vectors.ncols());
        for (factor, term) in [(Complex64::ONE, x), (alpha, y)] {
            let weights = product(term.right().t(), vectors.view()) * factor;
            precision(tolerance).product_add(left.view_mut(), term.left(), weights.view());
        }
        LowRank::new(left, vectors.mapv_into(|z| z.conj())).expect("the ranks agree")
    })
}
