//! The statistics of a real quantity, from its values at the points of a design.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use stochelm_formats::json::Figure;
use stochelm_problem::request::names;
use stochelm_sampling::{Design, Estimate, Indices};
use stochelm_uq::Distribution;

use super::Questions;
use super::compliance::share;
use crate::named::Named;

/// A Sobol index may be off by so many times the tolerance.
const INDEX_SLACK: f64 = 5.0;

/// What is wanted of a real number besides its moments and their causes.
pub(crate) struct Wanted<'a> {
    pub(crate) quantiles: &'a [f64],
    pub(crate) thresholds: Vec<f64>,
    /// The limits on it.
    pub(crate) bounds: Option<[f64; 2]>,
    /// A standard deviation up to this one may come from the solver, and has no causes.
    pub(crate) noise: f64,
    /// The size of the terms that cancel in it, as in a level of 0 dB.
    pub(crate) unit: f64,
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
    fn new(std: f64, entries: &[&str], indices: Option<&[Indices]>) -> Self {
        let each = |kind: fn(&Indices) -> f64| {
            let figure =
                |entry: usize| indices.map_or(Figure::UNDEFINED, |all| Figure(kind(&all[entry])));
            entries.iter().enumerate().map(|(entry, &name)| (name, figure(entry))).collect()
        };
        Self {
            std: Figure(std),
            sobol_first: each(|it| it.first.value),
            sobol_total: each(|it| it.total.value),
        }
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
    #[serde(default)]
    pub(crate) thresholds: Vec<Figure>,
    #[serde(default)]
    pub(crate) exceedance: Vec<Figure>,
    #[serde(default, rename = "yield", skip_serializing_if = "Option::is_none")]
    pub(crate) within_limits: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) complex_mean: Option<[Figure; 2]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) complex_variance: Option<Figure>,
    #[serde(default)]
    pub(crate) sampling_error: SamplingError,
}

/// Two standard errors.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SamplingError {
    pub(crate) mean: Figure,
    pub(crate) std: Figure,
    /// The largest of all indices.
    sobol: Figure,
    #[serde(default)]
    pub(crate) quantiles: Vec<Figure>,
    #[serde(default, rename = "yield", skip_serializing_if = "Option::is_none")]
    pub(crate) within_limits: Option<f64>,
}

impl Default for SamplingError {
    fn default() -> Self {
        Self {
            mean: Figure::UNDEFINED,
            std: Figure::UNDEFINED,
            sobol: Figure::UNDEFINED,
            quantiles: Vec::new(),
            within_limits: None,
        }
    }
}

impl Quantity {
    /// From the values at the points of a design. Every real output takes this way.
    pub(crate) fn new(
        design: &Design,
        entries: &[&str],
        values: &[f64],
        wanted: Wanted<'_>,
    ) -> Self {
        let Distribution { mean, std, quantiles, quantile_errors, indices } =
            Distribution::new(design, values, wanted.quantiles, [wanted.noise, wanted.unit]);
        let is_defined = !values[..design.sample_count()].iter().any(|value| value.is_nan());
        let chance = |test: &dyn Fn(f64) -> bool| {
            is_defined.then(|| design.chance(|point| test(values[point])).value)
        };
        let meets =
            |[low, high]: [f64; 2]| share(design, |point| (low..=high).contains(&values[point]));
        let within = wanted.bounds.filter(|_| is_defined).map(meets);
        let error = |it: Estimate| 2.0 * it.standard_error;
        let errors = indices.iter().flatten().flat_map(|it| [error(it.first), error(it.total)]);
        Self {
            formula: None,
            mean: Figure(mean.value),
            spread: Spread::new(std.value, entries, indices.as_deref()),
            quantiles: quantiles.into_iter().map(Figure).collect(),
            exceedance: wanted
                .thresholds
                .iter()
                .map(|&it| chance(&|value| value > it).map_or(Figure::UNDEFINED, Figure))
                .collect(),
            thresholds: wanted.thresholds.into_iter().map(Figure).collect(),
            within_limits: within.map(|it| it.value),
            complex_mean: None,
            complex_variance: None,
            sampling_error: SamplingError {
                mean: Figure(error(mean)),
                std: Figure(error(std)),
                sobol: Figure(errors.fold(f64::NAN, f64::max)),
                quantiles: quantile_errors.into_iter().map(Figure).collect(),
                within_limits: within.map(|it| it.error),
            },
        }
    }

    /// The same with the thresholds and the limits that apply to its name at this frequency or wavenumber.
    pub(crate) fn named(
        design: &Design,
        entries: &[&str],
        Questions { request, sampling, .. }: &Questions,
        (name, values): (&str, &[f64]),
        run: f64,
    ) -> Self {
        let is_level = request.probes.iter().any(|it| name.strip_suffix("_db") == Some(&it.name));
        let thresholds = match &request.thresholds_db {
            Some(levels) if names::is_in_decibels(name) => levels.clone(),
            _ if is_level => sampling.threshold_levels(),
            _ => Vec::new(),
        };
        let wanted = Wanted {
            quantiles: &sampling.quantiles,
            thresholds,
            bounds: request.bounds(name, run),
            noise: 0.0,
            unit: f64::from(name == names::ABSORPTION || names::is_in_decibels(name)),
        };
        Self {
            formula: request.formula(name).map(|it| it.expression.text().into()),
            ..Self::new(design, entries, values, wanted)
        }
    }

    /// The largest ratio of a sampling error to what a tolerance allows for it.
    pub(crate) fn excess(&self, tolerance: f64) -> f64 {
        let SamplingError { std, sobol, .. } = &self.sampling_error;
        let ratios = [std.0 / (self.std() * tolerance), sobol.0 / (INDEX_SLACK * tolerance)];
        self.spread.main_cause().map_or(0.0, |_| ratios.into_iter().fold(0.0, f64::max))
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

    /// Two standard errors of that chance.
    pub fn error_of_chance(&self) -> Option<f64> {
        self.sampling_error.within_limits
    }

    /// The mean of a mode's complex amplitude. Other quantities have none.
    pub fn complex_mean(&self) -> Option<Complex64> {
        self.complex_mean.map(|[re, im]| Complex64::new(re.0, im.0))
    }

    /// The variance of such an amplitude as a complex number, E|z − E z|².
    pub fn complex_variance(&self) -> Option<f64> {
        self.complex_variance.map(|it| it.0)
    }
}
