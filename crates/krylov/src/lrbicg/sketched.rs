//! A randomised truncation of X + αY, for the wide sums that the operator's stacked factors make.
//!
//! The sum's sketch gives its dominant right singular vectors V, and the result is (X + αY) V Vᴴ.
//! That takes time linear in the stacked rank, where a Gram matrix takes its square.

use num_complex::Complex64;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{RowSketch, norm, product, product_add};

use crate::directions::Directions;

pub(super) const SKETCH_ROWS: usize = 256;

/// The sketch comes from a Gram matrix, which resolves no finer tolerance.
const FINEST: f64 = 1e-6;

/// Below this stacked rank the exact truncation is as fast.
const NARROWEST: usize = 48;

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
        let mut left = product(x.left(), product(x.right().t(), vectors.view()).view());
        product_add(
            left.view_mut(),
            alpha,
            y.left(),
            product(y.right().t(), vectors.view()).view(),
        );
        LowRank::new(left, vectors.mapv_into(|z| z.conj())).expect("the ranks agree")
    })
}
