//! What all methods share: the system, the goal, and the bookkeeping that fills the report.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use ndarray::ArrayViewMut2;
use num_complex::Complex64;
use sprs::CsMat;
use stochelm_lowrank::kernels::Kernels;
use stochelm_lowrank::{KroneckerSum, LowRank};

use crate::{Cancel, Error, Factor, Options, Report, Step, Stop, Timings};

pub(crate) struct Job<'a> {
    pub(crate) operator: &'a KroneckerSum,
    pub(crate) factor: &'a Factor,
    pub(crate) rhs: &'a LowRank,
    pub(crate) options: &'a Options,
    pub(crate) rhs_norm: f64,
    /// The relative residual to reach.
    pub(crate) tolerance: f64,
    /// The inverse of G_0's diagonal, which the preconditioner applies to the columns.
    /// It is all ones for an orthonormal basis.
    pub(crate) column_scales: Vec<f64>,
    progress: Option<&'a dyn Fn(&Step)>,
    pub(crate) is_late: Option<&'a dyn Fn() -> bool>,
    /// Once it is raised, costly operations are skipped and leave arbitrary values, no iteration is
    /// left, and the solver discards the outcome.
    pub(crate) cancel: &'a Cancel,
    pub(crate) report: RefCell<Report>,
}

/// An iterate with the norm of its true residual.
pub(crate) struct Outcome {
    pub(crate) x: LowRank,
    pub(crate) residual: f64,
    pub(crate) stop: Stop,
}

#[derive(Clone, Copy)]
pub(crate) enum Operation {
    Preconditioner,
    Truncation,
    InnerProduct,
    Matvec,
    ProjectedSolve,
}

impl<'a> Job<'a> {
    pub(crate) fn new(
        operator: &'a KroneckerSum,
        factor: &'a Factor,
        rhs: &'a LowRank,
        options: &'a Options,
        progress: Option<&'a dyn Fn(&Step)>,
        cancel: &'a Cancel,
    ) -> Self {
        let mean = operator.couplings()[0];
        let scale = |p| mean.get(p, p).filter(|&&g| g != 0.0).map_or(1.0, |g| g.recip());
        let column_scales = (0..mean.rows()).map(scale).collect();
        let (rhs_norm, tolerance, report) = (rhs.norm(), options.tolerance, RefCell::default());
        Self {
            operator,
            factor,
            rhs,
            options,
            rhs_norm,
            tolerance,
            column_scales,
            progress,
            is_late: None,
            cancel,
            report,
        }
    }

    /// The norm of the residual to reach.
    pub(crate) fn target(&self) -> f64 {
        self.tolerance * self.rhs_norm
    }

    /// diag(G_0)⁻¹ G
    pub(crate) fn scale_rows(&self, g: &CsMat<f64>) -> CsMat<f64> {
        let mut scaled = g.clone();
        for (mut row, scale) in scaled.outer_iterator_mut().zip(&self.column_scales) {
            row.map_inplace(|value| value * scale);
        }
        scaled
    }

    pub(crate) fn timed<T>(&self, operation: Operation, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        *operation.clock(&mut self.report.borrow_mut().timings) += start.elapsed();
        result
    }

    /// Times and counts one product with A or Aᴴ.
    pub(crate) fn matvec<T>(&self, work: impl FnOnce() -> T) -> T {
        self.report.borrow_mut().matvecs += 1;
        self.timed(Operation::Matvec, work)
    }

    /// x ← K_0⁻¹ x
    pub(crate) fn solve_mean(&self, x: ArrayViewMut2<Complex64>) {
        self.report.borrow_mut().sparse_solves += x.ncols();
        self.timed(Operation::Preconditioner, || self.factor.solve_in_place(x, self.cancel));
    }

    /// x ← K_0⁻¹ x, well enough for new directions.
    pub(crate) fn propose(&self, x: ArrayViewMut2<Complex64>) {
        self.report.borrow_mut().sparse_solves += x.ncols();
        self.timed(Operation::Preconditioner, || self.factor.propose(x, self.cancel));
    }

    /// x ← K_0⁻¹ x, as accurately as [`Factor::solve`] gives it.
    pub(crate) fn solve_mean_accurately(&self, x: ArrayViewMut2<Complex64>) {
        self.report.borrow_mut().sparse_solves += x.ncols();
        self.timed(Operation::Preconditioner, || self.factor.inverse(self.cancel)(x));
    }

    /// x ← K_0⁻ᴴ x
    pub(crate) fn solve_mean_adjoint(&self, x: ArrayViewMut2<Complex64>) {
        self.report.borrow_mut().sparse_solves += x.ncols();
        self.timed(Operation::Preconditioner, || {
            self.factor.solve_adjoint_in_place(x, self.cancel)
        });
    }

    pub(crate) fn true_residual(&self, x: &LowRank) -> Result<f64, Error> {
        self.cancel.check()?;
        Ok(self.timed(Operation::Matvec, || self.operator.residual_norm(x, self.rhs))?)
    }

    /// Notes that the iterates take this many complex numbers.
    pub(crate) fn holds(&self, numbers: usize) {
        let peak = &mut self.report.borrow_mut().peak_bytes;
        *peak = bytes(numbers).max(*peak);
    }

    /// Whether the iterates may take this many complex numbers.
    pub(crate) fn may_hold(&self, numbers: usize) -> bool {
        self.options.memory_limit.is_none_or(|limit| bytes(numbers) <= limit)
    }

    /// Logs an iteration.
    pub(crate) fn record(&self, residual: f64, rank: usize) {
        if self.cancel.is_cancelled() {
            return;
        }
        let iteration = self.report.borrow().history.len() + 1;
        let step = Step { iteration, residual: residual / self.rhs_norm, rank };
        tracing::debug!(iteration, residual = step.residual, rank);
        self.report.borrow_mut().history.push(step);
        self.progress.inspect(|progress| progress(&step));
    }

    /// Breaks if no iteration is left.
    pub(crate) fn may_iterate(&self) -> ControlFlow<Stop> {
        let done = self.report.borrow().history.len();
        if done > 0 && self.is_late.is_some_and(|is_late| is_late()) {
            return ControlFlow::Break(Stop::Interrupted);
        }
        match done < self.options.max_iterations && !self.cancel.is_cancelled() {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(Stop::IterationLimit),
        }
    }
}

fn bytes(numbers: usize) -> u64 {
    (numbers as u64).saturating_mul(size_of::<Complex64>() as u64)
}

impl Operation {
    fn clock(self, timings: &mut Timings) -> &mut Duration {
        match self {
            Self::Preconditioner => &mut timings.preconditioner,
            Self::Truncation => &mut timings.truncation,
            Self::InnerProduct => &mut timings.inner_product,
            Self::Matvec => &mut timings.matvec,
            Self::ProjectedSolve => &mut timings.projected_solve,
        }
    }
}
