//! The statistics of a solution's quantities, and whether a chaos can be trusted with them.

use ndarray::{ArrayView1, aview1};
use num_complex::Complex64;
use stochelm_formats::Result;
use stochelm_formats::json::Figure;
use stochelm_problem::request::names;
use stochelm_sampling::Design;
use stochelm_uq::{Chance, Points, Rows};

use super::readings::{Found, Readings};
use super::{Compliance, Quantity, Questions, Sampling, Solution, failure, tails};
use crate::named::Named;
use crate::warning::Warning;

/// The most samples behind a real output. All are held at once, for each quantity.
const MOST_SAMPLES: usize = 1 << 20;
/// In up to three variables the blocks of a design fill each other's gaps so well that a stated error is
/// at least so many times the true one.
const OVERSTATED: f64 = 2.5;
/// A quantile with less chance beyond it needs all samples.
const FAR_QUANTILE: f64 = 0.025;
/// The points at which a chaos's quantities are tried.
const TRIAL_POINTS: usize = 256;
/// An error of this share of a quantity's standard deviation changes its variance by about 5 %.
const UNSETTLED: f64 = 0.22;
/// An error below this share of a quantity's unit never matters.
const NEGLIGIBLE: f64 = 1e-3;

/// The quantities of one run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Realised {
    pub(crate) statistics: Named<Quantity>,
    /// What bands and limits need of their values, unless nothing was sampled.
    pub(crate) samples: Option<Samples>,
    /// The chance of meeting all limits at once.
    pub(crate) within_limits: Option<Chance>,
    pub(crate) warnings: Vec<Warning>,
}

/// Some quantities at the points of a design. Single precision is still far finer than the solver's error.
#[derive(Clone, Debug)]
pub(crate) struct Samples {
    pub(crate) design: Design,
    pub(crate) values: Named<Vec<f32>>,
}

impl Solution {
    /// The quantities by name, such as `transmission_loss_db` or `scattering_cross_section`, and those
    /// of the problem's own formulas.
    ///
    /// There are none without a port, a far field or a formula.
    pub fn quantities(&self) -> Vec<(String, Quantity)> {
        self.realised(&self.questions).unwrap_or_default().statistics.0
    }

    /// The points at which all real outputs are sampled. They depend only on the variables and the seed,
    /// so all runs of a sweep see the same realisations. There are none if something is random and
    /// nothing is sampled.
    pub(crate) fn design<'a>(
        &self,
        rows: impl IntoIterator<Item = &'a Rows>,
        sampling: &Sampling,
    ) -> Option<Design> {
        let is_possible = sampling.samples > 0 || self.basis.variable_count() == 0;
        is_possible
            .then(|| self.surrogate.design(rows, sampling.samples.min(MOST_SAMPLES), sampling.seed))
    }

    /// Takes fewer samples for the real outputs, but at least `fewest`, if their figures then meet the
    /// `tolerance`. A chance or a far quantile keeps them all. Returns the quantities if it has taken fewer.
    pub(crate) fn spare_samples(
        &mut self,
        fewest: usize,
        tolerance: f64,
    ) -> Result<Option<Realised>> {
        let Questions { request, sampling, sites, .. } = &self.questions;
        let is_central = sampling.quantiles.iter().all(|p| (p - 0.5).abs() <= 0.5 - FAR_QUANTILE);
        if !(is_central && !request.has_limits() && sampling.thresholds.is_empty())
            || self.sample_count().is_none()
        {
            return Ok(None);
        }
        let (probes, entries) =
            (self.at(sites.iter().map(|site| &site.at[..]))?, self.entry_names());
        let tolerance = stated_tolerance(tolerance, self.basis.variable_count());
        let mut trial = self.questions.clone();
        trial.sampling.samples = fewest;
        while 2 * trial.sampling.samples <= sampling.samples {
            let design = self.surrogate.design([], trial.sampling.samples, sampling.seed);
            let of_probe = |_, values: ArrayView1<'_, Complex64>| {
                let levels =
                    Vec::from_iter(values.iter().map(|u| sampling.level(u.norm_sqr().sqrt())));
                Quantity::named(&design, &entries, &trial, ("_db", &levels), 0.0).excess(tolerance)
            };
            let levels = self
                .surrogate
                .map_rows(&probes, &design, design.point_count(), of_probe)
                .map_err(failure)?;
            let realised = self.realised(&trial)?;
            let excess = realised
                .statistics
                .iter()
                .map(|it| it.1.excess(tolerance))
                .chain(levels)
                .fold(0.0, f64::max);
            if excess <= 1.0 {
                self.questions = trial;
                return Ok(Some(realised));
            }
            trial.sampling.samples *= (excess.min(1e3).ceil() as usize).next_power_of_two();
        }
        Ok(None)
    }

    pub(crate) fn realised(&self, questions: &Questions) -> Result<Realised> {
        let (readings, request) = (Readings::new(self, questions)?, &questions.request);
        let design = self.design(readings.rows(), &questions.sampling);
        let is_wanted =
            readings.row_count() > 0 || !request.formulas.is_empty() || request.spans_runs();
        let Some(design) = design.filter(|_| is_wanted) else { return Ok(Realised::default()) };
        let sets =
            Points::of_design(&self.surrogate, &design, design.point_count(), readings.row_count());
        let found = readings.at(self, questions, sets)?;
        let moments = |(name, all): (&str, &Vec<Complex64>)| {
            let all = aview1(&all[..design.sample_count()]);
            let mean = all.sum() / all.len() as f64;
            let sampled = || (mean, all.mapv(|it| (it - mean).norm_sqr()).sum() / all.len() as f64);
            (
                name.to_owned(),
                readings
                    .amplitudes
                    .get(name)
                    .map_or_else(sampled, |rows| (rows.mean()[0], rows.variance()[0])),
            )
        };
        let moments: Named<_> = found.amplitudes.iter().map(moments).collect();
        let Found { real: values, mut faults, .. } = found.with_moduli();
        let (entries, here) = (self.entry_names(), self.swept.stated());
        let statistics =
            values.iter().filter(|it| !request.totals.has_term(it.0)).map(|(name, values)| {
                let mut quantity =
                    Quantity::named(&design, &entries, questions, (name, values), here);
                if let Some(&(mean, variance)) = moments.get(name) {
                    (quantity.complex_mean, quantity.complex_variance) =
                        (Some(Figure::pair(mean)), Some(Figure(variance)));
                }
                (name, quantity)
            });
        let (mut statistics, mut within_limits) =
            (statistics.collect(), Compliance::new(&design, request, &values, here).chance());
        tails::sharpen(self, (&readings, questions), &mut statistics, &mut within_limits)?;
        for limit in request.limits.iter().filter(|limit| limit.holds_at(here)) {
            if values.get(&limit.quantity).is_none() && faults.get(&limit.quantity).is_none() {
                faults.0.push((limit.quantity.clone(), "this run has no such wave".into()));
            }
        }
        let run = &self.swept;
        let warning = |(name, fault)| {
            Warning::new("quantity", format!("`{name}` has no statistics at {run}: {fault}"))
        };
        let needed = values.iter().filter(|(name, _)| {
            !request.widths.is_empty()
                || request.totals.has_term(name)
                || request.limits.iter().any(|it| it.quantity == *name)
        });
        let needed = needed.map(|(name, row)| (name, row.iter().map(|&it| it as f32).collect()));
        Ok(Realised {
            statistics,
            within_limits,
            warnings: faults.iter().map(warning).collect(),
            samples: request.spans_runs().then(|| Samples { design, values: needed.collect() }),
        })
    }

    /// A quantity of a chaos whose spread the missing degrees may upset, if there is one. `decay` is the
    /// ratio of the variances in two degrees that follow each other.
    ///
    /// The highest degree's part in a quantity, times the root of that ratio, stands for the next one's.
    pub(crate) fn unsettled_quantity(&self, decay: f64) -> Result<Option<String>> {
        let (readings, xi) =
            (Readings::new(self, &self.questions)?, self.basis.sample(TRIAL_POINTS, 0));
        let sets = || Points::given(&self.surrogate, xi.view(), readings.row_count());
        let whole = readings.at(self, &self.questions, sets())?.real;
        let lower = readings.at(self, &self.questions, sets().map(|it| it?.coarser()))?.real;
        let is_unsettled = |((name, whole), (_, lower)): &((&str, &Vec<f64>), (_, &Vec<f64>))| {
            let (whole, lower) = (aview1(whole), aview1(lower));
            let error =
                (decay * (&whole - &lower).mapv(|it| it * it).sum() / TRIAL_POINTS as f64).sqrt();
            let unit = match *name {
                names::REFLECTANCE | names::ABSORPTION => 1.0,
                _ if names::is_in_decibels(name) => 10.0,
                _ => whole.sum().abs() / TRIAL_POINTS as f64,
            };
            error > (UNSETTLED * whole.std(0.0)).max(NEGLIGIBLE * unit)
        };
        Ok(whole.iter().zip(lower.iter()).find(is_unsettled).map(|it| it.0.0.into()))
    }
}

/// The stated sampling error at which the true one meets a tolerance, in so many variables.
pub(crate) fn stated_tolerance(tolerance: f64, variables: usize) -> f64 {
    tolerance * if variables <= 3 { OVERSTATED } else { 1.0 }
}
