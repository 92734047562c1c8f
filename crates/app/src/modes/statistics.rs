//! The statistics of modes, from their complex wavenumbers in samples.

use std::f64::consts::{LN_10, TAU};

use ndarray::{Array1, ArrayView1};
use num_complex::Complex64;
use rayon::prelude::*;
use stochelm_sampling::Design;
use stochelm_uq::modes::{Follower, UNDAMPED};
use stochelm_uq::{self as uq};

use super::stretch::Search;
use crate::report::Mode;
use crate::solution::{Compliance, Quantity, Wanted, stated_tolerance};
use crate::wave::Discretisation;

/// The samples with which a mode starts.
const FIRST_SAMPLES: usize = 256;
/// A mode within so many standard deviations of a forbidden band takes all samples.
const NEAR: f64 = 8.0;

/// For each follower its modes, as yet without shapes, and whether each avoids the forbidden bands.
pub(super) fn of(
    search: Search<'_>,
    on: &Discretisation,
    followers: &[Follower],
) -> uq::Result<Vec<Vec<(Mode, Compliance)>>> {
    let (output, tolerance) = (
        &on.grid.problem.output,
        stated_tolerance(on.grid.problem.statistics.tolerance, on.variables.count()),
    );
    let most = output.samples.max(FIRST_SAMPLES);
    let settled = |follower: &Follower| {
        let mut samples = if output.states_samples { most } else { FIRST_SAMPLES };
        loop {
            search.monitor.check()?;
            let design = on.variables.design(samples, output.seed);
            let values = follower.at(on.variables.at(&design, 0..design.point_count()).view())?;
            let modes = Vec::from_iter(values.outer_iter().map(|it| mode(search, on, &design, it)));
            let is_near =
                |it: &Quantity| {
                    search.asked.avoid.iter().any(|[low, high]| {
                        (low - it.mean()).max(it.mean() - high) < NEAR * it.std()
                    })
                };
            let quantities = modes
                .iter()
                .flat_map(|(it, _)| it.q.iter().chain(&it.decay_time).chain([&it.frequency]));
            let excess = quantities.map(|it| it.excess(tolerance)).fold(0.0, f64::max);
            let wanted = if modes.iter().any(|it| is_near(&it.0.frequency)) {
                most
            } else {
                most.min(samples * (excess.clamp(1.0, 1e3).ceil() as usize).next_power_of_two())
            };
            if wanted <= samples || search.monitor.is_late() {
                return Ok(modes);
            }
            samples = wanted;
        }
    };
    Vec::from_par_iter(followers.par_iter().map(settled)).into_iter().collect()
}

fn mode(
    search: Search<'_>,
    on: &Discretisation,
    design: &Design,
    values: ArrayView1<'_, Complex64>,
) -> (Mode, Compliance) {
    let entries = Vec::from_iter(on.inputs.iter().map(|it| it.name()));
    let quantity = |values: Array1<f64>| {
        let wanted = Wanted {
            quantiles: &on.grid.problem.output.quantiles,
            thresholds: Vec::new(),
            bounds: None,
            noise: 10.0 * UNDAMPED * values[0].abs(),
            unit: 0.0,
        };
        Quantity::new(design, &entries, &values.to_vec(), wanted)
    };
    let is_damped = values.iter().all(|it| it.im != 0.0);
    let (frequencies, avoid) = (values.mapv(|it| it.re * search.hertz), &search.asked.avoid);
    let avoids = Vec::from_iter(
        frequencies
            .iter()
            .take(design.sample_count())
            .map(|it| avoid.iter().all(|[low, high]| it < low || it > high)),
    );
    // A mode that is far from those bands has few samples, which must not shorten those of the others.
    let within = if avoids.iter().all(|&it| it)
        && design.sample_count() <= FIRST_SAMPLES.max(on.grid.problem.output.samples / 2)
        || avoid.is_empty()
    {
        Compliance::Unlimited
    } else {
        Compliance::Known(avoids)
    };
    let mut frequency = quantity(frequencies);
    (frequency.within_limits, frequency.sampling_error.within_limits) =
        within.chance().map(|it| (it.value, it.error)).unzip();
    let mode = Mode {
        frequency,
        q: is_damped.then(|| quantity(values.mapv(|it| 0.5 * it.re / it.im))),
        decay_time: is_damped
            .then(|| quantity(values.mapv(|it| 3.0 * LN_10 / (TAU * search.hertz * it.im)))),
        azimuthal_order: None,
        shape: Array1::zeros(0),
    };
    (mode, within)
}
