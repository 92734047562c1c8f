//! The parts of the benchmark.

mod job;
mod methods;
mod reference;
mod sampling;
mod scaling;

pub(super) use job::job;
pub(super) use methods::methods;
pub(super) use sampling::sampling;
pub(super) use scaling::{growth, threads};

use super::measure::Solved;
use super::runner::Outcome;

/// The time to a solution. A run that did not converge has none.
fn seconds(outcome: &Outcome<Solved>) -> Option<f64> {
    let run = &outcome.as_ref().ok()?.median;
    run.result.converged.then_some(run.seconds)
}
