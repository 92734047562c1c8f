//! What `summary.json` holds. `docs/output.md` describes every key.

use serde::{Deserialize, Serialize};

use super::bands::Overall;
use super::run_summary::{Figures, RunSummary};
use super::setting::Setting;
use crate::solution::Quantity;
use crate::study::Study;
use crate::warning::Warning;

/// The results of a job. It serialises as `summary.json` does, and displays as short tables.
/// The alternate form `{:#}` adds the solver's own figures.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    #[serde(flatten)]
    pub(crate) setting: Setting,
    pub(crate) warnings: Vec<Warning>,
    /// The runs of a sweep that other shards have yet to deliver.
    pub(crate) pending: usize,
    #[serde(flatten)]
    pub(crate) overall: Overall,
    pub(crate) runs: Vec<RunSummary>,
}

impl Summary {
    pub(crate) fn new(study: &Study, setting: &Setting, runs: Vec<RunSummary>) -> Self {
        let warnings = study.warnings().into_iter().chain(once_each(&runs));
        Self {
            setting: setting.clone(),
            warnings: warnings.collect(),
            pending: 0,
            overall: Overall::default(),
            runs,
        }
    }

    /// The run of a job that has no other, unless it failed.
    pub(super) fn only_run(&self) -> Option<(&RunSummary, &Figures)> {
        match &self.runs[..] {
            [run] if self.pending == 0 => Some((run, run.figures.as_ref()?)),
            _ => None,
        }
    }

    /// The chance of meeting all limits at once, with two standard errors of it.
    pub(super) fn joint_yield(&self) -> Option<(f64, Option<f64>)> {
        let own = || self.only_run().and_then(|(it, _)| Some((it.within_limits?, it.yield_error)));
        self.overall.within_limits.map(|it| (it, self.overall.yield_error)).or_else(own)
    }

    /// Whether every run converged.
    pub fn converged(&self) -> bool {
        self.runs.iter().all(RunSummary::converged)
    }

    /// The reasons to doubt the results, of the problem and of every run.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The total of this name under `[totals]`. There is none until all runs are solved.
    pub fn total(&self, name: &str) -> Option<&Quantity> {
        self.overall.totals.get(name)
    }

    /// A run for each combination of the swept parameters and each wavenumber, in file order. The wavenumber runs fastest.
    pub fn runs(&self) -> &[RunSummary] {
        &self.runs
    }
}

/// The first warning of each kind among the runs, with the others that have one like it.
fn once_each(runs: &[RunSummary]) -> Vec<Warning> {
    let (mut warnings, mut kinds) = (Vec::new(), Vec::new());
    for (index, first) in runs.iter().enumerate() {
        let new = Vec::from_iter(first.warnings.iter().filter(|it| !kinds.contains(&it.code())));
        kinds.extend(new.iter().map(|it| it.code()));
        warnings.extend(new.into_iter().map(|warning| {
            let others = runs[index + 1..]
                .iter()
                .filter(|run| run.warnings.iter().any(|it| it.code() == warning.code()));
            let names = Vec::from_iter(others.map(|run| run.swept.to_string()));
            let more = match &names[..] {
                [] => return warning.clone(),
                [only] => format!("at {only}"),
                [first, .., last] => format!(
                    "at {} more of the {} runs, from {first} to {last}",
                    names.len(),
                    runs.len()
                ),
            };
            Warning::new(warning.code(), format!("{} (likewise {more})", warning.message()))
        }));
    }
    warnings
}
