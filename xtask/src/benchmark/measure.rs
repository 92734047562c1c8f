//! One measurement, made in a process of its own so that its peak memory is its own too.
//!
//! Clocks start once the matrices are assembled, and so include ordering and factorisation.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use sprs::CsMat;
use stochelm::{Model, Problem};
use stochelm_krylov::{Factor, Method, Options, Solver, SymbolicFactor};
use stochelm_lowrank::KroneckerSum;

use super::whole;
use super::workload::{TOLERANCE, Workload};

/// What the iterates may take. A method that needs more is reported as refused.
const MEMORY_LIMIT: u64 = 6 << 30;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Request {
    /// One solver of the Galerkin system, by name. Gives [`Solved`].
    Solve(Workload, String),
    /// All that `stochelm solve` does with this problem file. Gives [`whole::Digest`].
    Job(PathBuf),
    /// The same for `modes`, `calibrate` and `optimise`. Each gives [`whole::Figures`].
    Modes(PathBuf),
    Calibrate(PathBuf),
    Optimise(PathBuf),
    /// The analysis of this problem's mean matrix. Gives [`Size`].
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
pub(super) struct Size {
    pub(super) unknowns: f64,
    pub(super) factor_bytes: f64,
    pub(super) peak_bytes: f64,
    pub(super) operations: f64,
}

impl Request {
    /// Makes the measurement, and gives it as JSON.
    pub(super) fn measure(&self) -> Result<String> {
        match self {
            Self::Solve(workload, method) => solve(workload, method.parse()?),
            Self::Job(file) => whole::job(file),
            Self::Modes(file) => whole::modes(file),
            Self::Calibrate(file) => whole::calibration(file),
            Self::Optimise(file) => whole::optimum(file),
            Self::Analysis(file) => analysis(file),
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

fn solve(workload: &Workload, method: Method) -> Result<String> {
    let system = workload.system()?;
    let (operator, load) = (system.operator(), system.right_hand_side());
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

fn analysis(file: &Path) -> Result<String> {
    let problem = Problem::load(file)?;
    let system = Model::new(&problem, &Default::default())?.system(problem.wavenumbers()[0], 0)?;
    let (matrix, start) = (mean_matrix(system.operator())?, Instant::now());
    let symbolic = SymbolicFactor::new(matrix.view())?;
    let size = Size {
        unknowns: matrix.rows() as f64,
        factor_bytes: symbolic.bytes() as f64,
        peak_bytes: symbolic.peak_bytes() as f64,
        operations: symbolic.operations(),
    };
    finish(start, size)
}

pub(super) fn finish(start: Instant, result: impl Serialize) -> Result<String> {
    let seconds = start.elapsed().as_secs_f64();
    Ok(serde_json::to_string(&Measured { seconds, peak_bytes: peak_bytes(), result })?)
}

/// The peak resident memory of this process.
fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024 * line.split_whitespace().next()?.parse::<u64>().ok()?)
}
