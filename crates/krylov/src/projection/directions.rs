//! Picks the combinations of the residual's columns that the basis should learn next.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use stochelm_lowrank::kernels::{gram, product};

use super::cholesky::PivotedCholesky;

/// Beyond this share of the residual, the next step's own error would swamp the gain.
const USEFUL_SHARE: f64 = 0.05;

/// The kernels work on this many columns at once, so a block is rounded up to it.
const LINE: usize = 4;

/// Nearly the dominant right singular vectors of the residual, from its transposed sketch (S R)ᵀ.
/// There are enough of them to leave less than `goal`, but no more than `limit`.
pub(super) fn dominant(
    sketch: ArrayView2<Complex64>,
    goal: f64,
    limit: usize,
) -> Array2<Complex64> {
    let products = gram(sketch);
    let mut cholesky = PivotedCholesky::new(products.view());
    let total = cholesky.remainder();
    let enough = (USEFUL_SHARE.powi(2) * total).max(goal.powi(2)).min(0.25 * total);
    while cholesky.pivots.len() < limit
        && (cholesky.remainder() > enough || cholesky.pivots.len() % LINE != 0)
        && cholesky.step(1e-12 * total).is_some()
    {}

    // The chosen rows of S R, sharpened by one power iteration.
    let weights = product(products.view(), cholesky.orthonormalising_weights().view());
    let vectors = product(sketch, weights.view());
    let overlaps = gram(vectors.view());
    let mut cholesky = PivotedCholesky::new(overlaps.view());
    let floor = 100.0 * f64::EPSILON * cholesky.remainder();
    while cholesky.step(floor).is_some() {}
    let mut directions = product(vectors.view(), cholesky.orthonormalising_weights().view());
    directions.mapv_inplace(|z| z.conj());
    directions
}
