//! A whole job whose results stay in memory, with or without a folder.

use std::path::PathBuf;
use std::sync::OnceLock;

use stochelm_formats::Result;

use crate::job::{self, Job, memory};
use crate::monitor::Monitor;
use crate::output::{Summary, folder};
use crate::problem::Problem;
use crate::solution::Solution;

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
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// What `summary.json` holds.
    pub summary: Summary,
    /// The solution of each of its runs. There is none for a run that failed, for one that was
    /// resumed from a folder without its fields, or if `[output]` says `fields = false`.
    pub solutions: Vec<Option<Solution>>,
}

/// Solves the problem at each of its wavenumbers as [`solve_with`](crate::solve_with) does, with the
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
/// As [`solve_with`](crate::solve_with).
pub fn solve_keeping(
    problem: &Problem,
    options: &JobOptions,
    monitor: &Monitor<'_>,
) -> Result<Results> {
    let (fields, verify) = (problem.output().fields, options.verify);
    let kept = vec![OnceLock::new(); problem.wavenumbers().len()];
    let keep = &|index: usize, solution: &Solution| {
        if fields != Some(false) {
            solution.rest();
            kept[index].get_or_init(|| solution.clone());
        }
    };
    let summary = match options.folder.as_deref() {
        Some(folder) => {
            let job = Job { problem, folder, shard: None, verify, monitor, keep: Some(keep) };
            job::run(&job)?.summary
        }
        None => memory::run(problem, verify, monitor, keep)?,
    };
    let mut solutions: Vec<_> = kept.into_iter().map(OnceLock::into_inner).collect();
    if let (Some(root), Some(true)) = (&options.folder, fields) {
        for (index, (solution, run)) in solutions.iter_mut().zip(summary.runs()).enumerate() {
            if solution.is_none() && run.converged() {
                let stored = folder::run_folder(root, index).join("solution.npz");
                *solution = Some(Solution::load(stored)?);
            }
        }
    }
    Ok(Results { summary, solutions })
}
