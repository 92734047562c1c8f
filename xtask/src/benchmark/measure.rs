//! One measurement, made in a process of its own so that its peak memory is its own too.
//!
//! Clocks start once the matrices are assembled, and so include ordering and factorisation.

use std::time::Instant;

use anyhow::{Context, Result, ensure};
use ndarray::Array2;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use sprs::CsMat;
use stochelm_chaos::Expansion;
use stochelm_krylov::{Factor, Method, Options, Solver};
use stochelm_lowrank::{KroneckerSum, LowRank};

use super::sampling::{AffineSystem, Design};
use super::workload::{TOLERANCE, Workload};
use crate::reproduce::{ROWS, Set};

/// What the iterates may take. A method that needs more is reported as refused.
const MEMORY_LIMIT: u64 = 6 << 30;

/// A Galerkin system.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Case {
    Workload(Workload),
    /// A row of the paper's tables, counted from 0, with the demanding parameters.
    Paper(usize),
}

impl Case {
    pub(super) fn with_system<T>(
        self,
        work: impl FnOnce(&KroneckerSum, &LowRank) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Workload(workload) => {
                let system = workload.system()?;
                work(system.operator(), system.right_hand_side())
            }
            Self::Paper(row) => {
                let system = ROWS[row].problem.system(Set::Demanding)?;
                work(&system.operator()?, &system.rhs)
            }
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Request {
    /// One method, by name. Gives [`Solved`].
    Solve(Case, String),
    /// One factorisation and so many sparse solves.
    Limit(Case, usize),
    /// The variance field by `auto` at this tolerance. Gives [`Estimate`].
    Galerkin(Workload, f64),
    /// The variance field by deterministic solves. Gives [`Estimate`].
    Sample(Workload, Design),
    /// All that `stochelm solve` does. Gives [`Stages`].
    Job(Workload),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Measured<T> {
    pub(super) seconds: f64,
    /// Of the whole process. Only Linux tells.
    pub(super) peak_bytes: Option<u64>,
    pub(super) result: T,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Solved {
    /// The method that finished.
    pub(super) method: String,
    pub(super) converged: bool,
    pub(super) iterations: usize,
    pub(super) residual: f64,
    pub(super) rank: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Estimate {
    /// The part of the time that does not grow with the number of samples.
    pub(super) ordering_seconds: f64,
    pub(super) variance: Vec<f64>,
}

/// Seconds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Stages {
    pub(super) mesh: f64,
    pub(super) kl: f64,
    pub(super) assembly: f64,
    pub(super) solve: f64,
    pub(super) output: f64,
}

impl Request {
    /// Makes the measurement, and gives it as JSON.
    pub(super) fn measure(&self) -> Result<String> {
        match *self {
            Self::Solve(case, ref method) => case.with_system(|a, b| solve(a, b, method.parse()?)),
            Self::Limit(case, solves) => case.with_system(|operator, _| limit(operator, solves)),
            Self::Galerkin(workload, tolerance) => galerkin(workload, tolerance),
            Self::Sample(workload, design) => sample(workload, design),
            Self::Job(workload) => job(workload),
        }
    }
}

/// The tolerance applies as it is, however weak the field.
pub(super) fn options(method: Method, tolerance: f64) -> Options {
    let mut options = Options::default();
    options.method = method;
    options.tolerance = tolerance;
    options.memory_limit = Some(MEMORY_LIMIT);
    options
}

pub(super) fn mean_matrix(operator: &KroneckerSum) -> Result<CsMat<Complex64>> {
    Ok(operator.term(0).context("the operator has no terms")?.0)
}

fn solve(operator: &KroneckerSum, load: &LowRank, method: Method) -> Result<String> {
    let (rows, columns) = operator.shape();
    let needed = method.least_memory(rows, columns);
    ensure!(needed <= MEMORY_LIMIT, "needs {:.0} GB", needed as f64 / 1e9);
    let mean = mean_matrix(operator)?;
    let start = Instant::now();
    let factor = Factor::new(mean.view())?;
    let (solution, report) =
        Solver::new(operator, &factor).options(options(method, TOLERANCE)).solve(load)?;
    let solved = Solved {
        method: report.method.to_string(),
        converged: report.converged(),
        iterations: report.iterations,
        residual: report.residual,
        rank: solution.rank(),
    };
    finish(start, solved)
}

fn limit(operator: &KroneckerSum, solves: usize) -> Result<String> {
    let mean = mean_matrix(operator)?;
    let block = Array2::from_elem((mean.rows(), solves), Complex64::ONE);
    let start = Instant::now();
    std::hint::black_box(Factor::new(mean.view())?.solve(block.view())?);
    finish(start, ())
}

fn galerkin(workload: Workload, tolerance: f64) -> Result<String> {
    let system = workload.system()?;
    let mean = mean_matrix(system.operator())?;
    let start = Instant::now();
    let factor = Factor::new(mean.view())?;
    let solver = Solver::new(system.operator(), &factor).options(options(Method::Auto, tolerance));
    let (solution, report) = solver.solve(system.right_hand_side())?;
    ensure!(report.converged(), "{}", report.stop);
    let variance = Expansion::new(system.basis(), solution.left(), solution.right())?.variance();
    finish(start, Estimate { ordering_seconds: 0.0, variance: variance.to_vec() })
}

fn sample(workload: Workload, design: Design) -> Result<String> {
    let system = workload.at_degree(1).system()?;
    let affine = AffineSystem::new(system.operator(), system.right_hand_side())?;
    drop(system);
    let rule = design.rule(affine.variable_count())?;
    let start = Instant::now();
    let symbolic = affine.analyse()?;
    let ordering_seconds = start.elapsed().as_secs_f64();
    let variance = affine.variance(&symbolic, &rule)?.to_vec();
    finish(start, Estimate { ordering_seconds, variance })
}

fn job(workload: Workload) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let start = Instant::now();
    let summary = stochelm::solve(&workload.problem()?, folder.path())?;
    ensure!(summary.converged(), "did not converge");
    let seconds = summary.runs().first().context("the job has no run")?.seconds();
    let stochelm::Seconds { mesh, kl, assembly, solve, output, .. } = seconds;
    finish(start, Stages { mesh, kl, assembly, solve, output })
}

fn finish(start: Instant, result: impl Serialize) -> Result<String> {
    let seconds = start.elapsed().as_secs_f64();
    Ok(serde_json::to_string(&Measured { seconds, peak_bytes: peak_bytes(), result })?)
}

fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024 * line.split_whitespace().next()?.parse::<u64>().ok()?)
}
