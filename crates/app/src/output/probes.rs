//! The statistics that are reported at each probe.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use stochelm_formats::Result;
use stochelm_formats::json::Figure;

use crate::figures::{number, percent};
use crate::quantity::Spread;
use crate::solution::{Amplitudes, Histogram, Sampling, Solution, sample, spreads};

/// Only this many probes are plotted, the first ones.
pub(super) const PLOTTED_PROBES: usize = 24;

/// A point, and the name that the user gave it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Site {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) name: Option<String>,
    pub(crate) at: Vec<f64>,
}

impl Site {
    /// The name, or else the number of the probe with this index.
    pub(super) fn label(&self, index: usize) -> String {
        self.name.clone().unwrap_or_else(|| (index + 1).to_string())
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ProbeSummary {
    #[serde(flatten)]
    pub(super) site: Site,
    pub(super) mean: [Figure; 2],
    pub(super) variance: Figure,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) sampling_error: Option<SamplingError<Figure>>,
    pub(super) sobol_first: Vec<Figure>,
    pub(super) sobol_total: Vec<Figure>,
    pub(super) sobol_first_by_entry: Vec<Figure>,
    pub(super) sobol_total_by_entry: Vec<Figure>,
    #[serde(flatten)]
    pub(super) sampled: Option<Sampled>,
}

/// Two standard errors, in a sampled solution.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct SamplingError<T> {
    pub(super) mean: T,
    pub(super) variance: T,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sampled {
    pub(super) amplitude: Distribution,
    pub(super) level_db: Distribution,
    /// The chance that |u| exceeds each threshold.
    pub(super) exceedance: Vec<Figure>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Distribution {
    pub(super) mean: Figure,
    pub(super) quantiles: Vec<Figure>,
    #[serde(flatten)]
    pub(super) spread: Spread,
    #[serde(default)]
    exceedance: Vec<Figure>,
    /// Empty unless the probe is plotted and its variance is above the solver's error.
    #[serde(skip)]
    pub(super) histogram: Histogram,
}

impl ProbeSummary {
    pub(crate) fn all(
        solution: &Solution,
        sites: &[Site],
        sampling: &Sampling,
    ) -> Result<Vec<Self>> {
        if sites.is_empty() {
            return Ok(Vec::new());
        }
        let rows = solution.at(&sites.iter().map(|site| &site.at[..]).collect::<Vec<_>>())?;
        let (mean, errors) = (rows.mean(), solution.parts.errors(&rows));
        let sobol = solution.parts.sobol(&rows, &solution.parts.all_groups());
        let variance = sobol.variance();
        let (spreads, names) =
            (spreads(&solution.parts, &rows, sampling), solution.parts.entry_names());
        let sampled = sample(&solution.parts, &rows, sampling, |probe, amplitudes| {
            let plotted = probe < PLOTTED_PROBES && variance[probe] > solution.variance_floor();
            let spreads = spreads.get(probe).cloned().unwrap_or_else(|| {
                plain_spreads(amplitudes, sampling, &names, solution.variance_floor())
            });
            Sampled::new(amplitudes, spreads, sampling, plotted)
        });
        let mut sampled = sampled.into_iter();
        let entries = 0..solution.random_entries().len();
        let variables = entries.end..sobol.group_count();
        let summary = |(probe, site): (usize, &Site)| {
            let figure = |index: Option<f64>| index.map_or(Figure::UNDEFINED, Figure);
            let first = |of: &Range<_>| of.clone().map(|i| figure(sobol.first(probe, i))).collect();
            let total = |of: &Range<_>| of.clone().map(|i| figure(sobol.total(probe, i))).collect();
            Self {
                site: site.clone(),
                mean: Figure::pair(mean[probe]),
                variance: Figure(variance[probe]),
                sampling_error: errors.as_ref().map(|errors| SamplingError {
                    mean: Figure(errors[[probe, 0]]),
                    variance: Figure(errors[[probe, 1]]),
                }),
                sobol_first: first(&variables),
                sobol_total: total(&variables),
                sobol_first_by_entry: first(&entries),
                sobol_total_by_entry: total(&entries),
                sampled: sampled.next(),
            }
        };
        Ok(sites.iter().enumerate().map(summary).collect())
    }

    /// The standard deviation as text, with two standard errors if it was sampled.
    pub(super) fn std_with_error(&self) -> String {
        let error = self.sampling_error.as_ref().filter(|_| self.std() > 0.0);
        let share =
            error.map(|error| format!(" ± {}", percent(0.5 * error.variance.0 / self.variance.0)));
        number(self.std()) + &share.unwrap_or_default()
    }

    pub(super) fn std(&self) -> f64 {
        self.variance.0.sqrt()
    }
}

/// The spread of |u| and of the level where there is one entry, which causes all of it.
fn plain_spreads(
    amplitudes: &Amplitudes,
    sampling: &Sampling,
    entries: &[&str],
    floor: f64,
) -> [Spread; 2] {
    let variance = |f: &dyn Fn(f64) -> f64| {
        let mean = amplitudes.mean(f);
        amplitudes.mean(|amplitude| (f(amplitude) - mean).powi(2))
    };
    let variances = [variance(&|amplitude| amplitude), variance(&|it| sampling.level(it))];
    variances.map(|it| Spread::new(it.sqrt(), entries, &[[1.0; 2]], variances[0] > floor))
}

impl Sampled {
    fn new(
        amplitudes: &Amplitudes,
        [of_amplitude, of_level]: [Spread; 2],
        sampling: &Sampling,
        plotted: bool,
    ) -> Self {
        let exceedance: Vec<_> =
            sampling.thresholds.iter().map(|&limit| Figure(amplitudes.exceedance(limit))).collect();
        let distribution = |f: &dyn Fn(f64) -> f64, spread| Distribution {
            spread,
            exceedance: exceedance.clone(),
            mean: Figure(amplitudes.mean(f)),
            quantiles: sampling
                .quantiles
                .iter()
                .map(|&p| Figure(f(amplitudes.quantile(p))))
                .collect(),
            histogram: if plotted { amplitudes.histogram(f) } else { Vec::new() },
        };
        Self {
            amplitude: distribution(&|amplitude| amplitude, of_amplitude),
            level_db: distribution(&|amplitude| sampling.level(amplitude), of_level),
            exceedance,
        }
    }
}
