//! Solves one row in one set with every method, as an entry of `tables.json`.

use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::ProgressBar;
use num_complex::Complex64;
use serde::Serialize;
use stochelm_krylov::{Factor, Method, Options, Report, Solver, Step};
use stochelm_lowrank::LowRank;

use super::published::{Published, Shares};
use super::system::System;
use super::{Problem, Row, Set};

/// The paper's stopping criterion, taken as relative to the right-hand side.
pub(super) const TOLERANCE: f64 = 1e-4;
/// The paper's relative error of each truncation.
const TRUNCATION: f64 = 1e-6;

#[derive(Debug, Serialize)]
pub(super) struct Measurement {
    pub(super) table: u8,
    #[serde(flatten)]
    pub(super) problem: Problem,
    pub(super) set: Set,
    #[serde(flatten)]
    pub(super) storage: Storage,
    pub(super) lrbicg: Run,
    pub(super) bicg: Run,
    /// ‖X_lrbicg − X_bicg‖ / ‖X_bicg‖.
    pub(super) distance: f64,
    pub(super) auto: Run,
    pub(super) cgs: Run,
    pub(super) bicgstab: Run,
    pub(super) paper: Published,
}

/// The paper's counts of stored numbers, which leave out the iterates.
#[derive(Debug, Serialize)]
pub(super) struct Storage {
    /// J P.
    pub(super) size: usize,
    /// A dense K_0⁻¹, Q sparse matrices K, and G_1 … G_N.
    pub(super) nnz_low_rank: usize,
    /// Σ G_t ⊗ K_t and the preconditioner G_0 ⊗ K_0, both formed.
    pub(super) nnz_full: usize,
}

#[derive(Debug, Serialize)]
pub(super) struct Run {
    pub(super) method: &'static str,
    pub(super) converged: bool,
    pub(super) stop: String,
    pub(super) iterations: usize,
    pub(super) matvecs: usize,
    /// True and relative.
    pub(super) residual: f64,
    /// With the factorisation, which also counts towards the preconditioner's share.
    pub(super) seconds: f64,
    pub(super) shares: Shares,
    /// The rank of the iterate, averaged over the iterations.
    pub(super) mean_rank: f64,
    pub(super) peak_bytes: u64,
}

impl Storage {
    pub(super) fn of(system: &System, degree: usize) -> Self {
        let (rows, columns) = system.rhs.shape();
        let counts: Vec<_> = system.terms.iter().map(|(k, g)| (k.nnz(), g.nnz())).collect();
        let (mean, identity) = counts[0];
        let galerkin: usize = counts[1..].iter().map(|(_, g)| g).sum();
        Self {
            size: rows * columns,
            nnz_low_rank: rows * rows + degree * mean + galerkin,
            nnz_full: counts.iter().map(|(k, g)| k * g).sum::<usize>() + mean * identity,
        }
    }
}

impl Run {
    fn new(report: &Report, factorisation: Duration) -> Self {
        let timings = report.timings;
        let total = timings.total + factorisation;
        let share = |time: Duration| 100.0 * time.div_duration_f64(total);
        let ranks: usize = report.history.iter().map(|step| step.rank).sum();
        Self {
            method: report.method.name(),
            converged: report.converged(),
            stop: report.stop.to_string(),
            iterations: report.iterations,
            matvecs: report.matvecs,
            residual: report.residual,
            seconds: total.as_secs_f64(),
            shares: Shares {
                preconditioner: share(timings.preconditioner + factorisation),
                truncation: share(timings.truncation),
                inner_product: share(timings.inner_product),
                matvec: share(timings.matvec),
            },
            mean_rank: ranks as f64 / report.history.len().max(1) as f64,
            peak_bytes: report.peak_bytes,
        }
    }
}

pub(super) fn measure(row: &Row, set: Set, progress: &ProgressBar) -> Result<Measurement> {
    let system = row.problem.system(set)?;
    let operator = system.operator()?;
    let start = Instant::now();
    let factor = Factor::new(system.mean_matrix().view())?;
    let factorisation = start.elapsed();

    let solve = |method: Method| -> Result<(LowRank, Run)> {
        let mut options = Options::default();
        (options.method, options.tolerance) = (method, TOLERANCE);
        options.truncation = (method == Method::Lrbicg).then_some(TRUNCATION);
        let show = |step: &Step| {
            let (iteration, residual) = (step.iteration, step.residual);
            progress
                .set_message(format!("{method}, iteration {iteration}, residual {residual:.1e}"));
        };
        let solver = Solver::new(&operator, &factor).options(options).on_progress(&show);
        let (solution, report) = solver.solve(&system.rhs)?;
        Ok((solution, Run::new(&report, factorisation)))
    };
    let ((full, bicg), (factored, lrbicg)) = (solve(Method::Bicg)?, solve(Method::Lrbicg)?);
    let difference = LowRank::from_dense(factored.add_scaled(-Complex64::ONE, &full)?.to_dense());
    Ok(Measurement {
        table: row.table,
        problem: row.problem,
        set,
        storage: Storage::of(&system, row.problem.degree),
        lrbicg,
        bicg,
        distance: difference.norm() / full.norm(),
        auto: solve(Method::Auto)?.1,
        cgs: solve(Method::Cgs)?.1,
        bicgstab: solve(Method::Bicgstab)?.1,
        paper: row.paper,
    })
}
