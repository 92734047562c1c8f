//! What a job is asked to do, and its work at one wavenumber.

use std::path::Path;
use std::time::Instant;

use stochelm_formats::Result;

use super::shard::Shard;
use crate::model::{Model, Run};
use crate::monitor::{Event, Monitor, Stage};
use crate::output::{self, RunSummary, Setting, Summary};
use crate::problem::Problem;
use crate::solution::Solution;

/// Is shown each solution, with the index of its wavenumber.
pub(crate) type Keep<'a> = &'a (dyn Fn(usize, &Solution) + Sync);

pub(crate) struct Job<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) folder: &'a Path,
    pub(crate) shard: Option<Shard>,
    /// Whether to compare each solution with independent samples.
    pub(crate) verify: bool,
    pub(crate) monitor: &'a Monitor<'a>,
    pub(crate) keep: Option<Keep<'a>>,
}

pub(crate) struct Outcome {
    pub(crate) summary: Summary,
    /// Whether this job's own runs succeeded, whatever became of other shards.
    pub(crate) succeeded: bool,
}

impl Job<'_> {
    /// Publishes the run of the wavenumber with this index as the only one in `folder`.
    pub(super) fn publish(
        &self,
        (model, setting): (&Model, &Setting),
        (index, run): (usize, &Run),
        folder: &Path,
        start: Instant,
    ) -> Result<Summary> {
        let verification = self.verify.then(|| model.verify_with(run, self.monitor)).transpose()?;

        self.monitor.begin(Stage::Output)?;
        let output_start = Instant::now();
        let (mut record, draft) = output::stage_run(self.problem, setting, run, folder)?;
        record.verification = verification.map(Into::into);
        let seconds = &mut record.seconds;
        seconds.kl = model.kl_time().as_secs_f64();
        seconds.mesh = model.setup_time().as_secs_f64() - seconds.kl;
        seconds.assembly = run.times().assembly.as_secs_f64();
        seconds.measurement = run.times().measurement.as_secs_f64();
        seconds.solve = run.times().solve.as_secs_f64();
        seconds.output = output_start.elapsed().as_secs_f64();
        seconds.total = start.elapsed().max(run.times().total).as_secs_f64();
        tracing::info!(wavenumber = run.wavenumber(), ?seconds, "finished");

        let summary = Summary::new(model, setting, vec![record]);
        draft.publish(&summary)?;
        self.keep.inspect(|keep| keep(index, run.solution()));
        self.report(&summary.runs[0]);
        Ok(summary)
    }

    pub(super) fn report(&self, run: &RunSummary) {
        self.monitor
            .tell(Event::Done { warnings: &run.warnings, failure: run.failure().as_deref() });
    }
}
