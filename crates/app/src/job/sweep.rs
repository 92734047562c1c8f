//! A sweep that survives kills, and that any number of shards can share.
//!
//! Each run is published in a folder of its own, stamped with the fingerprint of the problem. The
//! files that span the sweep are only ever a function of the runs that carry the current
//! fingerprint, so resuming and merging are one operation.
//!
//! Shards take no lock, since cluster file systems often have none. A shard that merges too early
//! may overwrite a fuller merge, so each looks again after publishing, and merges anew if it finds
//! more. Whoever publishes last has therefore seen every run.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Mutex, OnceLock, PoisonError};

use stochelm_formats::{Error, Result, atomic};

use super::schedule::{Schedule, ends_all};
use super::{Results, Work};
use crate::monitor::Event;
use crate::report::{self, Arrival, Fold, RunSummary, Summary};
use crate::store::folder::{self, Draft, OutputFile, run_folder};
use crate::store::{samples, surrogate};
use crate::study::{Basis, Batch, Cohort, Run, Surrogate};
use crate::warning::Warning;

pub(super) fn run(work: &Work<'_>) -> Result<(Results, bool)> {
    let (job, count) = (work.job, work.study.run_count());
    let share: Vec<_> =
        (0..count).filter(|&i| job.shard.is_none_or(|shard| shard.holds(i))).collect();
    let merged = job.folder.and_then(|folder| work.merged(folder));
    if let (Some(folder), None, None) = (job.folder, &merged, job.shard) {
        folder::renumber_runs(folder, count, |it: Summary| {
            let run = it.runs.first().filter(|_| it.setting.matches(&work.setting))?;
            work.study.index(&run.swept)
        })?;
    }
    let mut runs = merged
        .as_ref()
        .map_or_else(|| work.found(), |it| it.runs.iter().cloned().map(Some).collect());
    let (reused, missing): (Vec<_>, Vec<_>) =
        share.iter().partition(|&&index| runs[index].as_ref().is_some_and(|run| work.is_done(run)));
    job.monitor.tell(Event::Ready {
        warnings: &work.study.warnings(),
        share: share.len(),
        reused: reused.len(),
    });
    reused.iter().flat_map(|&index| &runs[index]).for_each(|run| work.report(run));

    let mut band = Surrogate::new(work.study.clone());
    let summary = match merged {
        Some(summary) => work.renew_page(summary)?,
        None => {
            let overall = work.solve_all(&missing, &mut runs, &mut band)?;
            work.merge(&runs, overall, &mut band)?
        }
    };
    if job.keeps {
        work.take_up_bases(&mut band);
    }
    let is_good = |run: &RunSummary| if job.verify { run.succeeded() } else { run.converged() };
    let succeeded = share.iter().all(|&index| runs[index].as_ref().is_some_and(is_good));
    Ok((work.results(summary, work.has_surrogate().then_some(band))?, succeeded))
}

/// Puts the runs in order for a [`Fold`], however they finish.
struct Queue<'a> {
    fold: Option<Fold<'a>>,
    /// The runs that are still to come, the next one last.
    order: Vec<usize>,
    waiting: BTreeMap<usize, Arrival>,
}

impl Queue<'_> {
    /// Goes on up to the first run that is not waiting, and of which `otherwise` knows nothing.
    fn advance(&mut self, otherwise: impl Fn(usize) -> Option<Arrival>) {
        let Some(fold) = &mut self.fold else { return self.waiting.clear() };
        while let Some(arrival) =
            self.order.last().and_then(|run| self.waiting.remove(run).or_else(|| otherwise(*run)))
        {
            fold.push(self.order.pop().expect("it was there"), arrival);
        }
    }
}

impl Work<'_> {
    fn is_done(&self, run: &RunSummary) -> bool {
        run.is_final() && run.verification.is_some() >= self.job.verify
    }

    /// A caller's function cannot be stored, and may be gone when the job is.
    fn has_surrogate(&self) -> bool {
        !self.job.problem.parameters.calls_functions()
    }

    /// The run with this index, if the folder holds it whole and for this very problem.
    fn published(&self, folder: &Path, index: usize) -> Option<RunSummary> {
        let mut summary: Summary = folder::published(&run_folder(folder, index))?;
        let run = summary.runs.pop().filter(|_| summary.setting.matches(&self.setting))?;
        (run.swept == self.study.swept(index)).then_some(run)
    }

    /// All runs that the folder holds likewise, with their samples if bands or limits need those.
    fn found(&self) -> Vec<Option<RunSummary>> {
        let needs_samples = Fold::new(&self.study, &self.setting).is_some();
        let found = |index: usize| {
            let folder = self.job.folder?;
            self.published(folder, index).filter(|run| {
                !(needs_samples && run.converged())
                    || run_folder(folder, index).join(samples::NAME).exists()
            })
        };
        (0..self.study.run_count()).map(found).collect()
    }

    /// The summary in the folder, if it leaves nothing to do.
    fn merged(&self, folder: &Path) -> Option<Summary> {
        let summary =
            folder::published::<Summary>(folder).filter(|it| it.setting.matches(&self.setting))?;
        let is_there = |(index, run): (usize, &RunSummary)| {
            self.is_done(run)
                && run.swept == self.study.swept(index)
                && self.published(folder, index).is_some_and(|run| self.is_done(&run))
        };
        (summary.runs.len() == self.study.run_count()
            && summary.runs.iter().enumerate().all(is_there))
        .then_some(summary)
    }

    /// Brings the page of a finished sweep up to date. It quotes the problem, whose comments and name may have changed.
    fn renew_page(&self, summary: Summary) -> Result<Summary> {
        let summary = Summary { setting: self.setting.clone(), ..summary };
        if let Some(folder) = self.job.folder.filter(|_| self.job.problem.output.report) {
            let page = report::page_of(&self.subject, &summary, &self.stored_fields(&summary))?;
            if !page.is_in(folder) {
                folder::amend(folder, None, vec![page.file()])?;
            }
        }
        Ok(summary)
    }

    fn queue(&self) -> Queue<'_> {
        let (fold, order) =
            (Fold::new(&self.study, &self.setting), self.study.order().into_iter().rev().collect());
        Queue { fold, order, waiting: BTreeMap::new() }
    }

    /// What the folder knows of a run.
    fn arrival(&self, runs: &[Option<RunSummary>], index: usize) -> Arrival {
        let Some((run, folder)) = runs[index].as_ref().zip(self.job.folder) else {
            return Arrival::Pending;
        };
        let read = || {
            samples::read(
                &run_folder(folder, index),
                &self.study.finest().on.variables,
                self.setting.sampling.seed,
            )
        };
        run.converged().then(read).flatten().map_or(Arrival::Failed, Arrival::Solved)
    }

    /// Adds the bases that are stored in the folder to those of this job.
    fn take_up_bases(&self, band: &mut Surrogate) {
        let top = |it: &Basis| (it.cohort, it.wavenumbers.last().copied());
        for basis in self.job.folder.iter().flat_map(|folder| surrogate::bases(folder, &self.study))
        {
            let is_wanted = |cohort: &Cohort| {
                cohort.stretches().iter().any(|it| {
                    basis.wavenumbers.last().is_some_and(|top| cohort.wavenumbers(it).contains(top))
                })
            };
            if band.bases.iter().all(|it| top(&it.0) != top(&basis))
                && self.study.cohorts.get(basis.cohort).is_some_and(is_wanted)
            {
                band.bases.push((basis, OnceLock::new()).into());
            }
        }
        band.bases.sort_by(|p, q| {
            p.0.cohort.cmp(&q.0.cohort).then(p.0.wavenumbers[0].total_cmp(&q.0.wavenumbers[0]))
        });
    }

    /// Solves and publishes the `missing` runs, and returns the queue that has taken all of them.
    fn solve_all(
        &self,
        missing: &[usize],
        runs: &mut [Option<RunSummary>],
        band: &mut Surrogate,
    ) -> Result<Queue<'_>> {
        let (job, known) = (self.job, &*runs);
        let state = Mutex::new((self.queue(), Vec::new(), Vec::new()));
        let finish = |index: usize, run: Result<Run>| {
            let folder = job.folder.map(|folder| run_folder(folder, index));
            let outcome = run.and_then(|run| {
                // This also clears what a killed job left half written.
                folder
                    .iter()
                    .filter(|it| it.exists())
                    .try_for_each(|it| atomic::ensure_writable(it))?;
                self.finish(index, &run, folder.as_deref())
            });
            let (queue, solved, failures) =
                &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
            let mut samples = None;
            match outcome {
                Ok((run, own)) => {
                    samples = own.filter(|_| run.converged());
                    solved.push((index, run));
                }
                Err(error) if ends_all(&error) => return Err(error),
                Err(error) => failures.push((index, error)),
            }
            queue.waiting.insert(index, samples.map_or(Arrival::Failed, Arrival::Solved));
            queue.advance(|run| {
                missing.binary_search(&run).is_err().then(|| self.arrival(known, run))
            });
            Ok(())
        };
        // Shards grow their own, so that their figures do not depend on which of them ends first.
        let folder = job.folder.filter(|_| job.shard.is_none());
        let stored = folder.map_or(Vec::new(), |folder| surrogate::bases(folder, &self.study));
        let keep = |basis: Basis, batch: Batch| {
            band.bases.push(
                (basis, if job.keeps { batch.unexamined().into() } else { OnceLock::new() }).into(),
            );
        };
        Schedule { study: &self.study, missing, monitor: job.monitor, finish: &finish }.run(
            &stored,
            job.shard.is_none() && self.has_surrogate(),
            keep,
        )?;

        let (mut queue, solved, mut failures) =
            state.into_inner().unwrap_or_else(PoisonError::into_inner);
        failures.sort_by_key(|it| it.0);
        // With nothing to show, the input is at fault, and earlier results are worth more.
        if failures.len() == runs.len() {
            return Err(failures.swap_remove(0).1);
        }
        solved.into_iter().for_each(|(index, run)| runs[index] = Some(run));
        for &index in missing {
            // Without a folder no later job can take up what time left undone.
            let undone = (job.folder.is_none() && runs[index].is_none())
                .then(|| Error::argument("time ran out"));
            if let Some(error) =
                failures.iter().find(|it| it.0 == index).map(|it| &it.1).or(undone.as_ref())
            {
                runs[index] = Some(self.publish_failure(index, error)?);
            }
        }
        queue.advance(|run| Some(self.arrival(runs, run)));
        Ok(queue)
    }

    fn publish_failure(&self, index: usize, error: &Error) -> Result<RunSummary> {
        let run = RunSummary::failed(self.study.swept(index), Some(error.to_string()));
        if let Some(folder) = self.job.folder {
            Draft::new(&run_folder(folder, index), true)?.publish(&Summary::new(
                &self.study,
                &self.setting,
                vec![run.clone()],
            ))?;
        }
        self.report(&run);
        Ok(run)
    }

    /// The summary of all runs. With a folder, it is published with the other files that span the sweep.
    fn merge(
        &self,
        runs: &[Option<RunSummary>],
        queue: Queue<'_>,
        band: &mut Surrogate,
    ) -> Result<Summary> {
        let (overall, warnings): (_, Vec<Warning>) =
            queue.fold.map(Fold::finish).unwrap_or_default();
        let found: Vec<_> = runs.iter().flatten().cloned().collect();
        let mut summary = Summary {
            pending: runs.len() - found.len(),
            overall: overall.sharpened(&found),
            ..Summary::new(&self.study, &self.setting, found)
        };
        summary.warnings.extend_from_slice(&warnings);
        self.take_up_bases(band);
        if let Some(folder) = self.job.folder {
            let mut draft = report::stage_sweep(
                &self.subject,
                &summary,
                &self.stored_fields(&summary),
                folder,
            )?;
            draft
                .add(Vec::from_iter(self.has_surrogate().then(|| {
                    OutputFile::new(surrogate::NAME, |file| surrogate::write(band, file))
                })))?;
            draft.publish(&summary)?;
            folder::remove_runs(folder, runs.len())?;
            if summary.pending > 0 || !summary.converged() {
                let state = |run: &Option<RunSummary>| run.as_ref().map(RunSummary::converged);
                let now = self.found();
                if now.iter().zip(runs).any(|(now, before)| state(now) > state(before)) {
                    let mut queue = self.queue();
                    queue.advance(|run| Some(self.arrival(&now, run)));
                    return self.merge(&now, queue, band);
                }
            }
        }
        if !warnings.is_empty() {
            self.job.monitor.tell(Event::Merged { warnings: &warnings });
        }
        Ok(summary)
    }
}
