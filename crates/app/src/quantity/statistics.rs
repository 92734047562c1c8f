//! The statistics of a real quantity, from its values at the points of a design.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use stochelm_formats::json::Figure;
use stochelm_sampling::{Design, Estimate, Indices};

use super::named::Named;

/// The most samples behind a quantity. All are held at once, for each quantity.
const MOST_SAMPLES: usize = 1 << 18;
/// A spread below this share of the mean is rounding, and has no causes.
const ROUNDING: f64 = 1e-10;

/// The design for entries with these numbers of variables. It depends on nothing else, so all runs
/// of a sweep see the same realisations. There is none if something is random and nothing sampled.
pub(crate) fn design(sizes: &[usize], samples: usize, seed: u64) -> Option<Design> {
    let possible = samples > 0 || sizes.iter().all(|&size| size == 0);
    possible.then(|| Design::new(sizes, samples.min(MOST_SAMPLES), seed))
}

/// The quantile of ascending values, interpolated between them as NumPy's default is.
pub(crate) fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let position = probability * (sorted.len() - 1) as f64;
    let (below, above) = (sorted[position as usize], sorted[position.ceil() as usize]);
    below + position.fract() * (above - below)
}

/// A standard deviation, and the shares of its square by random entry.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Spread {
    pub(crate) std: Figure,
    pub(crate) sobol_first: Named<Figure>,
    pub(crate) sobol_total: Named<Figure>,
}

impl Default for Spread {
    fn default() -> Self {
        Self {
            std: Figure::UNDEFINED,
            sobol_first: Named::default(),
            sobol_total: Named::default(),
        }
    }
}

impl Spread {
    /// `indices` holds the first and the total index of each entry. They count only if `varies`.
    pub(crate) fn new(std: f64, entries: &[&str], indices: &[[f64; 2]], varies: bool) -> Self {
        let figure = |index: f64| if varies { Figure(index) } else { Figure::UNDEFINED };
        let [sobol_first, sobol_total] = [0, 1].map(|kind| {
            entries.iter().zip(indices).map(|(&name, pair)| (name, figure(pair[kind]))).collect()
        });
        Self { std: Figure(std), sobol_first, sobol_total }
    }

    pub(crate) fn pairs(indices: &[Indices]) -> Vec<[f64; 2]> {
        indices.iter().map(|it| [it.first.value, it.total.value]).collect()
    }

    /// The entry with the greatest total index.
    pub(crate) fn main_cause(&self) -> Option<(&str, f64)> {
        let causes = self.sobol_total.iter().map(|(name, index)| (name, index.0));
        causes.filter(|it| it.1.is_finite()).max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// The statistics of a real number that follows from the field, such as a transmission loss.
///
/// It serialises as an entry of `quantities` in `summary.json`. A figure that has no value is NaN.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quantity {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) formula: Option<String>,
    pub(crate) mean: Figure,
    #[serde(flatten)]
    pub(crate) spread: Spread,
    pub(crate) quantiles: Vec<Figure>,
    pub(crate) thresholds: Vec<Figure>,
    pub(crate) exceedance: Vec<Figure>,
    #[serde(default, rename = "yield", skip_serializing_if = "Option::is_none")]
    pub(crate) within_limits: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) complex_mean: Option<[Figure; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) complex_variance: Option<Figure>,
    pub(crate) sampling_error: SamplingError,
}

/// Two standard errors.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SamplingError {
    pub(crate) mean: Figure,
    pub(crate) std: Figure,
    /// The largest of all indices.
    sobol: Figure,
}

impl Quantity {
    pub(crate) fn new(
        design: &Design,
        entries: &[&str],
        values: &[f64],
        (probabilities, thresholds): (&[f64], Vec<f64>),
        bounds: Option<[f64; 2]>,
    ) -> Self {
        let (moments, indices) = (design.moments(values), design.indices(values));
        let varies = moments.std.value > ROUNDING * moments.mean.value.abs();
        let mut sorted = values[..design.sample_count()].to_vec();
        sorted.sort_unstable_by(f64::total_cmp);
        let defined = !sorted.iter().any(|value| value.is_nan());
        let figure = |value: f64| if defined { Figure(value) } else { Figure::UNDEFINED };
        let chance = |test: &dyn Fn(f64) -> bool| design.chance(|point| test(values[point])).value;
        let error = |it: Estimate| 2.0 * it.standard_error;
        let errors = indices.iter().flat_map(|it| [error(it.first), error(it.total)]);
        Self {
            formula: None,
            mean: Figure(moments.mean.value),
            spread: Spread::new(moments.std.value, entries, &Spread::pairs(&indices), varies),
            quantiles: probabilities.iter().map(|&p| figure(quantile(&sorted, p))).collect(),
            exceedance: thresholds.iter().map(|&it| figure(chance(&|value| value > it))).collect(),
            thresholds: thresholds.into_iter().map(Figure).collect(),
            within_limits: (bounds.filter(|_| defined))
                .map(|[low, high]| chance(&|value| (low..=high).contains(&value))),
            complex_mean: None,
            complex_variance: None,
            sampling_error: SamplingError {
                mean: Figure(error(moments.mean)),
                std: Figure(error(moments.std)),
                sobol: Figure(if varies { errors.fold(0.0, f64::max) } else { f64::NAN }),
            },
        }
    }

    /// The mean. For a mode's amplitude, this and all but [`Self::complex_mean`] are of its modulus.
    pub fn mean(&self) -> f64 {
        self.mean.0
    }

    /// The standard deviation.
    pub fn std(&self) -> f64 {
        self.spread.std.0
    }

    /// The quantiles that `[output] quantiles` lists: by default those at 5 %, 50 % and 95 %.
    pub fn quantiles(&self) -> Vec<f64> {
        self.quantiles.iter().map(|it| it.0).collect()
    }

    /// The share of the variance that the random entry of this name causes alone. There is none if
    /// the quantity does not vary.
    pub fn sobol_first(&self, entry: &str) -> Option<f64> {
        self.spread.sobol_first.get(entry).map(|it| it.0).filter(|it| it.is_finite())
    }

    /// The same share, with the entry's interactions.
    pub fn sobol_total(&self, entry: &str) -> Option<f64> {
        self.spread.sobol_total.get(entry).map(|it| it.0).filter(|it| it.is_finite())
    }

    /// The yield: the chance that the quantity meets its `[limits]`, if it has any.
    pub fn chance_within_limits(&self) -> Option<f64> {
        self.within_limits
    }

    /// The mean of a mode's complex amplitude. Other quantities have none.
    pub fn complex_mean(&self) -> Option<Complex64> {
        self.complex_mean.map(|[re, im]| Complex64::new(re.0, im.0))
    }
}
