//! The distribution of the amplitude |u|, which is not a polynomial and so has to be sampled.
//!
//! Every quantity sees the same seeded draws of ξ, whichever other quantities there are.

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use stochelm_chaos::{Basis, Expansion};
use stochelm_lowrank::product;

use super::parts::SolutionParts;
use super::points::{HELD_VALUES, on_design};
use super::rows::Rows;
use crate::figures::number;
use crate::quantity::{quantile, sound_reference_name};

/// An odd constant, unrelated to the generator's own, that sets the seeds of the blocks apart.
const SEED_STRIDE: u64 = 0xD134_2543_DE82_EF95;
const BINS: usize = 48;

/// Which statistics of |u| are wanted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sampling {
    pub(crate) samples: usize,
    pub(crate) seed: u64,
    pub(crate) quantiles: Vec<f64>,
    pub(crate) thresholds: Vec<f64>,
    /// The amplitude of 0 dB.
    pub(crate) reference: f64,
}

impl Default for Sampling {
    fn default() -> Self {
        let (quantiles, thresholds) = (vec![0.05, 0.5, 0.95], Vec::new());
        Self { samples: 10_000, seed: 0, quantiles, thresholds, reference: 1.0 }
    }
}

impl Sampling {
    /// The unit of the level, such as "dB re 20 µPa rms".
    pub(crate) fn level_unit(&self) -> String {
        format!("dB re {}", sound_reference_name(self.reference).unwrap_or(number(self.reference)))
    }

    /// 20 log₁₀(|u| / reference).
    pub(crate) fn level(&self, amplitude: f64) -> f64 {
        20.0 * (amplitude / self.reference).log10()
    }

    /// The places of the lowest and the highest quantile in their list, if they differ.
    pub(crate) fn outer_quantiles(&self) -> Option<[usize; 2]> {
        let order = |a: &usize, b: &usize| self.quantiles[*a].total_cmp(&self.quantiles[*b]);
        let places = 0..self.quantiles.len();
        let [low, high] = [places.clone().min_by(order)?, places.max_by(order)?];
        order(&low, &high).is_lt().then_some([low, high])
    }
}

/// At least one sample of |u|, in ascending order.
pub(crate) struct Amplitudes(Vec<f64>);

/// An estimated density: the left edge, the right edge and the height of each bin.
pub(crate) type Histogram = Vec<[f64; 3]>;

impl Amplitudes {
    /// E f(|u|).
    pub(crate) fn mean(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.0.iter().map(|&amplitude| f(amplitude)).sum::<f64>() / self.0.len() as f64
    }

    /// The quantile, interpolated between the order statistics as NumPy's default is.
    pub(crate) fn quantile(&self, probability: f64) -> f64 {
        quantile(&self.0, probability)
    }

    /// The chance that |u| exceeds the threshold.
    pub(crate) fn exceedance(&self, threshold: f64) -> f64 {
        let count = self.0.len();
        (count - self.0.partition_point(|&amplitude| amplitude <= threshold)) as f64 / count as f64
    }

    /// The density of f(|u|) for an increasing f, less a thousandth at either end so that one
    /// outlier does not set the range. Empty if the samples do not spread.
    pub(crate) fn histogram(&self, f: impl Fn(f64) -> f64) -> Histogram {
        let [low, high] = [0.001, 0.999].map(|probability| f(self.quantile(probability)));
        let width = (high - low) / BINS as f64;
        if !width.is_normal() || width < 1e-11 * high.abs() {
            return Vec::new();
        }
        let below = |edge: f64| self.0.partition_point(|&amplitude| f(amplitude) < edge) as f64;
        let bin = |i: usize| {
            let [left, right] = [i, i + 1].map(|i| low + i as f64 * width);
            [left, right, (below(right) - below(left)) / (self.0.len() as f64 * width)]
        };
        (0..BINS).map(bin).collect()
    }
}

/// Samples each row, and keeps what `reduce` makes of its number and samples. With no samples there
/// are no results. A chaos takes independent draws, and a sampled solution those of its design.
pub(crate) fn sample<T: Send>(
    parts: &SolutionParts,
    rows: &Rows,
    sampling: &Sampling,
    reduce: impl Fn(usize, &Amplitudes) -> T + Sync,
) -> Vec<T> {
    let mut results = Vec::new();
    let design =
        parts.sampled.as_ref().and_then(|_| parts.design([rows], sampling.samples, sampling.seed));
    let count = design.as_ref().map_or(sampling.samples, |design| design.sample_count());
    let Some(batch) = HELD_VALUES.checked_div(count) else { return results };
    for numbers in Vec::from_iter(0..rows.count()).chunks(batch.max(1)) {
        let (first, own) = (results.len(), rows.select(numbers));
        let rows = match &design {
            Some(design) => {
                let moduli = on_design(parts, &own, (design, count)).mapv(|u| u.norm_sqr().sqrt());
                moduli.outer_iter().map(|row| row.to_vec()).collect()
            }
            None => amplitudes(
                &parts.basis,
                own.coefficients.left(),
                own.coefficients.right(),
                sampling,
            ),
        };
        let rows = rows.into_par_iter();
        results.par_extend(rows.enumerate().map(|(row, mut amplitudes)| {
            amplitudes.sort_unstable_by(f64::total_cmp);
            reduce(first + row, &Amplitudes(amplitudes))
        }));
    }
    results
}

fn amplitudes(
    basis: &Basis,
    left: ArrayView2<Complex64>,
    right: ArrayView2<Complex64>,
    sampling: &Sampling,
) -> Vec<Vec<f64>> {
    // A sample costs P times the rank, which need not exceed the number of rows.
    let few = (left.nrows() < left.ncols()).then(|| {
        (Array2::eye(left.nrows()), product(right, left.t()).expect("factors of one rank"))
    });
    let expansion = match &few {
        Some((left, right)) => Expansion::new(basis, left.view(), right.view()),
        None => Expansion::new(basis, left, right),
    };
    let expansion = expansion.expect("there is a coefficient for each chaos term");
    let block = (HELD_VALUES / basis.variable_count().max(1)).max(1);
    let mut rows = vec![Vec::new(); left.nrows()];
    for (start, index) in (0..sampling.samples).step_by(block).zip(0..) {
        let seed = sampling.seed.wrapping_add(SEED_STRIDE.wrapping_mul(index));
        let points = basis.sample(block.min(sampling.samples - start), seed);
        let values = expansion.evaluate(points.view()).expect("the basis drew these points");
        for (row, values) in rows.iter_mut().zip(values.outer_iter()) {
            row.extend(values.iter().map(|value| value.norm()));
        }
    }
    rows
}
