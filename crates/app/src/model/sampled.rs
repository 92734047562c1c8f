//! When sampling stops, and what it then has to say.

use stochelm_sampling::tail_index;

use super::media::Media;
use super::stations::QUIET_PROBE;
use crate::figures::{number, percent};
use crate::monitor::{Event, Monitor};
use crate::warning::Warning;

/// The share of the tolerance that the samples' own errors may take.
pub(super) const SOLVER_SHARE: f64 = 0.1;
/// With a tail index below 2 the variance is infinite. An estimate below this one leaves little doubt.
const HEAVY_TAIL: f64 = 1.6;
/// From so many samples on, such a tail ends the sampling.
const HOPELESS: usize = 1 << 17;

/// The code of the warning that a run was cut short.
pub(crate) const TIME_LIMIT: &str = "time-limit";

/// How far the sampling of one run has come. Its samples double from one round to the next.
pub(super) struct Tally<'a> {
    media: &'a Media<'a>,
    /// The fewest samples that are trusted, and the most that are taken.
    bounds: [usize; 2],
    /// The samples of the last whole round.
    pub(super) samples: usize,
    /// The relative error of their variance, as two standard errors and the solver's share.
    pub(super) error: f64,
    /// The size of each sample's field.
    pub(super) sizes: Vec<f64>,
}

impl<'a> Tally<'a> {
    /// The problem may replace the `most` samples.
    pub(super) fn new(media: &'a Media<'a>, fewest: usize, most: usize) -> Self {
        let most = media.grid.problem.statistics.max_samples.unwrap_or(most);
        Self { media, bounds: [fewest, most], samples: 0, error: 1.0, sizes: Vec::new() }
    }

    /// The size of the next round, or of the `first` if the bound allows it.
    pub(super) fn next(&self, first: usize) -> usize {
        if self.samples == 0 { first.min(1 << self.bounds[1].ilog2()) } else { 2 * self.samples }
    }

    /// Notes a whole round, given each variance that is watched and its error, the field's first.
    /// Returns whether to go on.
    pub(super) fn round(
        &mut self,
        samples: usize,
        watched: &[[f64; 2]],
        monitor: &Monitor<'_>,
    ) -> bool {
        let least = QUIET_PROBE * watched[0][0];
        let share = |&[variance, error]: &[f64; 2]| {
            if error == 0.0 { 0.0 } else { error / variance.max(least) }
        };
        let worst = watched
            .iter()
            .map(share)
            .fold(0.0, |most: f64, it| most.max(if it >= 0.0 { it } else { 1.0 }));
        (self.samples, self.error) = (samples, worst + SOLVER_SHARE * self.tolerance());
        tracing::info!(
            "{samples} samples leave an error of {} in the variance",
            percent(self.error)
        );
        self.tell(samples, monitor);
        let is_done = self.error <= self.tolerance() && samples >= self.bounds[0];
        let is_hopeless = samples >= HOPELESS && self.tail().is_some();
        !(is_done || is_hopeless || 2 * samples > self.bounds[1] || monitor.is_late())
    }

    pub(super) fn tell(&self, samples: usize, monitor: &Monitor<'_>) {
        monitor.tell(Event::Sampled {
            wavenumber: self.media.tone.wavenumber,
            samples,
            error: self.error,
        });
    }

    /// The error to state, and a warning unless it is within the tolerance.
    pub(super) fn verdict(&self) -> (f64, Option<Warning>) {
        let (label, samples, tolerance) = (self.media.label(), self.samples, self.tolerance());
        if self.error <= tolerance {
            return (self.error, None);
        }
        if let Some(index) = self.tail() {
            let message = format!(
                "at {label} the variance may be infinite, as it is at a resonance without loss: among \
                 {samples} samples the chance of a field above x falls only as x^−{}. The quantiles and \
                 the levels hold, but not the mean, the variance or their Sobol indices; use the \
                 quantiles, or add the loss that the real system has",
                number(index)
            );
            return (1.0, Some(Warning::new("infinite-variance", message)));
        }
        let message = format!(
            "at {label} {samples} samples leave an error of up to {} in the variance, and the tolerance \
             is {}; raise `max_samples`, `time_limit` or `tolerance` under [statistics]",
            percent(self.error.min(1.0)),
            percent(tolerance)
        );
        (self.error, Some(Warning::new("sampling-error", message)))
    }

    fn tolerance(&self) -> f64 {
        self.media.grid.problem.statistics.tolerance
    }

    /// The tail index, if it says that the variance may be infinite.
    fn tail(&self) -> Option<f64> {
        Some(tail_index(&self.sizes)).filter(|&index| index < HEAVY_TAIL)
    }
}

pub(super) fn time_warning(media: &Media<'_>) -> Warning {
    let message = format!(
        "at {} the work was cut short, so this is the best result so far; solve again with more time",
        media.label()
    );
    Warning::new(TIME_LIMIT, message)
}
