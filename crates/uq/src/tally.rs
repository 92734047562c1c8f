//! When sampling stops.

use stochelm_sampling::tail_index;

use crate::{Budget, Control, Goal, Progress, Shortfall};

/// The variance of an output counts as at least this share of the field's.
pub(crate) const QUIET_OUTPUT: f64 = 1e-6;
/// With a tail index below 2 the variance is infinite. An estimate below this one leaves little doubt.
const HEAVY_TAIL: f64 = 1.6;
/// From so many samples on, such a tail ends the sampling.
const HOPELESS: usize = 1 << 17;

/// How far the sampling of one run has come. Its samples double from one round to the next.
pub(crate) struct Tally<'a> {
    goal: &'a Goal,
    control: &'a dyn Control,
    fewest: usize,
    pub(crate) most: usize,
    /// The samples of the last whole round.
    pub(crate) samples: usize,
    /// The relative error of their variance, as two standard errors.
    error: f64,
    /// The size of each sample's field.
    pub(crate) sizes: Vec<f64>,
}

impl<'a> Tally<'a> {
    /// The goal may replace the `most` samples.
    pub(crate) fn new(
        goal: &'a Goal,
        control: &'a dyn Control,
        fewest: usize,
        most: usize,
    ) -> Self {
        let most = goal.max_samples.unwrap_or(most);
        Self { goal, control, fewest, most, samples: 0, error: 1.0, sizes: Vec::new() }
    }

    /// The size of the next round, or of the `first` if the bound allows it.
    pub(crate) fn next(&self, first: usize) -> usize {
        if self.samples == 0 { first.min(1 << self.most.ilog2()) } else { 2 * self.samples }
    }

    /// Notes a whole round, and returns whether to go on. `watched` holds a variance and its error
    /// for the field, and then for each monitored output.
    pub(crate) fn round(&mut self, samples: usize, watched: &[[f64; 2]]) -> bool {
        let least = QUIET_OUTPUT * watched[0][0];
        let share = |&[variance, error]: &[f64; 2]| match error / variance.max(least) {
            _ if error == 0.0 => 0.0,
            share if share >= 0.0 => share,
            _ => 1.0,
        };
        (self.samples, self.error) = (samples, watched.iter().map(share).fold(0.0, f64::max));
        tracing::info!("{samples} samples leave an error of {:.2e} in the variance", self.error);
        self.tell(samples);
        let is_done = self.is_met() && samples >= self.fewest;
        let is_hopeless = !least.is_finite() || samples >= HOPELESS && self.heavy_tail().is_some();
        !(is_done || is_hopeless || 2 * samples > self.most || self.control.is_late())
    }

    pub(crate) fn tell(&self, samples: usize) {
        self.control.tell(Progress::Sampled(samples, self.error + self.solves()));
    }

    pub(crate) fn budget(&self) -> Budget {
        let shortfall = (!self.is_met())
            .then(|| self.heavy_tail().map_or(Shortfall::Samples, Shortfall::HeavyTail));
        let is_infinite = matches!(shortfall, Some(Shortfall::HeavyTail(_)));
        let samples = if is_infinite { 1.0 } else { self.error };
        Budget { samples, solves: self.solves(), shortfall, ..Budget::default() }
    }

    fn solves(&self) -> f64 {
        self.goal.tuning.solve_share * self.goal.tolerance
    }

    fn is_met(&self) -> bool {
        self.error + self.solves() <= self.goal.tolerance
    }

    fn heavy_tail(&self) -> Option<f64> {
        Some(tail_index(&self.sizes)).filter(|&index| index < HEAVY_TAIL)
    }
}
