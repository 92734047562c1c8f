//! A sweep that survives kills, and that any number of shards can share.
//!
//! Each run is published in a folder of its own, stamped with the fingerprint of the problem. The
//! files that span the sweep are only ever a function of the runs that carry the current
//! fingerprint, so resuming and merging are one operation.
//!
//! Shards take no lock, since cluster file systems often have none. A shard that merges too early
//! may overwrite a fuller merge, so each looks again after publishing, and merges anew if it finds
//! more. Whoever publishes last has therefore seen every run.

use std::path::Path;

use stochelm_formats::{Error, Result, atomic};

use super::runs::{Job, Outcome};
use super::schedule;
use crate::model::Model;
use crate::monitor::Event;
use crate::output::folder::{self, Draft};
use crate::output::{self, RunSummary, Setting, Summary};
use crate::warning::Warning;

pub(super) fn run(job: &Job, model: &Model, setting: &Setting) -> Result<Outcome> {
    let sweep = Sweep { job, model, setting };
    let count = job.problem.wavenumbers().len();
    let share: Vec<_> =
        (0..count).filter(|&i| job.shard.is_none_or(|shard| shard.holds(i))).collect();
    let (mut reused, mut missing) = (Vec::new(), Vec::new());
    for &index in &share {
        match sweep.published(index) {
            Some(run) if run.is_final() && run.verification.is_some() >= job.verify => {
                reused.push(run)
            }
            _ => missing.push(index),
        }
    }
    job.monitor.tell(Event::Ready {
        warnings: model.warnings(),
        share: share.len(),
        reused: reused.len(),
    });
    reused.into_iter().for_each(|run| job.report(&run));

    let mut failures = sweep.solve_all(&missing)?;
    // With nothing to show, the input is at fault, and earlier results are worth more.
    if failures.len() == count {
        return Err(failures.swap_remove(0).1);
    }
    for (index, error) in &failures {
        let summary = Summary::new(model, setting, vec![sweep.failure(*index, error)]);
        Draft::new(&folder::run_folder(job.folder, *index), Vec::new())?.publish(&summary)?;
        job.report(&summary.runs[0]);
    }

    let (summary, warnings) = sweep.merge(job.folder)?;
    if !warnings.is_empty() {
        job.monitor.tell(Event::Merged { warnings: &warnings });
    }
    let good = |run: RunSummary| if job.verify { run.succeeded() } else { run.converged() };
    let succeeded = share.iter().all(|&index| sweep.published(index).is_some_and(good));
    Ok(Outcome { summary, succeeded })
}

struct Sweep<'a> {
    job: &'a Job<'a>,
    model: &'a Model,
    setting: &'a Setting,
}

impl Sweep<'_> {
    /// The run with this index, if the folder holds it whole and for this very problem.
    fn published(&self, index: usize) -> Option<RunSummary> {
        let mut summary: Summary = folder::published(&folder::run_folder(self.job.folder, index))?;
        let run = summary.runs.pop().filter(|_| summary.setting.matches(self.setting))?;
        (run.wavenumber() == self.job.problem.wavenumbers()[index]).then_some(run)
    }

    fn failure(&self, index: usize, error: &Error) -> RunSummary {
        let problem = self.job.problem;
        let frequency = problem.frequencies().map(|frequencies| frequencies[index]);
        RunSummary::failed(problem.wavenumbers()[index], frequency, Some(error.to_string()))
    }

    /// Solves and publishes these runs, and returns those that failed.
    fn solve_all(&self, indices: &[usize]) -> Result<Vec<(usize, Error)>> {
        let outcomes =
            schedule::each(self.model, indices, self.job.monitor, |index, run, start| {
                let folder = folder::run_folder(self.job.folder, index);
                if folder.exists() {
                    // This also clears what a killed job left half written.
                    atomic::ensure_writable(&folder)?;
                }
                self.job
                    .publish((self.model, self.setting), (index, &run), &folder, start)
                    .map(drop)
            })?;
        Ok(outcomes.into_iter().filter_map(|(index, it)| Some((index, it.err()?))).collect())
    }

    /// Publishes the files that span the sweep. The warnings are those that no single run has.
    fn merge(&self, folder: &Path) -> Result<(Summary, Vec<Warning>)> {
        let count = self.job.problem.wavenumbers().len();
        let collect = || (0..count).map(|index| self.published(index)).collect::<Vec<_>>();
        let mut runs = collect();
        loop {
            let (overall, warnings) = output::overall(
                self.job.problem,
                self.setting,
                &runs,
                output::Store::Folder(folder),
            );
            let found: Vec<_> = runs.into_iter().flatten().collect();
            let pending = count - found.len();
            let mut summary =
                Summary { pending, overall, ..Summary::new(self.model, self.setting, found) };
            summary.warnings.extend_from_slice(&warnings);
            output::stage_sweep(self.job.problem, &summary, folder)?.publish(&summary)?;
            folder::remove_runs(folder, count)?;
            if pending == 0 && summary.converged() {
                return Ok((summary, warnings));
            }
            runs = collect();
            if runs
                .iter()
                .flatten()
                .map(RunSummary::converged)
                .eq(summary.runs.iter().map(RunSummary::converged))
            {
                return Ok((summary, warnings));
            }
        }
    }
}
