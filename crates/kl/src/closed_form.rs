//! Modes that are products of one cosine for each axis.
//!
//! On [0, L], with c = L/ℓ, the kernel exp(−|Δx|/ℓ) has the eigenfunctions cos(ωx/L − θ), where
//! θ = atan(c/ω) and ω = iπ + 2θ for i = 0, 1, …. The eigenvalue is λ = 2cL/(c² + ω²) and the
//! squared norm is (L + λ)/2. The separable kernel's eigenpairs are products of these.

use std::f64::consts::PI;

use faer::Mat;

use crate::quadrature::Quadrature;
use crate::span::Point;
use crate::truncation::{LOOKAHEAD, Spectrum};
use crate::{Error, Truncation};

/// Closed forms do not see the mesh, so only rounding in its coordinates splits equal eigenvalues.
const EQUAL: f64 = 1e-6;

/// The number of the cosine along each axis of the domain, followed by zeros.
type Index = [usize; 3];

/// amplitude · cos(wavenumber · (x − origin) − phase)
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wave {
    amplitude: f64,
    wavenumber: f64,
    origin: f64,
    phase: f64,
}

impl Wave {
    pub(crate) fn at(&self, x: f64) -> f64 {
        self.amplitude * (self.wavenumber * (x - self.origin) - self.phase).cos()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ProductModes {
    /// Each axis of the domain with its cosines, as far as `indices` needs them.
    waves: Vec<(usize, Vec<Wave>)>,
    indices: Vec<Index>,
}

impl ProductModes {
    /// `wave(k, i)` is cosine i along `axes[k]`.
    fn new(axes: &[usize], indices: &[Index], wave: impl Fn(usize, usize) -> Wave) -> Self {
        let waves = axes.iter().enumerate().map(|(k, &axis)| {
            let count = indices.iter().map(|index| index[k] + 1).max().unwrap_or(0);
            (axis, (0..count).map(|i| wave(k, i)).collect())
        });
        Self { waves: waves.collect(), indices: indices.to_vec() }
    }

    pub(crate) fn at(&self, points: &[Point]) -> Mat<f64> {
        let mut values = Mat::ones(points.len(), self.indices.len());
        for (k, (axis, waves)) in self.waves.iter().enumerate() {
            let table =
                Mat::from_fn(points.len(), waves.len(), |p, i| waves[i].at(points[p][*axis]));
            for (mode, index) in self.indices.iter().enumerate() {
                let column = values.col_as_slice_mut(mode).iter_mut();
                column.zip(table.col_as_slice(index[k])).for_each(|(value, wave)| *value *= wave);
            }
        }
        values
    }
}

/// The `count` indices of least cost on so many axes, where the cost rises along each of them.
/// Ties go to the smaller number on the last axis, and then on the one before.
fn leading_indices(count: usize, axes: usize, cost: impl Fn(Index) -> f64) -> Vec<Index> {
    // An index comes after the (i + 1)(j + 1)(k + 1) − 1 others that are nowhere larger.
    let along = |axis: usize, others: usize| 0..if axis < axes { count / others } else { 1 };
    let mut indices = Vec::new();
    for k in along(2, 1) {
        for j in along(1, k + 1) {
            indices.extend(along(0, (j + 1) * (k + 1)).map(|i| (cost([i, j, k]), [i, j, k])));
        }
    }
    indices.sort_by(|a, b| a.0.total_cmp(&b.0));
    indices.into_iter().take(count).map(|(_, index)| index).collect()
}

pub(crate) fn separable_exponential(
    length: [f64; 3],
    domain: &Quadrature,
    truncation: Truncation,
) -> Result<(Spectrum, ProductModes), Error> {
    domain.require_comparable(length)?;
    let (axes, usable) = (domain.span.axes(), truncation.most_modes());
    let pairs = axes.iter().map(|&axis| {
        let range = domain.range(axis);
        (0..usable + LOOKAHEAD).map(|i| interval_eigenpair(i, range, length[axis])).collect()
    });
    let pairs: Vec<Vec<_>> = pairs.collect();
    let eigenvalue = |index: Index| pairs.iter().zip(index).map(|(it, i)| it[i].0).product::<f64>();
    let indices = leading_indices(usable + LOOKAHEAD, axes.len(), |index| -eigenvalue(index));
    let eigenvalues: Vec<_> = indices.iter().map(|&index| eigenvalue(index)).collect();
    let measure = domain.measure();
    let spectrum = truncation.apply(&eigenvalues, usable, |m| eigenvalues[m] / measure, EQUAL)?;
    let kept = &indices[..spectrum.eigenvalues.len()];
    Ok((spectrum, ProductModes::new(&axes, kept, |k, i| pairs[k][i].1)))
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

/// The factor that one axis gives √λ φ of the cosine field.
pub(crate) fn cosine_wave(number: f64, length: f64) -> Wave {
    let normalisation = if number == 0.0 { 0.5_f64.sqrt() } else { 1.0 };
    let amplitude = normalisation * (-PI / 2.0 * (number * length).powi(2)).exp();
    Wave { amplitude, wavenumber: number * PI, ..Wave::default() }
}

/// The cosines are orthonormal on the unit square or cube alone, so shares come from integrals over
/// the domain and not from the eigenvalues.
pub(crate) fn cosine(
    first_index: usize,
    length: [f64; 3],
    domain: &Quadrature,
    truncation: Truncation,
) -> Result<(Spectrum, ProductModes), Error> {
    let (axes, usable) = (domain.span.axes(), truncation.most_modes());
    let length: Vec<_> = axes.iter().map(|&axis| length[axis]).collect();
    let number = |i: usize| first_index as f64 + i as f64;
    let wave = |k: usize, i: usize| cosine_wave(number(i), length[k]);
    // Whole numbers when the lengths are equal, so that ties are exact.
    let cost = |index: Index| -> f64 {
        length.iter().zip(index).map(|(own, i)| (number(i) * (own / length[0])).powi(2)).sum()
    };
    let indices = leading_indices(usable + LOOKAHEAD, axes.len(), cost);

    let significant = (0..axes.len()).map(|k| {
        let negligible = 1e-9 * wave(k, 0).amplitude;
        (0..).map(|i| wave(k, i)).take_while(|wave| wave.amplitude > negligible).collect()
    });
    let significant: Vec<Vec<_>> = significant.collect();
    let whole = domain.integrate(|x| {
        axes.iter().zip(&significant).map(|(&axis, waves)| sum_of_squares(waves, x[axis])).product()
    });
    let first = 0.5_f64.powi(axes.len() as i32);
    let eigenvalues = indices.iter().map(|&it| first * (-PI * length[0].powi(2) * cost(it)).exp());
    let eigenvalues: Vec<_> = eigenvalues.take_while(|it| it.is_normal() && whole > 0.0).collect();
    let share = |mode: usize| {
        let waves: Vec<_> = (0..axes.len()).map(|k| wave(k, indices[mode][k])).collect();
        let value = |x: Point| axes.iter().zip(&waves).map(|(&a, it)| it.at(x[a])).product::<f64>();
        domain.integrate(|x| value(x).powi(2)) / whole
    };
    let spectrum = truncation.apply(&eigenvalues, usable, share, EQUAL)?;
    let modes = ProductModes::new(&axes, &indices[..spectrum.eigenvalues.len()], wave);
    Ok((spectrum, modes))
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
