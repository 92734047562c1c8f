//! The results of a problem, read by the keys of `summary.json`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use stochelm::{JobOptions, Monitor, Problem};

/// The runs of a sweep.
pub(super) struct Runs(Vec<Value>);

impl Runs {
    /// Solves a problem file in memory. A result with a warning validates nothing, so that is an error.
    pub(super) fn solve(file: &Path) -> Result<Self> {
        let problem = Problem::load(file)?;
        let results =
            stochelm::solve_keeping(&problem, &JobOptions::default(), &Monitor::default());
        let summary = results?.summary;
        ensure!(summary.converged(), "a run has not converged");
        ensure!(summary.warnings().is_empty(), "{}", summary.warnings()[0]);
        let runs = summary.runs().iter().map(serde_json::to_value);
        Ok(Self(runs.collect::<Result<_, _>>()?))
    }

    /// The runs at which a swept parameter has this value.
    pub(super) fn at(&self, parameter: &str, value: f64) -> Self {
        Self(self.0.iter().filter(|run| run["parameters"][parameter] == value).cloned().collect())
    }

    /// A statistic of a quantity, against the number that the JSON pointer `axis` finds in each run.
    pub(super) fn curve(
        &self,
        axis: &str,
        quantity: &str,
        statistic: &str,
    ) -> Result<Vec<[f64; 2]>> {
        let figure = format!("/quantities/{quantity}/{statistic}");
        let number = |run: &Value, path: &str| {
            run.pointer(path)
                .and_then(Value::as_f64)
                .with_context(|| format!("a run has no {path}"))
        };
        self.0.iter().map(|run| Ok([number(run, axis)?, number(run, &figure)?])).collect()
    }
}
