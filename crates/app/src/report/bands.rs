//! What follows one realisation across a sweep: means over bands, totals, and the chance of meeting all
//! limits at once.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use stochelm_problem::figures::precise;
use stochelm_problem::request::Width;
use stochelm_sampling::Design;

use super::RunSummary;

use super::setting::Setting;
use super::totals::Running;
use crate::named::Named;
use crate::solution::{Compliance, Quantity, Questions, Samples};
use crate::study::Study;
use crate::warning::Warning;

/// A mean of fewer frequencies than this says little about its band.
const FEWEST: usize = 3;
/// A band counts as covered if the sweep spans this share of it.
const COVERED: f64 = 0.95;
/// The most bands that a warning names.
const NAMED: usize = 8;

/// What `summary.json` holds for a sweep as a whole.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Overall {
    /// The chance that one realisation meets every limit at every run.
    #[serde(rename = "yield", skip_serializing_if = "Option::is_none")]
    pub(super) within_limits: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) yield_error: Option<f64>,
    /// The same for the means over all bands of each width.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub(super) band_yield: Named<f64>,
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub(super) band_yield_error: Named<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) bands: Vec<BandSummary>,
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub(super) totals: Named<Quantity>,
}

impl Overall {
    /// The chance of meeting the limits in all bands of a width, with two standard errors of it.
    pub(super) fn band_yield_of(&self, width: &str) -> Option<(f64, Option<f64>)> {
        Some((*self.band_yield.get(width)?, self.band_yield_error.get(width).copied()))
    }

    /// Takes in what the runs know of rare failures. The chance of failing at any run lies between the
    /// largest of theirs and their sum, unless a total has limits too.
    pub(crate) fn sharpened(mut self, runs: &[RunSummary]) -> Self {
        let each =
            || runs.iter().filter_map(|run| Some((1.0 - run.within_limits?, run.yield_error?)));
        if let (Some(within), Some(error)) = (&mut self.within_limits, &mut self.yield_error)
            && self.totals.iter().all(|it| it.1.within_limits.is_none())
        {
            let (least, most) =
                each().fold((0.0, 0.0), |(least, most), it| (it.0.max(least), it.0 + most));
            let (lowest, highest) = each()
                .fold((0.0, 0.0), |(low, high), it| ((it.0 - it.1).max(low), it.0 + it.1 + high));
            let fails = (1.0 - *within).max(least).min(most);
            (*within, *error) = (1.0 - fails, error.min((highest - fails).max(fails - lowest)));
        }
        self
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct BandSummary {
    pub(super) width: Width,
    /// The nominal centre in Hz.
    pub(super) centre: f64,
    pub(super) edges: [f64; 2],
    /// The value of each swept parameter.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(super) parameters: Named<f64>,
    /// How many runs went into the means.
    pub(super) frequencies: usize,
    pub(super) doubts: Vec<Doubt>,
    pub(super) quantities: Named<Quantity>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Doubt {
    /// The sweep ends inside the band.
    Partial,
    Sparse,
    Failed,
    Pending,
}

impl BandSummary {
    /// The doubts as they stand in the files.
    pub(super) fn remarks(&self) -> String {
        Vec::from_iter(self.doubts.iter().map(|it| format!("{it:?}").to_lowercase())).join(" ")
    }
}

/// What became of a run.
pub(crate) enum Arrival {
    Solved(Samples),
    Failed,
    /// It is left to another shard, or to a later job.
    Pending,
}

/// Takes the runs of each row by rising frequency. It holds one sum for each open band, and no run but the last of a row.
pub(crate) struct Fold<'a> {
    study: &'a Study,
    setting: &'a Setting,
    questions: Questions,
    /// The least frequency that is positive, and the greatest.
    ends: [f64; 2],
    within: Compliance,
    widths: Vec<Bands>,

    totals: Option<Running>,
    /// How many runs were solved, failed, and are pending.
    counts: [usize; 3],
}

/// The bands of one width.
struct Bands {
    width: Width,
    /// Each with the number of its row.
    closed: Vec<(usize, BandSummary)>,
    within: Compliance,
    /// That of each row that has begun and not ended.
    open: BTreeMap<usize, Band>,
}

#[derive(Default)]
struct Band {
    number: i32,
    /// How many of its runs were solved, failed, and are pending.
    counts: [usize; 3],
    /// The weighted sum of each quantity that all runs so far have, on a design that all hold.
    sums: Option<(Design, Named<Vec<f64>>)>,
    /// The last run, whose weight is not known yet: its frequency, and where its part of the band begins.
    last: Option<([f64; 2], Arc<Samples>)>,
}

impl<'a> Fold<'a> {
    /// There is none unless the problem has bands, limits or totals, and samples for them.
    pub(crate) fn new(study: &'a Study, setting: &'a Setting) -> Option<Self> {
        let problem = study.problem();
        let (swept, request) = (problem.band.stated().0, &problem.output.request);
        let ends = swept
            .iter()
            .filter(|&&it| it > 0.0)
            .fold([f64::MAX, 0.0], |[low, high], &it| [low.min(it), high.max(it)]);
        let bands = |&width: &Width| Bands {
            width,
            closed: Vec::new(),
            within: Compliance::Unlimited,
            open: BTreeMap::new(),
        };
        (request.spans_runs()
            && (setting.sampling.samples > 0 || setting.random_entries.is_empty()))
        .then(|| Self {
            questions: Questions {
                request: request.clone(),
                sampling: setting.sampling.clone(),
                ..Questions::default()
            },
            widths: request.widths.iter().filter(|_| ends[1] > 0.0).map(bands).collect(),
            within: Compliance::Unlimited,
            study,
            setting,
            ends,
            totals: None,
            counts: [0; 3],
        })
    }

    /// Takes the next run, which has this index.
    pub(crate) fn push(&mut self, run: usize, arrival: Arrival) {
        let (swept, request) = (self.study.swept(run), &self.questions.request);
        let (here, row) = (swept.stated(), run / self.study.problem().wavenumbers().len());
        let (kind, samples) = match arrival {
            Arrival::Solved(samples) => (0, Some(Arc::new(samples))),
            Arrival::Failed => (1, None),
            Arrival::Pending => (2, None),
        };
        self.within.and(match &samples {
            Some(it) => Compliance::new(&it.design, request, &it.values, here),
            None => Compliance::without_values(request, here),
        });
        self.counts[kind] += 1;
        if let Some(samples) = samples.as_ref().filter(|_| !request.totals.formulas.is_empty()) {
            self.totals = Some(Running::with(
                self.totals.take(),
                (swept.place_in(self.study.problem()), samples),
                request,
                self.setting,
            ));
        }
        let mut widths = std::mem::take(&mut self.widths);
        for bands in widths.iter_mut().filter(|_| here > 0.0) {
            let mut open = bands
                .open
                .remove(&row)
                .unwrap_or(Band { number: bands.width.number(self.ends[0]), ..Band::default() });
            while open.number < bands.width.number(here) {
                open = self.close(bands, row, open);
            }
            open.counts[kind] += 1;
            if let (Some(samples), [low, high]) = (&samples, self.covered(bands.width, open.number))
            {
                // Each run weighs as much as the part of the band that is nearest to it.
                let mut cut = low;
                if let Some(([before, start], last)) = open.last.take() {
                    cut = 0.5 * (before + here);
                    self.add(&mut open, &last, (cut - start) / (high - low));
                }
                open.last = Some(([here, cut], samples.clone()));
            }
            if here < self.ends[1] {
                bands.open.insert(row, open);
            } else {
                self.close(bands, row, open);
            }
        }
        self.widths = widths;
    }

    /// What follows from all runs, and the warnings that no single one has.
    pub(crate) fn finish(mut self) -> (Overall, Vec<Warning>) {
        let (mut overall, mut warnings) = (Overall::default(), Vec::new());
        match self.totals.take() {
            Some(running) if self.counts[0] == self.study.run_count() => {
                let within;
                let places = Vec::from_iter(
                    (0..self.counts[0])
                        .map(|it| self.study.swept(it).place_in(self.study.problem())),
                );
                (overall.totals, within, warnings) =
                    running.finish(&places, &self.questions, self.setting);
                self.within.and(within);
            }
            _ if !self.questions.request.totals.limits.is_empty() => {
                self.within = Compliance::Unknown
            }
            _ => {}
        }
        if self.counts[1] > 0 && !self.questions.request.totals.formulas.is_empty() {
            warnings.push(Warning::new(
                "total",
                "there are no totals, since some runs failed; solve those first".to_owned(),
            ));
        }
        (overall.within_limits, overall.yield_error) =
            self.within.chance().map(|it| (it.value, it.error)).unzip();
        for mut bands in std::mem::take(&mut self.widths) {
            bands.closed.sort_by_key(|it| it.0);
            let closed = Vec::from_iter(bands.closed.into_iter().map(|it| it.1));
            if let Some(chance) = bands.within.chance() {
                overall.band_yield.0.push((bands.width.name().into(), chance.value));
                overall.band_yield_error.0.push((bands.width.name().into(), chance.error));
            }
            warnings.extend(warnings_of(bands.width, &closed));
            overall.bands.extend(closed);
        }
        (overall, warnings)
    }

    /// The part of the band with this number that the sweep spans.
    fn covered(&self, width: Width, number: i32) -> [f64; 2] {
        let edges = width.edges(number);
        [edges[0].max(self.ends[0]), edges[1].min(self.ends[1])]
    }

    fn add(&self, band: &mut Band, Samples { design, values }: &Samples, weight: f64) {
        let zeros = || {
            (
                design.clone(),
                values
                    .iter()
                    .filter(|it| !self.questions.request.totals.has_term(it.0))
                    .map(|(name, row)| (name, vec![0.0; row.len()]))
                    .collect(),
            )
        };
        let (old, mut sums) = band.sums.take().unwrap_or_else(zeros);
        let (common, [before, now]) = self.setting.common(&old, design);
        sums.0.retain_mut(|(name, sums)| {
            let (Some(row), average) = (values.get(name), self.questions.request.average(name))
            else {
                return false;
            };
            *sums = before
                .iter()
                .zip(&now)
                .map(|(&i, &j)| sums[i] + weight * average.power(row[j].into()))
                .collect();
            true
        });
        band.sums = Some((common, sums));
    }

    /// Closes a band of a row, and returns the next.
    fn close(&self, bands: &mut Bands, row: usize, mut band: Band) -> Band {
        let (width, number) = (bands.width, band.number);
        let [low, high] = self.covered(width, number);
        let ([frequencies, failed, pending], edges, centre) =
            (band.counts, width.edges(number), width.nominal(number));
        if let Some(([_, start], last)) = band.last.take() {
            self.add(
                &mut band,
                &last,
                if frequencies == 1 { 1.0 } else { (high - start) / (high - low) },
            );
        }
        let (request, mut quantities) = (&self.questions.request, Named::default());
        if let Some((design, means)) = &mut band.sums {
            let entries: Vec<_> =
                self.setting.random_entries.iter().map(|it| it.name.as_str()).collect();
            for (name, values) in &mut means.0 {
                let average = request.average(name);
                values.iter_mut().for_each(|sum| *sum = average.value(*sum));
                quantities.0.push((
                    name.clone(),
                    Quantity::named(design, &entries, &self.questions, (name, values), centre),
                ));
            }
        }
        bands.within.and(match &band.sums {
            Some((design, means)) => Compliance::new(design, request, means, centre),
            None => Compliance::without_values(request, centre),
        });
        let doubts = [
            (Doubt::Partial, high - low < COVERED * (edges[1] - edges[0])),
            (Doubt::Sparse, frequencies + failed + pending < FEWEST),
            (Doubt::Failed, failed > 0),
            (Doubt::Pending, pending > 0),
        ];
        let doubts =
            doubts.into_iter().filter_map(|(doubt, holds)| holds.then_some(doubt)).collect();
        let parameters = Named(self.study.row(row).row.clone());
        bands.closed.push((
            row,
            BandSummary { width, centre, edges, parameters, frequencies, doubts, quantities },
        ));
        Band { number: number + 1, ..Band::default() }
    }
}

fn warnings_of(width: Width, bands: &[BandSummary]) -> Vec<Warning> {
    let has = |band: &BandSummary, doubt| band.doubts.contains(&doubt);
    // A band in which the sweep merely ends is sparse as a matter of course.
    let all_sparse = bands.iter().all(|band| has(band, Doubt::Sparse));
    let sparse =
        |band: &BandSummary| has(band, Doubt::Sparse) && (all_sparse || !has(band, Doubt::Partial));
    let warning = |test: &dyn Fn(&BandSummary) -> bool, cause: &str| {
        let mut centres = Vec::new();
        for centre in bands.iter().filter(|it| test(it)).map(|it| precise(it.centre)) {
            centres.extend((!centres.contains(&centre)).then_some(centre));
        }
        let more = if centres.len() > NAMED { ", …" } else { "" };
        let list = centres[..centres.len().min(NAMED)].join(", ");
        let message = format!("the {} bands at {list}{more} Hz {cause}", width.name());
        (!centres.is_empty()).then(|| Warning::new("band", message))
    };
    let too_few = format!(
        "hold fewer than {FEWEST} frequencies; add some, or give the range `spacing = \"log\"`"
    );
    let failed = "hold runs that failed, which their means leave out; solve those first";
    warning(&sparse, &too_few)
        .into_iter()
        .chain(warning(&|it| has(it, Doubt::Failed), failed))
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..Default::default()
        })]

        #[test]
        fn a_frequency_lies_between_the_edges_of_its_band(exponent in -3.0..9.0_f64) {
            let frequency = 10f64.powf(exponent);
            for width in Width::ALL {
                let [low, high] = width.edges(width.number(frequency));
                prop_assert!(low <= frequency && frequency < high);
                let centre = width.nominal(width.number(frequency));
                prop_assert!((centre / (low * high).sqrt() - 1.0).abs() < 0.01);
            }
        }
    }
}
