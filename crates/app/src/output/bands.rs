//! What follows one realisation across a sweep: means over bands, and the chance of meeting all
//! limits at once.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use stochelm_sampling::Design;

use super::run_summary::RunSummary;
use super::setting::Setting;
use super::store::Store;
use crate::figures::precise;
use crate::problem::Problem;
use crate::quantity::{Named, Quantity, Request, Width, design};
use crate::solution::{Compliance, Sampling, block_design, summarise};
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
    /// The same for the means over all bands of each width.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub(super) band_yield: Named<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) bands: Vec<BandSummary>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct BandSummary {
    pub(super) width: Width,
    /// The nominal centre in Hz.
    pub(super) centre: f64,
    pub(super) edges: [f64; 2],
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

struct Sweep<'a> {
    store: Store<'a>,
    setting: &'a Setting,
    request: &'a Request,
    /// The smallest of the runs' designs.
    design: Design,
    /// The frequency, or else the wavenumber, of each run.
    tones: &'a [f64],
    runs: &'a [Option<RunSummary>],
}

/// `runs` has a place for each wavenumber of the problem, which is empty while that is pending.
pub(crate) fn overall(
    problem: &Problem,
    setting: &Setting,
    runs: &[Option<RunSummary>],
    store: Store<'_>,
) -> (Overall, Vec<Warning>) {
    let (request, sampling) = (&problem.output().request, &setting.sampling);
    let own = runs.iter().flatten().filter_map(|run| design_of(setting, run));
    let design = own
        .min_by_key(|it| (it.sample_count(), it.pair_count()))
        .or_else(|| design_for(setting, None));
    let Some(design) = design.filter(|_| request.spans_runs()) else { return Default::default() };
    // One run may have the fewest samples, and another the fewest pairs.
    let pairs =
        runs.iter().flatten().filter_map(|run| Some(design_of(setting, run)?.pair_count())).min();
    let design =
        Design::paired(&sizes(setting), design.sample_count(), pairs.unwrap_or(0), sampling.seed);
    let tones = problem.frequencies().unwrap_or(problem.wavenumbers());
    let sweep = Sweep { store, setting, request, design, tones, runs };
    let mut overall = Overall { within_limits: sweep.within_limits(), ..Overall::default() };
    let mut order: Vec<usize> = (0..tones.len()).filter(|&run| tones[run] > 0.0).collect();
    order.sort_by(|&a, &b| tones[a].total_cmp(&tones[b]));
    let mut warnings = Vec::new();
    let (Some(&first), Some(&last)) = (order.first(), order.last()) else {
        return (overall, warnings);
    };
    for &width in &request.widths {
        let ends = [tones[first], tones[last]];
        let numbers = width.numbers(ends[0], ends[1]).into_par_iter();
        let (bands, checks): (Vec<_>, Vec<_>) =
            numbers.map(|it| sweep.band(width, it, &order, ends)).unzip();
        let chance = checks.into_iter().reduce(Compliance::and).and_then(|it| it.chance());
        overall.band_yield.0.extend(chance.map(|chance| (width.name().into(), chance)));
        warnings.extend(warnings_of(width, &bands));
        overall.bands.extend(bands);
    }
    (overall, warnings)
}

fn sizes(setting: &Setting) -> Vec<usize> {
    setting.random_entries.iter().map(|entry| entry.variables).collect()
}

/// The points at which a run has its quantities, if it has a result.
fn design_of(setting: &Setting, run: &RunSummary) -> Option<Design> {
    let statistics = &run.figures.as_ref()?.statistics;
    design_for(setting, statistics.samples.filter(|_| statistics.in_blocks))
}

/// Those of a run with so many samples in blocks, or of any other.
fn design_for(setting: &Setting, in_blocks: Option<usize>) -> Option<Design> {
    let Sampling { samples, seed, .. } = setting.sampling;
    let usual = design(&sizes(setting), samples, seed)?;
    Some(in_blocks.map_or(usual, |samples| block_design(&sizes(setting), samples, seed)))
}

impl Sweep<'_> {
    /// The realisations of a run, if it converged.
    fn values(&self, run: usize) -> Option<Named<Vec<f32>>> {
        let own = design_of(self.setting, self.runs[run].as_ref().filter(|run| run.converged())?)?;
        let (values, numbers) =
            (self.store.read(run, own.point_count())?, self.design.numbers_in(&own)?);
        Some(
            values
                .iter()
                .map(|(name, row)| (name, numbers.iter().map(|&it| row[it]).collect()))
                .collect(),
        )
    }

    fn within_limits(&self) -> Option<f64> {
        let is_limited =
            |&run: &usize| self.request.limits.iter().any(|it| it.holds_at(self.tones[run]));
        let check = |run: usize| {
            let values = self.values(run).unwrap_or_default();
            Compliance::new(&self.design, self.request, &values, self.tones[run])
        };
        (0..self.runs.len()).filter(is_limited).map(check).reduce(Compliance::and)?.chance()
    }

    /// `order` holds the runs by rising frequency, and `ends` the first and the last frequency.
    fn band(
        &self,
        width: Width,
        number: i32,
        order: &[usize],
        ends: [f64; 2],
    ) -> (BandSummary, Compliance) {
        let edges = width.edges(number);
        let covered = [edges[0].max(ends[0]), edges[1].min(ends[1])];
        let inside = order.iter().copied().filter(|&run| width.number(self.tones[run]) == number);
        let inside: Vec<usize> = inside.collect();
        let usable = |&run: &usize| self.runs[run].as_ref().is_some_and(RunSummary::converged);
        let used: Vec<usize> = inside.iter().copied().filter(usable).collect();
        let pending = inside.iter().filter(|&&run| self.runs[run].is_none()).count();
        let means = self.means(&used, covered);
        let frequencies = if means.is_some() { used.len() } else { 0 };
        let means = means.unwrap_or_default();
        let doubts = [
            (Doubt::Partial, covered[1] - covered[0] < COVERED * (edges[1] - edges[0])),
            (Doubt::Sparse, inside.len() < FEWEST),
            (Doubt::Failed, frequencies + pending < inside.len()),
            (Doubt::Pending, pending > 0),
        ];
        let centre = width.nominal(number);
        let entries: Vec<_> =
            self.setting.random_entries.iter().map(|it| it.name.as_str()).collect();
        let (design, wishes) =
            ((&self.design, &entries[..]), (&self.setting.sampling, self.request));
        let statistics = |(name, values): (&str, &Vec<f64>)| {
            (name.to_owned(), summarise(design, wishes, (name, values), centre))
        };
        let doubts =
            doubts.into_iter().filter_map(|(doubt, holds)| holds.then_some(doubt)).collect();
        let quantities = means.iter().map(statistics).collect();
        let band = BandSummary { width, centre, edges, frequencies, doubts, quantities };
        (band, Compliance::new(&self.design, self.request, &means, centre))
    }

    /// The mean over these runs of each quantity that all of them have, in each realisation.
    fn means(&self, runs: &[usize], covered: [f64; 2]) -> Option<Named<Vec<f64>>> {
        let frequencies: Vec<f64> = runs.iter().map(|&run| self.tones[run]).collect();
        let mut sums: Option<Named<Vec<f64>>> = None;
        for (&run, weight) in runs.iter().zip(weights(&frequencies, covered)) {
            let values = self.values(run)?;
            let zeros = || values.iter().map(|(name, row)| (name, vec![0.0; row.len()])).collect();
            sums.get_or_insert_with(zeros).0.retain_mut(|(name, sums)| {
                let (Some(row), average) = (values.get(name), self.request.average(name)) else {
                    return false;
                };
                sums.iter_mut()
                    .zip(row)
                    .for_each(|(sum, &it)| *sum += weight * average.power(it.into()));
                true
            });
        }
        let mut means = sums?;
        for (name, sums) in &mut means.0 {
            let average = self.request.average(name);
            sums.iter_mut().for_each(|sum| *sum = average.value(*sum));
        }
        Some(means)
    }
}

/// The share of an interval that is nearest to each of some ascending frequencies in it.
fn weights(frequencies: &[f64], [low, high]: [f64; 2]) -> Vec<f64> {
    if frequencies.len() == 1 {
        return vec![1.0];
    }
    let middles = frequencies.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]));
    let cuts: Vec<f64> = [low].into_iter().chain(middles).chain([high]).collect();
    cuts.windows(2).map(|pair| (pair[1] - pair[0]) / (high - low)).collect()
}

fn warnings_of(width: Width, bands: &[BandSummary]) -> Vec<Warning> {
    let has = |band: &BandSummary, doubt| band.doubts.contains(&doubt);
    // A band in which the sweep merely ends is sparse as a matter of course.
    let all_sparse = bands.iter().all(|band| has(band, Doubt::Sparse));
    let sparse =
        |band: &BandSummary| has(band, Doubt::Sparse) && (all_sparse || !has(band, Doubt::Partial));
    let warning = |test: &dyn Fn(&BandSummary) -> bool, cause: &str| {
        let centres: Vec<_> =
            bands.iter().filter(|it| test(it)).map(|it| precise(it.centre)).collect();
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

    #[test]
    fn each_frequency_weighs_as_much_as_the_part_of_the_band_nearest_to_it() {
        assert_eq!(weights(&[1.0, 2.0, 6.0], [0.0, 8.0]), [1.5 / 8.0, 2.5 / 8.0, 0.5]);
    }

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
