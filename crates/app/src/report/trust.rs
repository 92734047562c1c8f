//! How far the results of a job can be trusted, as rows for the terminal and the page.

use stochelm_problem::figures::percent;

use super::run_summary::{Figures, RunSummary};
use super::summary::Summary;

impl Summary {
    /// A name and a finding in each row.
    pub(super) fn trust(&self) -> Vec<Vec<String>> {
        let unmeasured = || "error not measured".to_owned();
        let mesh = self.mesh_error().map_or_else(unmeasured, |it| format!("measured error {it}"));
        let rows = [
            ("solver", Some(self.convergence())),
            ("method", self.method()),
            ("mesh", Some(mesh)),
            ("variance", self.variance_error().map(|it| format!("estimated error {it}"))),
            ("verify", self.verification()),
        ];
        rows.into_iter().filter_map(|(name, finding)| Some(vec![name.into(), finding?])).collect()
    }

    pub(super) fn mesh_error(&self) -> Option<String> {
        self.largest(|it| it.discretisation_error)
    }

    /// There is none if nothing is random.
    pub(super) fn variance_error(&self) -> Option<String> {
        let is_random = !self.setting.random_entries.is_empty();
        self.largest(|it| Some(it.variance_error.0).filter(|it| it.is_finite()))
            .filter(|_| is_random)
    }

    /// The largest of some relative error, and in a sweep the run that has it.
    fn largest(&self, error: impl Fn(&Figures) -> Option<f64>) -> Option<String> {
        let each = self.runs.iter().filter_map(|run| Some((error(run.figures.as_ref()?)?, run)));
        let (largest, run) = each.max_by(|p, q| p.0.total_cmp(&q.0))?;
        Some(match self.only_run() {
            Some(_) => share(largest),
            None => format!("up to {} (at {})", share(largest), run.swept),
        })
    }

    pub(super) fn convergence(&self) -> String {
        let (solved, count) = (self.count(RunSummary::converged), self.runs.len() + self.pending);
        match (self.only_run(), self.pending) {
            (Some((run, _)), _) if run.converged() => "converged".into(),
            (Some((_, figures)), _) => format!("NOT CONVERGED ({})", figures.stop),
            (_, 0) => format!("{solved} of {count} runs converged"),
            (_, pending) => format!(
                "{solved} of {count} runs converged, {pending} are left to other shards, or to a later job"
            ),
        }
    }

    /// The reason for the method of the last run, which in most sweeps is the hardest.
    fn method(&self) -> Option<String> {
        fn reason(run: &RunSummary) -> Option<&String> {
            run.figures.as_ref().map(|it| &it.statistics.reason)
        }
        let (run, last) = self.runs.iter().rev().find_map(|run| Some((run, reason(run)?)))?;
        let is_shared = self.runs.iter().filter_map(reason).all(|it| it == last);
        Some(if is_shared { last.clone() } else { format!("at {}, {last}", run.swept) })
    }

    fn verification(&self) -> Option<String> {
        let checks = self.runs.iter().filter_map(|run| run.verification.as_ref());
        let worst = checks.clone().max_by(|p, q| p.error.0.total_cmp(&q.error.0))?;
        let outcome = match checks.filter(|it| it.passed).count() {
            passed if self.only_run().is_none() => format!("{passed} passed verification, largest"),
            0 => "FAILED,".into(),
            _ => "passed,".into(),
        };
        Some(format!(
            "{outcome} error {} of the standard deviation at {} samples; tolerance {}",
            share(worst.error.0),
            worst.samples,
            percent(worst.tolerance)
        ))
    }

    pub(super) fn count(&self, test: impl Fn(&RunSummary) -> bool) -> usize {
        self.runs.iter().filter(|run| test(run)).count()
    }
}

pub(super) fn share(share: f64) -> String {
    if share.is_finite() { percent(share) } else { "unknown".into() }
}
