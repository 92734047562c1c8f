//! What `summary.json` holds. `docs/output.md` describes every key.

use serde::{Deserialize, Serialize};

use super::probes::Site;
use super::run_summary::RunSummary;
use crate::solution::Sampling;
use crate::{Model, Warning};

const FORMAT: u32 = 1;

/// The results of a job. It serialises as `summary.json` does, and displays as a short table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Summary {
    #[serde(flatten)]
    pub(crate) setting: Setting,
    pub(crate) warnings: Vec<Warning>,
    /// The runs of a sweep that other shards have yet to deliver.
    pub(crate) pending: usize,
    pub(crate) runs: Vec<RunSummary>,
}

impl Summary {
    pub(crate) fn new(model: &Model, setting: &Setting, runs: Vec<RunSummary>) -> Self {
        let warnings = model.warnings().iter().chain(runs.iter().flat_map(|run| &run.warnings));
        Self { setting: setting.clone(), warnings: warnings.cloned().collect(), pending: 0, runs }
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

/// What all runs of a problem share.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Setting {
    format: u32,
    version: String,
    fingerprint: String,
    time_convention: String,
    nodes: usize,
    triangles: usize,
    pub(crate) sampling: Sampling,
    pub(super) random_entries: Vec<Entry>,
    random_fields: Vec<RandomField>,
    #[serde(skip)]
    pub(super) sites: Vec<Site>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) name: String,
    /// How many variables it has.
    pub(crate) variables: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct RandomField {
    name: String,
    eigenvalues: Vec<f64>,
    captured_variance: f64,
}

impl Setting {
    pub(crate) fn new(model: &Model) -> Self {
        let (output, inputs) = (model.problem().output(), model.random_inputs());
        let entries = inputs
            .iter()
            .map(|input| Entry { name: input.name().into(), variables: input.variables().len() });
        let fields = inputs.iter().filter_map(|input| {
            Some(RandomField {
                name: input.name().into(),
                eigenvalues: input.eigenvalues()?.to_vec(),
                captured_variance: input.captured_variance()?,
            })
        });
        let sites =
            output.probes.iter().map(|probe| Site { name: probe.name.clone(), at: probe.at });
        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").into(),
            fingerprint: model.fingerprint(),
            time_convention: model.problem().convention().name().into(),
            nodes: model.mesh().nodes().len(),
            triangles: model.mesh().triangles().len(),
            sampling: Sampling {
                samples: output.samples,
                seed: output.seed,
                quantiles: output.quantiles.clone(),
                thresholds: output.thresholds.clone(),
                reference: output.reference,
            },
            random_entries: entries.collect(),
            random_fields: fields.collect(),
            sites: sites.collect(),
        }
    }

    /// Whether results of the two can stand side by side: one problem, mesh, method and release.
    pub(crate) fn matches(&self, other: &Self) -> bool {
        (&self.fingerprint, &self.version) == (&other.fingerprint, &other.version)
    }
}
