//! A job that writes no file.

use std::time::Instant;

use stochelm_formats::{Error, Result};

use super::runs::Keep;
use super::schedule;
use crate::model::{Model, Run};
use crate::monitor::{Event, Monitor, Stage};
use crate::output::{self, RunSummary, Setting, Store, Summary};
use crate::problem::Problem;
use crate::quantity::Named;

pub(crate) fn run(
    problem: &Problem,
    verify: bool,
    monitor: &Monitor<'_>,
    keep: Keep<'_>,
) -> Result<Summary> {
    let (start, monitor) = (Instant::now(), &monitor.within(problem.statistics.time_limit));
    let model = &super::model(problem, verify, monitor)?;
    let job = InMemory { model, setting: Setting::new(model), verify, monitor, keep };
    let share = problem.wavenumbers().len();
    monitor.tell(Event::Ready { warnings: model.warnings(), share, reused: 0 });
    if problem.is_sweep() {
        return job.sweep();
    }
    let run = model.solve_with(problem.wavenumbers()[0], monitor)?;
    Ok(Summary::new(model, &job.setting, vec![job.finish(0, run, start)?.0]))
}

struct InMemory<'a> {
    model: &'a Model,
    setting: Setting,
    verify: bool,
    monitor: &'a Monitor<'a>,
    keep: Keep<'a>,
}

impl InMemory<'_> {
    /// The summary of the run with this index, and the realisations of it that bands and limits need.
    fn finish(
        &self,
        index: usize,
        run: Run,
        start: Instant,
    ) -> Result<(RunSummary, Named<Vec<f32>>)> {
        let Self { model, monitor, .. } = *self;
        let verification = self.verify.then(|| model.verify_with(&run, monitor)).transpose()?;

        monitor.begin(Stage::Output)?;
        let (mut record, samples) = output::unwritten::summarise(model, &self.setting, &run)?;
        record.verification = verification.map(Into::into);
        record.seconds.total = start.elapsed().max(run.times().total).as_secs_f64();
        (self.keep)(index, run.solution());
        self.report(&record);
        Ok((record, samples))
    }

    fn sweep(&self) -> Result<Summary> {
        let (model, problem) = (self.model, self.model.problem());
        let indices: Vec<_> = (0..problem.wavenumbers().len()).collect();
        let finish = |index, run, start| self.finish(index, run, start);
        let mut outcomes = schedule::each(model, &indices, self.monitor, finish)?;
        if outcomes.len() == indices.len() && outcomes.values().all(Result::is_err) {
            // With nothing to show, the input is at fault.
            outcomes.remove(&0).transpose()?;
        }
        let or_failure = |&index: &usize| {
            let outcome =
                outcomes.remove(&index).unwrap_or_else(|| Err(Error::argument("time ran out")));
            let (run, samples) =
                outcome.unwrap_or_else(|error| (self.failure(index, &error), Named::default()));
            (Some(run), samples)
        };
        let (runs, samples): (Vec<_>, Vec<_>) = indices.iter().map(or_failure).unzip();

        let (overall, warnings) =
            output::overall(problem, &self.setting, &runs, Store::Memory(&samples));
        let mut summary = Summary::new(model, &self.setting, runs.into_iter().flatten().collect());
        if !warnings.is_empty() {
            self.monitor.tell(Event::Merged { warnings: &warnings });
        }
        summary.overall = overall;
        summary.warnings.extend(warnings);
        Ok(summary)
    }

    fn failure(&self, index: usize, error: &Error) -> RunSummary {
        let problem = self.model.problem();
        let frequency = problem.frequencies().map(|all| all[index]);
        let run =
            RunSummary::failed(problem.wavenumbers()[index], frequency, Some(error.to_string()));
        self.report(&run);
        run
    }

    fn report(&self, run: &RunSummary) {
        let failure = run.failure();
        self.monitor.tell(Event::Done { warnings: &run.warnings, failure: failure.as_deref() });
    }
}
