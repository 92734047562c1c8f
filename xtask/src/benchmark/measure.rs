//! One measurement, made in a process of its own so that its peak memory is its own too.
//!
//! Clocks start once the matrices are assembled, and so include ordering and factorisation.

use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use ndarray::Array2;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use sprs::CsMat;
use stochelm_chaos::Expansion;
use stochelm_krylov::{Factor, Method, Options, Solver};
use stochelm_lowrank::{KroneckerSum, LowRank};

use super::sampling::{AffineSystem, Design, Sampler};
use super::workload::{TOLERANCE, Workload};
use super::{factoring, whole};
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
    Sample(Workload, Design, Sampler),
    /// The variance field by whatever method `auto` takes, to this error. Gives [`Estimate`].
    /// With a bound on the terms it is a chaos.
    Chosen(Workload, f64, Option<usize>),
    /// All that `stochelm solve` does with this problem file. Gives [`whole::Digest`].
    Job(PathBuf),
    /// The same by any build of the command.
    Program { program: PathBuf, file: PathBuf },
    /// All that `stochelm modes` does with this problem file. Gives its `unknowns`, and the frequencies as `figures`.
    Modes(PathBuf),
    /// A job on every rank of an MPI job, with this compression.
    SpreadJob(PathBuf, Option<f64>),
    /// Writes this problem's mean matrix for the MUMPS peer into the second file.
    Matrix(PathBuf, PathBuf),
    /// The factorisation of this problem's mean matrix. Gives [`factoring::Factored`].
    Factor { file: PathBuf, is_single: bool },
    /// Its analysis alone. Gives [`factoring::Size`].
    Analysis(PathBuf),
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
    /// How the solver went about it, if it chose, and with how many terms of a chaos.
    pub(super) choice: Option<(String, usize)>,
}

impl Request {
    /// Makes the measurement, and gives it as JSON.
    pub(super) fn measure(&self) -> Result<String> {
        match *self {
            Self::Solve(case, ref method) => case.with_system(|a, b| solve(a, b, method.parse()?)),
            Self::Limit(case, solves) => case.with_system(|operator, _| limit(operator, solves)),
            Self::Galerkin(workload, tolerance) => galerkin(workload, tolerance),
            Self::Sample(workload, design, sampler) => sample(workload, design, sampler),
            Self::Chosen(workload, tolerance, terms) => chosen(workload, tolerance, terms),
            Self::Job(ref file) => whole::job(file),
            Self::Modes(ref file) => whole::modes(file),
            Self::Program { ref program, ref file } => whole::program(program, file),
            Self::SpreadJob(ref file, compression) => whole::spread_job(file, compression),
            Self::Matrix(ref file, ref out) => factoring::write_matrix(file, out),
            Self::Factor { ref file, is_single } => factoring::factor(file, is_single),
            Self::Analysis(ref file) => factoring::analysis(file),
        }
    }
}

/// The tolerance applies as it is, however weak the field.
pub(super) fn options(method: Method, tolerance: f64) -> Options {
    let mut options = Options::default();
    options.method = method;
    options.tolerance = tolerance;
    options.memory_limit = Some(MEMORY_LIMIT);
    options.sketched_check = true;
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
    let measured = finish(start, solved)?;
    if report.converged() {
        let residual = operator.residual_norm(&solution, load)? / load.norm();
        ensure!(residual <= TOLERANCE, "the true residual is {residual:e}");
    }
    Ok(measured)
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
    finish(start, Estimate { ordering_seconds: 0.0, variance: variance.to_vec(), choice: None })
}

fn sample(workload: Workload, design: Design, sampler: Sampler) -> Result<String> {
    let system = workload.at_degree(1).system()?;
    let affine = AffineSystem::new(system.operator(), system.right_hand_side())?;
    drop(system);
    let rule = design.rule(affine.variable_count())?;
    let start = Instant::now();
    let symbolic = affine.analyse()?;
    let ordering_seconds = start.elapsed().as_secs_f64();
    let variance = affine.variance(&symbolic, &rule, sampler)?.to_vec();
    finish(start, Estimate { ordering_seconds, variance, choice: None })
}

fn chosen(workload: Workload, tolerance: f64, terms: Option<usize>) -> Result<String> {
    let bound = terms.map(|it| format!("statistics.method = 'chaos'\nchaos.max_terms = {it}"));
    let (bound, rest) = (bound.unwrap_or_default(), workload.text(false));
    let text = format!("statistics.tolerance = {tolerance}\n{bound}\n{rest}");
    let model = stochelm::Model::new(
        &stochelm::Problem::parse(&text, "chosen.toml")?,
        &Default::default(),
    )?;
    let start = Instant::now();
    let run = model.solve(workload.wavenumber, &Default::default())?;
    let (field, terms) = (run.solution().variance(), run.solution().basis().term_count());
    let variance = model.free_nodes().iter().map(|&node| field[node]).collect();
    let choice = Some((run.choice().to_owned(), terms));
    finish(start, Estimate { ordering_seconds: 0.0, variance, choice })
}

pub(super) fn finish(start: Instant, result: impl Serialize) -> Result<String> {
    let seconds = start.elapsed().as_secs_f64();
    Ok(serde_json::to_string(&Measured { seconds, peak_bytes: peak_bytes("self"), result })?)
}

/// The peak resident memory of a process, which is "self" or a number.
pub(super) fn peak_bytes(process: &str) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024 * line.split_whitespace().next()?.parse::<u64>().ok()?)
}
