//! The Matérn correlation at any smoothness ν, as a table.
//!
//! It is a mixture of Gaussians whose squared length e^t has a gamma distribution:
//!
//! c(r) = ∫ p(t) exp(−r² e^{−t}/2) dt / ∫ p(t) dt, with p(t) = exp(ν (t + 1 − e^t)).
//!
//! The trapezoidal rule converges geometrically on this integral, and unlike z^ν K_ν(z) / Γ(ν)
//! nothing in it overflows. Since c is analytic in r² away from zero, polynomials on pieces of each
//! octave of r² reach rounding error. The leading bits of r² are the number of its piece.

use std::f64::consts::PI;

use rayon::prelude::*;

/// Interpolation nodes in a piece.
const NODES: usize = 8;
/// The mantissa's first four bits cut an octave into 16 pieces; these bits lie within a piece.
const PIECE_BITS: u32 = 48;
/// The range of r² in the table. Points nearer than that coincide, and farther are uncorrelated.
const FIRST_PIECE: u64 = (1.0 / (1_u64 << 60) as f64).to_bits() >> PIECE_BITS;
const END_PIECE: u64 = ((1_u64 << 36) as f64).to_bits() >> PIECE_BITS;
/// Gaussians with t below this vanish on the whole table.
const LOWEST_T: f64 = -50.0;

#[derive(Clone, Debug)]
pub(crate) struct MaternTable {
    smoothness: f64,
    /// Chebyshev points in [0, 1].
    nodes: [f64; NODES],
    /// Divided differences on the nodes.
    pieces: Vec<[f64; NODES]>,
}

impl MaternTable {
    pub(crate) fn new(smoothness: f64) -> Self {
        // Beyond these the correlation is within 1e-10 of white noise or of the Gaussian.
        let smoothness = smoothness.clamp(1e-12, 1e12);
        let mixture = mixture(smoothness);
        let nodes: [f64; NODES] =
            std::array::from_fn(|k| (1.0 - (PI * (k as f64 + 0.5) / NODES as f64).cos()) / 2.0);
        let piece = |piece: u64| {
            let [start, end] = [piece, piece + 1].map(|bits| f64::from_bits(bits << PIECE_BITS));
            let mut values = nodes.map(|node| {
                let square = start + node * (end - start);
                mixture.iter().map(|&(weight, rate)| weight * (-rate * square).exp()).sum::<f64>()
            });
            for order in 1..NODES {
                for k in (order..NODES).rev() {
                    values[k] = (values[k] - values[k - 1]) / (nodes[k] - nodes[k - order]);
                }
            }
            values
        };
        let pieces = (FIRST_PIECE..END_PIECE).into_par_iter().map(piece).collect();
        Self { smoothness, nodes, pieces }
    }

    pub(crate) fn smoothness(&self) -> f64 {
        self.smoothness
    }

    /// c at the squared distance r².
    #[inline]
    pub(crate) fn at(&self, square: f64) -> f64 {
        let bits = square.to_bits();
        let Some(piece) = (bits >> PIECE_BITS).checked_sub(FIRST_PIECE) else { return 1.0 };
        let Some(differences) = self.pieces.get(piece as usize) else { return 0.0 };
        let x = (bits % (1 << PIECE_BITS)) as f64 / (1_u64 << PIECE_BITS) as f64;
        (0..NODES).rev().fold(0.0, |value, k| value * (x - self.nodes[k]) + differences[k])
    }
}

/// The pairs (weight, rate) with c(r) = Σ weight · exp(−rate · r²).
fn mixture(nu: f64) -> Vec<(f64, f64)> {
    let step = (0.5 / nu.sqrt()).min(0.2);
    let density = |t: f64| (nu * (t - t.exp_m1())).exp();
    let matters = |&t: &f64| t > LOWEST_T && density(t) > 1e-18;
    let mut nodes: Vec<f64> = (1..).map(|k| f64::from(-k) * step).take_while(matters).collect();
    // Further left e^t is nothing beside 1, so the rest of the rule is a geometric series.
    let rest = density(-step * (nodes.len() + 1) as f64) / -(-nu * step).exp_m1();
    nodes.extend((0..).map(|k| f64::from(k) * step).take_while(matters));
    let total = rest + nodes.iter().map(|&t| density(t)).sum::<f64>();
    nodes.iter().map(|&t| (density(t) / total, 0.5 * (-t).exp())).collect()
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    fn assert_matches(smoothness: f64, tolerance: f64, exact: impl Fn(f64) -> f64) {
        let table = MaternTable::new(smoothness);
        assert_eq!(table.at(0.0), 1.0);
        for r in (-130..40).map(|k| 1.13_f64.powi(k)) {
            let error = table.at(r * r) - exact(r);
            assert!(error.abs() < tolerance, "{error:e} at smoothness {smoothness}, distance {r}");
        }
    }

    #[test]
    fn table_matches_the_bessel_function() {
        let gammas = [(0.1, 9.513_507_698_668_732), (0.5, PI.sqrt()), (1.0, 1.0), (8.0, 5040.0)];
        for (nu, gamma) in gammas {
            assert_matches(nu, 1e-13, |r| {
                let z = (2.0 * nu).sqrt() * r;
                let bessel = complex_bessel::besselk(nu, Complex64::from(z)).unwrap().re;
                2.0 * (z / 2.0).powf(nu) * bessel / gamma
            });
        }
    }

    #[test]
    fn extreme_smoothness_gives_the_gaussian_and_white_noise() {
        assert_matches(1e4, 1e-4, |r| (-r * r / 2.0).exp());
        assert_matches(1e300, 1e-9, |r| (-r * r / 2.0).exp());
        assert_matches(1e-300, 1e-9, |_| 0.0);
    }
}
