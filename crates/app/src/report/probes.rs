//! The statistics that are reported at each probe.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use stochelm_formats::Result;
use stochelm_formats::json::Figure;
use stochelm_problem::figures::{number, percent};
use stochelm_sampling::Design;
use stochelm_uq::quantile;

use crate::solution::{Quantity, Questions, Sampling, Site, Solution, Wanted, failure};

/// Only this many probes are plotted, the first ones.
pub(super) const PLOTTED_PROBES: usize = 24;
const BINS: usize = 48;

/// An estimated density: the left edge, the right edge and the height of each bin.
pub(super) type Histogram = Vec<[f64; 3]>;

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
    pub(super) amplitude: Quantity,
    pub(super) level_db: Quantity,
    /// The chance that |u| exceeds each threshold.
    pub(super) exceedance: Vec<Figure>,
    /// Of the amplitude and the level. They are empty unless the probe is plotted and varies.
    #[serde(skip)]
    pub(super) histograms: [Histogram; 2],
}

impl ProbeSummary {
    pub(crate) fn all(
        solution: &Solution,
        Questions { sites, sampling, .. }: &Questions,
    ) -> Result<Vec<Self>> {
        if sites.is_empty() {
            return Ok(Vec::new());
        }
        let (surrogate, rows) =
            (&solution.surrogate, solution.at(sites.iter().map(|site| &site.at[..]))?);
        let (mean, errors, sobol) =
            (rows.mean(), surrogate.errors(&rows), surrogate.sobol(&rows, &solution.all_groups()));
        let (variance, design) =
            (sobol.variance(), solution.design([&rows], sampling).filter(|_| sampling.samples > 0));
        let sampled = design.map(|design| {
            surrogate.map_rows(&rows, &design, design.point_count(), |probe, values| {
                let amplitudes = values.iter().map(|u| u.norm_sqr().sqrt()).collect();
                Sampled::new(
                    solution,
                    &design,
                    sampling,
                    amplitudes,
                    probe < PLOTTED_PROBES && variance[probe] > surrogate.floor(),
                )
            })
        });
        let mut sampled = sampled.transpose().map_err(failure)?.into_iter().flatten();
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

impl Sampled {
    fn new(
        solution: &Solution,
        design: &Design,
        sampling: &Sampling,
        amplitudes: Vec<f64>,
        is_plotted: bool,
    ) -> Self {
        let (entries, levels) = (
            solution.entry_names(),
            Vec::from_iter(amplitudes.iter().map(|&it| sampling.level(it))),
        );
        let wanted = |thresholds, noise| Wanted {
            quantiles: &sampling.quantiles,
            thresholds,
            bounds: None,
            noise,
            unit: 0.0,
        };
        let noise = solution.surrogate.floor().sqrt();
        let amplitude = Quantity::new(
            design,
            &entries,
            &amplitudes,
            wanted(sampling.thresholds.clone(), noise),
        );
        let noise = if amplitude.std() > noise { 0.0 } else { f64::INFINITY };
        let level_db =
            Quantity::new(design, &entries, &levels, wanted(sampling.threshold_levels(), noise));
        let histograms = [amplitudes, levels].map(|mut it| {
            if is_plotted { histogram(&mut it[..design.sample_count()]) } else { Vec::new() }
        });
        Self { exceedance: amplitude.exceedance.clone(), amplitude, level_db, histograms }
    }
}

/// The density of some samples, less a thousandth at either end so that one outlier does not set the
/// range. It is empty if they do not spread.
fn histogram(samples: &mut [f64]) -> Histogram {
    let [low, high] = [0.001, 0.999].map(|probability| quantile(samples, probability));
    let width = (high - low) / BINS as f64;
    if !width.is_normal() || width < 1e-11 * high.abs() {
        return Vec::new();
    }
    let mut bins: Histogram =
        (0..BINS).map(|i| [low + i as f64 * width, low + (i + 1) as f64 * width, 0.0]).collect();
    for sample in samples.iter().filter(|it| (low..high).contains(it)) {
        bins[(((sample - low) / width) as usize).min(BINS - 1)][2] +=
            1.0 / (samples.len() as f64 * width);
    }
    bins
}

#[cfg(test)]
mod tests {
    #[test]
    fn evenly_spread_samples_have_a_flat_density() {
        let histogram = super::histogram(&mut Vec::from_iter(
            (0..40_000).map(|i| 1.0 + f64::from(i) / 20_000.0),
        ));
        assert!(!histogram.is_empty() && histogram.iter().all(|bin| (bin[2] - 0.5).abs() < 1e-3));
    }
}
