//! How heavy the tail of a distribution is.

/// The largest values, from which the index is estimated to about 12 %.
const LARGEST: usize = 64;

/// Hill's estimate of α in P(X > x) ~ x^−α, from samples of a positive X. The variance of X is
/// finite only if α > 2. The index is infinite if there are too few samples, or they do not spread.
///
/// ```
/// // The response near a lossless resonance, 1/|ξ|, has α = 1.
/// let values: Vec<f64> = (0..10_000).map(|i| 1e4 / (f64::from(i) + 0.5)).collect();
/// assert!((stochelm_sampling::tail_index(&values) - 1.0).abs() < 0.05);
/// ```
pub fn tail_index(values: &[f64]) -> f64 {
    if values.len() < 8 * LARGEST {
        return f64::INFINITY;
    }
    let mut values = values.to_vec();
    let (largest, &mut next, _) = values.select_nth_unstable_by(LARGEST, |p, q| q.total_cmp(p));
    let excess: f64 = largest.iter().map(|value| (value / next).ln()).sum();
    if excess > 0.0 { LARGEST as f64 / excess } else { f64::INFINITY }
}
