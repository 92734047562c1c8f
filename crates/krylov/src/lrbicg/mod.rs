//! P-LRBICG, Algorithm 1 of Kaya and Freitag: [`bicg`] on factored matrices.
//!
//! The preconditioner acts on the left factor alone, and every sum is truncated. Truncation lets
//! the updated residual drift from the true one, so the recurrence restarts from the true one until
//! that is small enough too.
//!
//! Unless the truncation is fixed by the options, it follows the theory of inexact Krylov methods:
//! an error in R, P or their shadows need only be small beside the *target* residual. Their ranks
//! then fall again as the iteration converges.

mod sketched;

use std::cell::Cell;
use std::ops::ControlFlow::{self, Break, Continue};
use std::rc::Rc;

use ndarray::ArrayViewMut2;
use num_complex::Complex64;
use stochelm_lowrank::kernels::{RowSketch, adjoint_product, zeros};
use stochelm_lowrank::{KroneckerSum, LowRank};

use crate::job::{Job, Operation, Outcome};
use crate::recurrence::{Iterate, Restarts, Space, bicg, leave_breakdown};
use crate::{Error, Stop, random};

/// A relaxed truncation may add this share of the target residual.
const RELAXED_SHARE: f64 = 0.1;

/// No truncation is coarser.
const COARSEST: f64 = 0.01;

/// A relaxed run has stalled after so many iterations that do not halve the residual.
const PATIENCE: usize = 8;

pub(crate) fn solve(job: &Job, guess: Option<&LowRank>) -> Result<Outcome, Error> {
    let (rows, columns) = job.operator.shape();
    let adjoint = job.operator.adjoint();
    let mut space = FactoredSpace::new(job, &adjoint);
    let mut x = guess.cloned().unwrap_or_else(|| LowRank::zeros(rows, columns));
    let mut best: Option<Outcome> = None;
    let (mut restarts, mut stop) = (Restarts::default(), Stop::Converged);
    for run in 0.. {
        let residual = job.true_residual(&x).unwrap_or(f64::INFINITY);
        if best.as_ref().is_none_or(|best| residual < best.residual) {
            best = Some(Outcome { x: x.clone(), residual, stop });
        }
        if let Break(last) = restarts.judge(job, stop, residual) {
            stop = last;
            break;
        }
        if stop == Stop::Stagnation {
            space.is_relaxed = false;
        } else if run > usize::from(!space.is_relaxed) {
            space.strictness *= 0.1;
        }
        space.residual.set(residual);
        let start = space.hold(x);
        let r = space.add(
            space.hold(job.rhs.clone()),
            -Complex64::ONE,
            &space.image(job.operator, &start),
        );
        let broke_down = stop == Stop::Breakdown;
        let end;
        (end, stop) = Iterate::run(job, &space, (start, r), |space, x, r| {
            let r = if broke_down { leave_breakdown(space, x, r)? } else { r };
            bicg(space, x, r)
        });
        x = end.matrix.clone();
    }
    Ok(Outcome { stop, ..best.expect("the first iterate is the best at first") })
}

struct FactoredSpace<'a> {
    job: &'a Job<'a>,
    adjoint: &'a KroneckerSum,
    sketch: RowSketch,
    /// The norm of the latest residual.
    residual: Cell<f64>,
    /// Whether truncation may loosen as the residual falls. A run that stalls ends that.
    is_relaxed: bool,
    /// Multiplies the truncation tolerances. It shrinks with each restart, but a fixed truncation
    /// gets a second run as it is.
    strictness: f64,
    /// The numbers in all live vectors, and the highest rank of the latest truncations.
    held: Rc<Cell<usize>>,
    rank: Cell<usize>,
}

/// A factored matrix that counts towards the memory held for as long as it lives.
struct Held {
    matrix: LowRank,
    held: Rc<Cell<usize>>,
}

impl Drop for Held {
    fn drop(&mut self) {
        self.held.set(self.held.get() - numbers(&self.matrix));
    }
}

type Vector = Rc<Held>;

fn numbers(x: &LowRank) -> usize {
    x.left().len() + x.right().len()
}

impl<'a> FactoredSpace<'a> {
    fn new(job: &'a Job<'a>, adjoint: &'a KroneckerSum) -> Self {
        let residual = Cell::new(job.rhs_norm);
        let sketch =
            random::sketch(job.operator.shape().0, sketched::SKETCH_ROWS, job.options.seed);
        Self {
            job,
            adjoint,
            sketch,
            is_relaxed: job.options.truncation.is_none(),
            residual,
            strictness: 1.0,
            held: Rc::default(),
            rank: Cell::new(0),
        }
    }

    fn hold(&self, matrix: LowRank) -> Vector {
        self.held.set(self.held.get() + numbers(&matrix));
        self.job.holds(self.held.get());
        Rc::new(Held { matrix, held: Rc::clone(&self.held) })
    }

    fn image(&self, operator: &KroneckerSum, x: &Vector) -> Vector {
        if self.job.cancel.is_cancelled() {
            return Rc::clone(x);
        }
        self.hold(operator.apply_factored(&x.matrix).expect("all vectors are J × P"))
    }

    /// (K_0⁻¹ U) Vᵀ
    fn preconditioned(&self, r: &Vector, solve: fn(&Job<'a>, ArrayViewMut2<Complex64>)) -> Vector {
        let (mut left, mut right) =
            (zeros(r.matrix.shape().0, r.matrix.rank()), r.matrix.right().to_owned());
        left.assign(&r.matrix.left());
        solve(self.job, left.view_mut());
        right
            .rows_mut()
            .into_iter()
            .zip(&self.job.column_scales)
            .for_each(|(mut row, &scale)| row *= Complex64::from(scale));
        self.hold(LowRank::new(left, right).expect("the ranks are unchanged"))
    }

    fn truncated_sum(&self, x: &Vector, alpha: Complex64, y: &Vector, tolerance: f64) -> Vector {
        let sum = self.hold(x.matrix.add_scaled(alpha, &y.matrix).expect("all vectors are J × P"));
        let truncated = self
            .job
            .timed(Operation::Truncation, || sum.matrix.truncated(tolerance * self.strictness));
        // A sum that has overflowed stays as it is, and the recurrence breaks down on its norm.
        truncated.map_or_else(|_| Rc::clone(&sum), |matrix| self.hold_truncated(matrix))
    }

    fn hold_truncated(&self, matrix: LowRank) -> Vector {
        self.rank.set(self.rank.get().max(matrix.rank()));
        self.hold(matrix)
    }

    fn relaxed_truncation(&self) -> f64 {
        let relaxed = (RELAXED_SHARE * self.job.target() / self.residual.get()).min(COARSEST);
        relaxed.max(self.base_truncation())
    }

    fn base_truncation(&self) -> f64 {
        self.job.options.truncation.unwrap_or(self.job.tolerance / 100.0)
    }
}

impl Space for FactoredSpace<'_> {
    type Vector = Vector;

    fn apply(&self, x: &Vector) -> Vector {
        self.rank.set(0);
        self.job.matvec(|| self.image(self.job.operator, x))
    }

    fn apply_adjoint(&self, x: &Vector) -> Vector {
        self.job.matvec(|| self.image(self.adjoint, x))
    }

    fn precondition(&self, r: &Vector) -> Vector {
        self.preconditioned(r, Job::solve_mean)
    }

    fn precondition_adjoint(&self, r: &Vector) -> Vector {
        self.preconditioned(r, Job::solve_mean_adjoint)
    }

    fn inner(&self, x: &Vector, y: &Vector) -> Complex64 {
        let error = if self.is_relaxed { self.relaxed_truncation() * self.strictness } else { 0.0 };
        let (x, y, precision) = (&x.matrix, &y.matrix, sketched::precision(error));
        self.job.timed(Operation::InnerProduct, || {
            (precision.adjoint_product(x.left(), y.left()) * adjoint_product(x.right(), y.right()))
                .sum()
        })
    }

    fn norm(&self, x: &Vector) -> f64 {
        self.job.timed(Operation::InnerProduct, || x.matrix.norm())
    }

    fn add(&self, x: Vector, alpha: Complex64, y: &Vector) -> Vector {
        if self.job.cancel.is_cancelled() {
            return x;
        }
        if !self.is_relaxed {
            return self.truncated_sum(&x, alpha, y, self.base_truncation());
        }
        let tolerance = self.relaxed_truncation();
        let sum = || {
            sketched::truncated_sum(
                &self.sketch,
                &x.matrix,
                alpha,
                &y.matrix,
                tolerance * self.strictness,
            )
        };
        match self.job.timed(Operation::Truncation, sum) {
            Some(matrix) => self.hold_truncated(matrix),
            None => self.truncated_sum(&x, alpha, y, tolerance),
        }
    }

    fn add_to_solution(&self, x: Vector, alpha: Complex64, y: &Vector, residual: f64) -> Vector {
        if self.job.cancel.is_cancelled() {
            return x;
        }
        self.residual.set(residual);
        let relaxed = self.is_relaxed.then_some(RELAXED_SHARE * self.job.tolerance);
        self.truncated_sum(&x, alpha, y, relaxed.unwrap_or(self.base_truncation()))
    }

    fn rank(&self, x: &Vector) -> usize {
        x.matrix.rank()
    }

    fn may_go_on(&self, idle_iterations: usize) -> ControlFlow<Stop> {
        // The next direction may have twice the rank, and its image and their sum stack every term.
        let (rows, columns) = self.job.operator.shape();
        let stacked = (2 * self.rank.get() * self.job.operator.term_count()).min(rows.min(columns));
        if !self.job.may_hold(self.held.get() + 2 * stacked * (rows + columns)) {
            return Break(Stop::MemoryLimit);
        }
        if self.is_relaxed && idle_iterations > PATIENCE {
            Break(Stop::Stagnation)
        } else {
            Continue(())
        }
    }
}
