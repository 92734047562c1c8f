//! The main job: from a problem to its results, in a folder or in memory.

mod schedule;
mod shard;
mod sweep;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use stochelm_formats::{Error, Result, atomic};

pub(crate) use schedule::runs;
pub(crate) use shard::Shard;

use crate::input::Problem;
use crate::monitor::{Event, Monitor, Stage};
use crate::report::page::{self, Page};
use crate::report::pictures::Drawn;
use crate::report::{self, Reported, RunSummary, Seconds, Setting, Subject, Summary};
use crate::solution::{Samples, Solution};
use crate::store::folder::{self, Draft};
use crate::store::{self, samples};
use crate::study::{Run, Study, Surrogate};

/// Does what `stochelm solve` does: solves the problem at each of its wavenumbers on the current
/// rayon pool, and writes the results into `folder`. A sweep takes up the runs already there.
///
/// Not converging is a result: see [`Summary::converged`].
///
/// # Errors
/// If the problem is faulty or too large, or the folder cannot be written. A sweep fails only if
/// all its wavenumbers do.
pub fn solve(problem: &Problem, folder: impl AsRef<Path>) -> Result<Summary> {
    let (folder, monitor) = (Some(folder.as_ref()), &Monitor::default());
    Ok(Job { problem, folder, shard: None, verify: false, keeps: false, monitor }.run()?.0.summary)
}

/// What [`solve_keeping`] does besides solving.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct JobOptions {
    /// Where to write the files, and where a sweep resumes. Without it nothing is written.
    pub folder: Option<PathBuf>,
    /// Whether to compare each solution with independent samples, as `stochelm verify` does.
    pub verify: bool,
}

/// The results of [`solve_keeping`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Results {
    /// What `summary.json` holds.
    pub summary: Summary,
    /// The solution of each of its runs. There is none for a run that failed, for one that was
    /// resumed from a folder without its fields, or if `[output]` says `fields = false`.
    pub solutions: Vec<Option<Solution>>,
    /// For a sweep, the solution at any wavenumber of its band. There is none if the problem holds a function.
    pub surrogate: Option<Surrogate>,
    pub(crate) subject: Subject,
    fields: Fields,
}

/// Where the page finds its pictures of the field.
#[derive(Debug)]
enum Fields {
    Drawn(Vec<Drawn>),
    /// A solution that is kept is drawn only if the page is asked for.
    Undrawn {
        solution: Box<Solution>,
        converged: bool,
    },
}

impl Results {
    /// What `report.html` holds: one page with the answer, its causes and the model.
    ///
    /// # Errors
    /// If a picture cannot be drawn.
    pub fn html(&self) -> Result<String> {
        self.page().map(|it| it.html())
    }

    pub(crate) fn page(&self) -> Result<Page> {
        let fields = match &self.fields {
            Fields::Drawn(drawn) => drawn,
            Fields::Undrawn { solution, converged } => {
                &self.subject.fields_of(solution, *converged)?
            }
        };
        report::page_of(&self.subject, &self.summary, fields)
    }
}

/// Solves the problem at each of its wavenumbers as [`solve`] does, with the
/// same numbers, and keeps the solutions.
///
/// ```
/// use stochelm::{JobOptions, Monitor, Problem};
///
/// let duct = r#"
///     wavenumber = [3, 6]
///     mesh = { shape = "rectangle", size = [1.0, 0.1], spacing = 0.02 }
///     boundary.left = { type = "dirichlet", value = 1.0 }
///     boundary.right = { type = "absorbing" }
/// "#;
/// let problem = Problem::parse(duct, "duct.toml")?;
/// let results = stochelm::solve_keeping(&problem, &JobOptions::default(), &Monitor::default())?;
///
/// // The wave is e^{−ikx}.
/// let far_end = results.solutions[1].as_ref().unwrap().probe([1.0, 0.05])?.mean();
/// assert!((far_end.re - 6f64.cos()).abs() < 0.01);
/// # Ok::<(), stochelm::Error>(())
/// ```
///
/// # Errors
/// As [`solve`], and if the work is cancelled. A sweep then keeps its finished runs, and can resume.
pub fn solve_keeping(
    problem: &Problem,
    options: &JobOptions,
    monitor: &Monitor<'_>,
) -> Result<Results> {
    let (folder, verify) = (options.folder.as_deref(), options.verify);
    Ok(Job { problem, folder, shard: None, verify, keeps: true, monitor }.run()?.0)
}

#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) folder: Option<&'a Path>,
    pub(crate) shard: Option<Shard>,
    /// Whether to compare each solution with independent samples.
    pub(crate) verify: bool,
    /// Whether the caller wants the solutions.
    pub(crate) keeps: bool,
    pub(crate) monitor: &'a Monitor<'a>,
}

impl Job<'_> {
    /// The results, and whether this job's own runs succeeded, whatever became of other shards.
    pub(crate) fn run(self) -> Result<(Results, bool)> {
        let (problem, monitor) =
            (self.problem, &self.monitor.within(self.problem.statistics.time_limit));
        if self.shard.is_some() && !problem.is_sweep() {
            return Err(Error::argument(format!(
                "--shard shares out a sweep, and {} has one wavenumber; give it a list or a range",
                problem.path().display()
            )));
        }
        if let Some(folder) = self.folder {
            atomic::ensure_writable(folder)?;
            atomic::ensure_replaceable(&folder.join(folder::SUMMARY))?;
        }
        let study = Arc::new(Study::new(&problem.clone().verified(self.verify), monitor)?);
        let (setting, kept) = (Setting::new(&study), vec![OnceLock::new(); study.run_count()]);
        let (subject, shown) = (Subject::of(&study.finest().on.grid), shown_run(&study));
        let work = Work { job: Job { monitor, ..self }, study, setting, subject, shown, kept };
        if problem.is_sweep() {
            return sweep::run(&work);
        }
        monitor.tell(Event::Ready { warnings: &work.study.warnings(), share: 1, reused: 0 });
        let about_run = &monitor.about(work.study.swept(0));
        let (run, _) = work.finish(
            0,
            &work.study.finest().solve(problem.wavenumbers()[0], about_run)?,
            self.folder,
        )?;
        self.folder.into_iter().try_for_each(|folder| folder::remove_runs(folder, 0))?;
        let succeeded = run.succeeded();
        Ok((work.results(Summary::new(&work.study, &work.setting, vec![run]), None)?, succeeded))
    }
}

/// The index of the run whose field the page shows: the middle one of those at which a limit holds, or else of all.
/// It follows from the problem alone, so that any shard can draw it.
fn shown_run(study: &Study) -> usize {
    let (problem, all) = (study.problem(), study.order());
    let (stated, limits) = (problem.band.stated().0, &problem.output.request.limits);
    let is_limited = |run: &usize| limits.iter().any(|it| it.holds_at(stated[run % stated.len()]));
    let limited = Vec::from_iter(all.iter().copied().filter(is_limited));
    let runs = if limited.is_empty() { all } else { limited };
    runs[runs.len() / 2]
}

/// A job whose meshes stand.
struct Work<'a> {
    job: Job<'a>,
    study: Arc<Study>,
    setting: Setting,
    subject: Subject,
    /// The index of the run whose field the page shows.
    shown: usize,
    /// The solution of each run, if it is wanted.
    kept: Vec<OnceLock<Solution>>,
}

impl Work<'_> {
    /// Summarises the run with this index, and publishes it as the only one in a `folder`. Returns what
    /// bands and limits need of its realisations too.
    fn finish(
        &self,
        index: usize,
        run: &Run,
        folder: Option<&Path>,
    ) -> Result<(RunSummary, Option<Samples>)> {
        let (Job { problem, monitor, .. }, model, start) =
            (self.job, self.study.model(index), Instant::now());
        let verification = self.job.verify.then(|| model.verify(run, monitor)).transpose()?;
        let verified = start.elapsed();
        monitor.begin(Stage::Output)?;
        let mut draft = folder.map(|folder| Draft::new(folder, problem.is_sweep())).transpose()?;
        let Reported { summary: mut record, samples, pictures } =
            report::of_run(&self.subject, &self.setting, run, index == self.shown, draft.as_mut())?;
        record.verification = verification.map(Into::into);
        if let Some(draft) = draft.as_mut().filter(|_| problem.output.report && !problem.is_sweep())
        {
            let summary = Summary::new(&self.study, &self.setting, vec![record.clone()]);
            draft.add(vec![page::of_job(&self.subject, &summary, &pictures)?.file()])?;
        }
        // A run on a shared basis is quicker to solve again than to store, unless another job is to merge it.
        if let (Some(draft), Some(samples)) = (&mut draft, &samples)
            && problem.is_sweep()
            && (self.job.shard.is_some() || !run.shares_a_basis)
        {
            draft.add(vec![samples::file(samples)])?;
        }
        let times = run.times();
        let [mesh, kl, assembly, measurement, solve, verification_time, output] = [
            model.times[0],
            model.times[1],
            times.assembly,
            times.measurement,
            times.solve,
            verified,
            start.elapsed() - verified,
        ]
        .map(|it| it.as_secs_f64());
        let total = assembly
            + measurement
            + solve
            + verification_time
            + output
            + if problem.is_sweep() { 0.0 } else { mesh + kl };
        record.seconds = Seconds {
            total,
            mesh,
            kl,
            assembly,
            measurement,
            solve,
            verification: verification_time,
            output,
        };
        tracing::info!(wavenumber = run.wavenumber(), seconds = ?record.seconds, "finished");
        draft.into_iter().try_for_each(|draft| {
            draft.publish(&Summary::new(&self.study, &self.setting, vec![record.clone()]))
        })?;
        if self.job.keeps && problem.output.fields != Some(false) {
            run.solution().surrogate.rest();
            self.kept[index].get_or_init(|| run.solution().clone());
        }
        self.report(&record);
        Ok((record, samples))
    }

    fn report(&self, run: &RunSummary) {
        self.job
            .monitor
            .tell(Event::Done { warnings: &run.warnings, failure: run.failure().as_deref() });
    }

    fn results(&self, summary: Summary, surrogate: Option<Surrogate>) -> Result<Results> {
        let solutions = summary.runs.iter().map(|run| self.solution(run)).collect::<Result<_>>()?;
        let shown = self.study.swept(self.shown);
        let converged = summary.runs.iter().any(|run| run.swept == shown && run.converged());
        let fields = match self.kept[self.shown].get() {
            Some(solution) => Fields::Undrawn { solution: solution.clone().into(), converged },
            None => Fields::Drawn(self.stored_fields(&summary)),
        };
        Ok(Results { summary, solutions, surrogate, subject: self.subject.clone(), fields })
    }

    /// The pictures of the field that the folder holds for the page. If a sweep has gained runs, they are those of another run.
    fn stored_fields(&self, summary: &Summary) -> Vec<Drawn> {
        let Some(folder) = self.job.folder.filter(|_| self.job.problem.output.report) else {
            return Vec::new();
        };
        if !self.job.problem.is_sweep() {
            return self.subject.fields_in(folder).unwrap_or_default();
        }
        let stored = |index: usize| {
            let fields = self.subject.fields_in(&folder::run_folder(folder, index))?;
            let swept = self.study.swept(index);
            summary.runs.iter().any(|run| run.swept == swept).then_some(fields)
        };
        [self.shown]
            .into_iter()
            .chain(0..self.study.run_count())
            .find_map(stored)
            .unwrap_or_default()
    }

    /// The solution of a run, if it is wanted, and was kept or is in the folder.
    fn solution(&self, run: &RunSummary) -> Result<Option<Solution>> {
        let Job { problem, folder, keeps, .. } = self.job;
        let Some(index) = self.study.index(&run.swept).filter(|_| keeps) else {
            return Ok(None);
        };
        match (self.kept[index].get(), folder) {
            (None, Some(folder)) if problem.output.fields == Some(true) && run.converged() => {
                Solution::load(folder::run_folder(folder, index).join(store::solution::NAME))
                    .map(Some)
            }
            (kept, _) => Ok(kept.cloned()),
        }
    }
}
