//! The main job: from a problem to a folder of results.

mod shard;
mod sweep;

use std::path::Path;
use std::time::Instant;

use stochelm_formats::{Error, Result, atomic};
use stochelm_krylov::Step;

pub(crate) use shard::Shard;

use crate::output::{self, RunSummary, Setting, Summary, folder};
use crate::{Model, Problem, Warning};

/// Does what `stochelm solve` does: solves the problem at each of its wavenumbers on the current
/// rayon pool, and writes the results into `folder`. A sweep takes up the runs already there.
///
/// Not converging is a result: see [`Summary::converged`].
///
/// # Errors
/// If the problem is faulty or too large, or the folder cannot be written. A sweep fails only if
/// all its wavenumbers do.
pub fn solve(problem: &Problem, folder: impl AsRef<Path>) -> Result<Summary> {
    let job = Job { problem, folder: folder.as_ref(), shard: None, verify: false, watch: &|_| {} };
    job.run().map(|outcome| outcome.summary)
}

/// What a job tells whoever watches it.
pub(crate) enum Event<'a> {
    /// The model stands. Of the `share` runs of this job, `reused` were found in the folder.
    Ready {
        warnings: &'a [Warning],
        share: usize,
        reused: usize,
    },
    Step {
        wavenumber: f64,
        degree: usize,
        step: &'a Step,
    },
    /// A run was solved, reused, or failed.
    Done(&'a RunSummary),
}

pub(crate) struct Job<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) folder: &'a Path,
    pub(crate) shard: Option<Shard>,
    /// Whether to compare each solution with independent samples.
    pub(crate) verify: bool,
    pub(crate) watch: &'a (dyn Fn(Event) + Sync),
}

pub(crate) struct Outcome {
    pub(crate) summary: Summary,
    /// Whether this job's own runs succeeded, whatever became of other shards.
    pub(crate) succeeded: bool,
}

impl Job<'_> {
    pub(crate) fn run(&self) -> Result<Outcome> {
        if self.shard.is_some() && !self.problem.is_sweep() {
            return Err(Error::argument(format!(
                "--shard shares out a sweep, and {} has one wavenumber; give it a list or a range",
                self.problem.path().display()
            )));
        }
        let start = Instant::now();
        atomic::ensure_writable(self.folder)?;
        let model = Model::new(self.problem)?;
        let setting = Setting::new(&model);
        if self.problem.is_sweep() {
            return sweep::run(self, &model, &setting);
        }
        (self.watch)(Event::Ready { warnings: model.warnings(), share: 1, reused: 0 });
        let summary = self.solve(&model, &setting, 0, self.folder, start)?;
        folder::remove_runs(self.folder, 0)?;
        Ok(Outcome { succeeded: summary.runs[0].succeeded(), summary })
    }

    /// Solves the wavenumber with this index, and publishes it as the only run in `folder`.
    fn solve(
        &self,
        model: &Model,
        setting: &Setting,
        index: usize,
        folder: &Path,
        start: Instant,
    ) -> Result<Summary> {
        let wavenumber = self.problem.wavenumbers()[index];
        let progress = |degree, step: &Step| (self.watch)(Event::Step { wavenumber, degree, step });
        let run = model.solve(wavenumber, &progress)?;
        let verification = self.verify.then(|| model.verify(&run)).transpose()?;

        let output_start = Instant::now();
        let (mut record, draft) = output::stage_run(self.problem, setting, &run, folder)?;
        record.verification = verification.map(Into::into);
        let seconds = &mut record.seconds;
        seconds.kl = model.kl_time().as_secs_f64();
        seconds.mesh = model.setup_time().as_secs_f64() - seconds.kl;
        seconds.assembly = run.times().assembly.as_secs_f64();
        seconds.solve = run.times().solve.as_secs_f64();
        seconds.output = output_start.elapsed().as_secs_f64();
        seconds.total = start.elapsed().as_secs_f64();
        tracing::info!(wavenumber, ?seconds, "finished");

        let summary = Summary::new(model, setting, vec![record]);
        draft.publish(&summary)?;
        (self.watch)(Event::Done(&summary.runs[0]));
        Ok(summary)
    }
}
