//! From uniform to normal variables.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// The x below which a standard normal variable lies with this probability. It is infinite at 0
/// and 1, and NaN beyond them.
pub fn normal_quantile(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability);
    let sign = if probability < 0.5 { -1.0 } else { 1.0 };
    if tail == 0.0 {
        return sign * f64::INFINITY;
    }
    // Hastings's rational guess is within 0.003, and each of Halley's steps triples the digits.
    let t = (-2.0 * tail.ln()).sqrt();
    let mut x = t - (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t));
    for _ in 0..2 {
        let density = (-0.5 * x * x).exp() / TAU.sqrt();
        let step = (0.5 * libm::erfc(x * FRAC_1_SQRT_2) - tail) / density;
        x += step / (1.0 - 0.5 * x * step);
    }
    sign * x
}
