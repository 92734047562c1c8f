//! How the variance of Matérn's correlation is spread over wavenumbers, in d dimensions.
//!
//! The spectral density is proportional to (2ν + κ²)^{−ν−d/2}. With x = κ²/(2ν + κ²), the share of
//! the variance at wavenumbers up to κ is therefore the regularised incomplete beta function
//! I_x(d/2, ν). In the plane that is 1 − (1 − x)^ν.

use special::Beta as _;

/// Above this smoothness the share is within 10⁻⁵ of the Gaussian's.
const SMOOTHEST: f64 = 1e5;

/// The share of the variance up to a wavenumber. An infinite smoothness stands for the Gaussian.
pub(crate) fn variance_below(wavenumber: f64, smoothness: f64, dimension: usize) -> f64 {
    let square = wavenumber * wavenumber;
    // −ν ln(1 − x)
    let exponent =
        |nu: f64| if nu.is_finite() { nu * (square / (2.0 * nu)).ln_1p() } else { square / 2.0 };
    let nu = smoothness.min(SMOOTHEST);
    if dimension == 2 || exponent(nu) > 45.0 {
        return -(-exponent(smoothness)).exp_m1();
    }
    let (half, x) = (dimension as f64 / 2.0, square / (2.0 * nu + square));
    // Near x = 1 the complement keeps its digits only if it is computed on its own.
    let (complement, ln_beta) = (2.0 * nu / (2.0 * nu + square), half.ln_beta(nu));
    if x <= 0.5 {
        x.inc_beta(half, nu, ln_beta)
    } else {
        1.0 - complement.inc_beta(nu, half, ln_beta)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_2_PI, SQRT_2};

    use approx::assert_abs_diff_eq;

    use super::*;

    #[test]
    fn exponential_and_gaussian_shares_have_their_elementary_forms() {
        for k in [1e-3, 0.3, 1.0, 2.5, 8.0, 40.0, 1e6_f64] {
            let (line, shell) = (FRAC_2_PI * k.atan(), FRAC_2_PI * k / (1.0 + k * k));
            assert_abs_diff_eq!(variance_below(k, 0.5, 1), line, epsilon = 1e-14);
            assert_abs_diff_eq!(variance_below(k, 0.5, 3), line - shell, epsilon = 1e-14);
            let line = libm::erf(k / SQRT_2);
            let shell = FRAC_2_PI.sqrt() * k * (-k * k / 2.0).exp();
            assert_abs_diff_eq!(variance_below(k, f64::INFINITY, 1), line, epsilon = 1e-5);
            assert_abs_diff_eq!(variance_below(k, f64::INFINITY, 3), line - shell, epsilon = 1e-5);
        }
    }
}
