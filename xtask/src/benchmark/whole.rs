//! Measures all that a command does, from the problem file to its output files.

use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use stochelm::{JobOptions, Problem, Results};

use super::measure::finish;
use super::sparse::{SparseTimes, Stopwatch};

/// The size of a job, and some of its results.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Figures {
    pub(super) unknowns: f64,
    pub(super) figures: Vec<f64>,
}

/// What the benchmark reads from the summary of a `solve`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Digest {
    pub(super) unknowns: f64,
    /// For each run: the mean transmission loss, or else the variance at the first probe, or else the target strength.
    pub(super) figures: Vec<f64>,
    /// The standard deviation of that loss.
    pub(super) spreads: Vec<f64>,
    /// The most of any run.
    pub(super) samples: f64,
    pub(super) variance_error: f64,
    /// The variance of each wave that leaves a port in the first run.
    pub(super) waves: Vec<f64>,
    pub(super) sparse: SparseTimes,
}

impl Digest {
    fn new(summary: &Value, sparse: SparseTimes) -> Self {
        let all = |pointer: &str| -> Vec<f64> {
            let runs = summary["runs"].as_array().into_iter().flatten();
            runs.filter_map(|run| run.pointer(pointer)?.as_f64()).collect()
        };
        let largest = |pointer: &str| all(pointer).into_iter().fold(0.0, f64::max);
        let figures = [
            "/quantities/transmission_loss_db/mean",
            "/probes/0/variance",
            "/quantities/target_strength_db/mean",
        ]
        .map(all);
        let quantities = summary["runs"][0]["quantities"].as_object().into_iter().flatten();
        Self {
            unknowns: largest("/unknowns"),
            figures: figures.into_iter().find(|it| !it.is_empty()).unwrap_or_default(),
            spreads: all("/quantities/transmission_loss_db/std"),
            samples: largest("/statistics/samples"),
            variance_error: largest("/variance_error"),
            waves: quantities.filter_map(|it| it.1["complex_variance"].as_f64()).collect(),
            sparse,
        }
    }
}

pub(super) fn job(file: &Path) -> Result<String> {
    let (folder, stopwatch, start) = (tempfile::tempdir()?, Stopwatch::start()?, Instant::now());
    let summary = stochelm::solve(&Problem::load(file)?, folder.path())?;
    ensure!(summary.converged(), "did not converge");
    finish(start, Digest::new(&serde_json::to_value(summary)?, stopwatch.times()))
}

/// The figures are the frequencies.
pub(super) fn modes(file: &Path) -> Result<String> {
    let (folder, start) = (tempfile::tempdir()?, Instant::now());
    let found = stochelm::modes(&Problem::load(file)?, &Default::default())?;
    found.write(folder.path())?;
    let figures = found.modes().iter().map(|it| it.frequency().mean()).collect();
    finish(start, Figures { unknowns: found.element_mesh().nodes().len() as f64, figures })
}

/// The figures are the means of the parameters. The files go into a folder named after the problem, beside it.
pub(super) fn calibration(file: &Path) -> Result<String> {
    let start = Instant::now();
    let found = stochelm::calibrate(&Problem::load(file)?, &beside(file)?, &Default::default())?;
    let figures = found.parameters().filter_map(|name| found.samples(name)?.mean()).collect();
    finish(start, Figures { unknowns: unknowns(&found.results)?, figures })
}

/// The figure is the one that is aimed at.
pub(super) fn optimum(file: &Path) -> Result<String> {
    let start = Instant::now();
    let found = stochelm::optimise(&Problem::load(file)?, &beside(file)?, &Default::default())?;
    let reached = serde_json::to_value(&found)?["goal"]["after"]["value"]
        .as_f64()
        .context("the goal has no value")?;
    finish(start, Figures { unknowns: unknowns(&found.results)?, figures: vec![reached] })
}

/// The folder is emptied, so that a repeated job has nothing to resume.
fn beside(file: &Path) -> Result<JobOptions> {
    let (mut options, folder) = (JobOptions::default(), file.with_extension(""));
    if folder.exists() {
        std::fs::remove_dir_all(&folder)?;
    }
    options.folder = Some(folder);
    Ok(options)
}

fn unknowns(results: &Results) -> Result<f64> {
    Ok(Digest::new(&serde_json::to_value(&results.summary)?, SparseTimes::default()).unknowns)
}
