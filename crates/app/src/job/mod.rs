//! The main job: from a problem to a folder of results.

pub(crate) mod memory;
mod runs;
mod schedule;
mod shard;
mod sweep;

use std::path::Path;
use std::time::Instant;

use stochelm_formats::{Error, Result, atomic};

pub(crate) use runs::{Job, Outcome};
pub(crate) use shard::Shard;

use crate::model::Model;
use crate::monitor::{Event, Monitor};
use crate::output::{Setting, Summary, folder};
use crate::problem::Problem;

/// Does what `stochelm solve` does: solves the problem at each of its wavenumbers on the current
/// rayon pool, and writes the results into `folder`. A sweep takes up the runs already there.
///
/// Not converging is a result: see [`Summary::converged`].
///
/// # Errors
/// If the problem is faulty or too large, or the folder cannot be written. A sweep fails only if
/// all its wavenumbers do.
pub fn solve(problem: &Problem, folder: impl AsRef<Path>) -> Result<Summary> {
    solve_with(problem, folder, &Monitor::default())
}

/// The same under a monitor. A sweep that is cancelled keeps its finished runs, and can resume.
///
/// # Errors
/// As [`solve`], and if the work is cancelled.
pub fn solve_with(
    problem: &Problem,
    folder: impl AsRef<Path>,
    monitor: &Monitor<'_>,
) -> Result<Summary> {
    let job =
        Job { problem, folder: folder.as_ref(), shard: None, verify: false, monitor, keep: None };
    run(&job).map(|outcome| outcome.summary)
}

pub(crate) fn run(job: &Job<'_>) -> Result<Outcome> {
    if job.shard.is_some() && !job.problem.is_sweep() {
        return Err(Error::argument(format!(
            "--shard shares out a sweep, and {} has one wavenumber; give it a list or a range",
            job.problem.path().display()
        )));
    }
    let (start, monitor) = (Instant::now(), &job.monitor.within(job.problem.statistics.time_limit));
    let job = &Job { monitor, ..*job };
    atomic::ensure_writable(job.folder)?;
    atomic::ensure_replaceable(&job.folder.join(folder::SUMMARY))?;
    let model = model(job.problem, job.verify, job.monitor)?;
    let setting = Setting::new(&model);
    if job.problem.is_sweep() {
        return sweep::run(job, &model, &setting);
    }
    job.monitor.tell(Event::Ready { warnings: model.warnings(), share: 1, reused: 0 });
    let run = model.solve_with(job.problem.wavenumbers()[0], monitor)?;
    let summary = job.publish((&model, &setting), (0, &run), job.folder, start)?;
    folder::remove_runs(job.folder, 0)?;
    Ok(Outcome { succeeded: summary.runs[0].succeeded(), summary })
}

fn model(problem: &Problem, verify: bool, monitor: &Monitor<'_>) -> Result<Model> {
    let mut problem = problem.clone();
    problem.verify.is_asked = verify;
    Model::new_with(&problem, monitor)
}
