//! Modes that are a cosine in x times a cosine in y.
//!
//! On [0, L], with c = L/ℓ, the kernel exp(−|Δx|/ℓ) has the eigenfunctions cos(ωx/L − θ), where
//! θ = atan(c/ω) and ω = iπ + 2θ for i = 0, 1, …. The eigenvalue is λ = 2cL/(c² + ω²) and the
//! squared norm is (L + λ)/2. The separable kernel's eigenpairs are products of two of these.

use std::f64::consts::PI;

use faer::Mat;

use crate::expansion::Modes;
use crate::quadrature::Quadrature;
use crate::truncation::Spectrum;
use crate::{Error, Truncation};

/// amplitude · cos(wavenumber · (x − origin) − phase)
#[derive(Clone, Copy, Debug, Default)]
struct Wave {
    amplitude: f64,
    wavenumber: f64,
    origin: f64,
    phase: f64,
}

impl Wave {
    fn at(&self, x: f64) -> f64 {
        self.amplitude * (self.wavenumber * (x - self.origin) - self.phase).cos()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ProductModes {
    /// Along x and along y, as far as `pairs` needs them.
    waves: [Vec<Wave>; 2],
    pairs: Vec<[usize; 2]>,
}

impl ProductModes {
    fn new(pairs: &[[usize; 2]], wave: impl Fn(usize, usize) -> Wave) -> Self {
        let waves = [0, 1].map(|axis| {
            let count = pairs.iter().map(|pair| pair[axis] + 1).max().unwrap_or(0);
            (0..count).map(|i| wave(axis, i)).collect()
        });
        Self { waves, pairs: pairs.to_vec() }
    }

    pub(crate) fn at(&self, points: &[[f64; 2]]) -> Mat<f64> {
        let [x, y] = [0, 1].map(|axis| {
            let waves = &self.waves[axis];
            Mat::from_fn(points.len(), waves.len(), |p, i| waves[i].at(points[p][axis]))
        });
        Mat::from_fn(points.len(), self.pairs.len(), |p, mode| {
            let [i, j] = self.pairs[mode];
            x[(p, i)] * y[(p, j)]
        })
    }
}

/// The `count` pairs (i, j) of least cost, where the cost rises with both. Ties go to smaller j.
fn leading_pairs(count: usize, cost: impl Fn([usize; 2]) -> f64) -> Vec<[usize; 2]> {
    // A pair comes after the (i + 1)(j + 1) − 1 others that are nowhere larger.
    let mut pairs: Vec<_> =
        (0..count).flat_map(|j| (0..count / (j + 1)).map(move |i| [i, j])).collect();
    pairs.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
    pairs.truncate(count);
    pairs
}

pub(crate) fn separable_exponential(
    length: [f64; 2],
    domain: &Quadrature,
    truncation: Truncation,
) -> Result<(Spectrum, Modes), Error> {
    domain.require_comparable(length)?;
    let count = truncation.most_modes();
    let axes = [0, 1].map(|axis| {
        let pair = |i| interval_eigenpair(i, domain.range(axis), length[axis]);
        (0..count).map(pair).collect::<Vec<_>>()
    });
    let eigenvalue = |[i, j]: [usize; 2]| axes[0][i].0 * axes[1][j].0;
    let pairs = leading_pairs(count, |pair| -eigenvalue(pair));
    let area = domain.area();
    let spectrum =
        truncation.apply(pairs.iter().map(|&pair| (eigenvalue(pair), eigenvalue(pair) / area)))?;
    let modes = ProductModes::new(&pairs[..spectrum.eigenvalues.len()], |axis, i| axes[axis][i].1);
    Ok((spectrum, Modes::Product(modes)))
}

/// λ_i and √λ_i φ_i of exp(−|Δx|/ℓ) on an interval.
fn interval_eigenpair(i: usize, [start, end]: [f64; 2], length: f64) -> (f64, Wave) {
    let width = end - start;
    let c = width / length;
    // ω − iπ − 2θ is concave and rising, so Newton's steps rise until rounding stops them.
    let newton = |&omega: &f64| {
        let defect = omega - i as f64 * PI - 2.0 * c.atan2(omega);
        let next = omega - defect / (1.0 + 2.0 / (c + omega * omega / c));
        (next > omega).then_some(next)
    };
    let omega = std::iter::successors(Some(i as f64 * PI), newton).fold(0.0, f64::max);
    let eigenvalue = 2.0 * width / (c + omega * omega / c);
    let amplitude = (2.0 * eigenvalue / (width + eigenvalue)).sqrt();
    (
        eigenvalue,
        Wave { amplitude, wavenumber: omega / width, origin: start, phase: c.atan2(omega) },
    )
}

/// The cosines are orthonormal on the unit square alone, so shares come from integrals over the
/// domain and not from the eigenvalues.
pub(crate) fn cosine(
    first_index: usize,
    length: [f64; 2],
    domain: &Quadrature,
    truncation: Truncation,
) -> Result<(Spectrum, Modes), Error> {
    let index = |i: usize| first_index as f64 + i as f64;
    let wave = |axis: usize, i: usize| {
        let normalisation = if index(i) == 0.0 { 0.5_f64.sqrt() } else { 1.0 };
        let amplitude = normalisation * (-PI / 2.0 * (index(i) * length[axis]).powi(2)).exp();
        Wave { amplitude, wavenumber: index(i) * PI, ..Wave::default() }
    };
    // Whole numbers when the lengths are equal, so that ties are exact.
    let cost = |[i, j]: [usize; 2]| index(i).powi(2) + (index(j) * (length[1] / length[0])).powi(2);
    let pairs = leading_pairs(truncation.most_modes(), cost);

    let [x_waves, y_waves] = [0, 1].map(|axis| {
        let negligible = 1e-9 * wave(axis, 0).amplitude;
        let waves = (0..).map(|i| wave(axis, i));
        waves.take_while(|wave| wave.amplitude > negligible).collect::<Vec<_>>()
    });
    let whole =
        domain.integrate(|[x, y]| sum_of_squares(&x_waves, x) * sum_of_squares(&y_waves, y));
    let modes = pairs.iter().map_while(|&[i, j]| {
        let eigenvalue = 0.25 * (-PI * length[0].powi(2) * cost([i, j])).exp();
        let (along_x, along_y) = (wave(0, i), wave(1, j));
        let variance = domain.integrate(|[x, y]| (along_x.at(x) * along_y.at(y)).powi(2));
        (eigenvalue.is_normal() && whole > 0.0).then_some((eigenvalue, variance / whole))
    });
    let spectrum = truncation.apply(modes)?;
    let modes = ProductModes::new(&pairs[..spectrum.eigenvalues.len()], wave);
    Ok((spectrum, Modes::Product(modes)))
}

/// Σ wave(x)² for waves without phase whose wavenumbers step by π, by Chebyshev's recurrence.
fn sum_of_squares(waves: &[Wave], x: f64) -> f64 {
    let first = waves.first().map_or(0.0, |wave| wave.wavenumber);
    let step = 2.0 * (PI * x).cos();
    let (mut below, mut cosine) = (((first - PI) * x).cos(), (first * x).cos());
    let square = |wave: &Wave| {
        let value = wave.amplitude * cosine;
        (below, cosine) = (cosine, step * cosine - below);
        value * value
    };
    waves.iter().map(square).sum()
}
