//! What `summary.json` holds. `docs/output.md` describes every key.

use serde::{Deserialize, Serialize};

use super::bands::Overall;
use super::run_summary::RunSummary;
use super::setting::Setting;
use crate::study::Study;
use crate::warning::Warning;

/// The results of a job. It serialises as `summary.json` does, and displays as a short table.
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
        let warnings =
            study.warnings().into_iter().chain(runs.iter().flat_map(|run| run.warnings.clone()));
        Self {
            setting: setting.clone(),
            warnings: warnings.collect(),
            pending: 0,
            overall: Overall::default(),
            runs,
        }
    }

    /// Whether every run converged.
    pub fn converged(&self) -> bool {
        self.runs.iter().all(RunSummary::converged)
    }

    /// The reasons to doubt the results, of the problem and of every run.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// A run for each wavenumber, in file order.
    pub fn runs(&self) -> &[RunSummary] {
        &self.runs
    }
}
