//! The solution while a recurrence runs, and when to end or restart it.

use std::convert::Infallible;
use std::ops::ControlFlow::{self, Break, Continue};

use num_complex::Complex64;

use super::space::Space;
use crate::Stop;
use crate::job::Job;

/// How a recurrence ends: always with a reason.
pub(crate) type Ended = ControlFlow<Stop, Infallible>;

/// The solution as it develops. The best one so far is kept while the residual is above it.
pub(crate) struct Iterate<'a, S: Space> {
    job: &'a Job<'a>,
    space: &'a S,
    /// `None` only during an update.
    current: Option<S::Vector>,
    best: Option<S::Vector>,
    best_residual: f64,
    residual: f64,
    halving: Halving,
}

impl<'a, S: Space> Iterate<'a, S> {
    /// Runs a recurrence from x with residual r, and returns the best iterate.
    pub(crate) fn run(
        job: &'a Job<'a>,
        space: &'a S,
        (x, r): (S::Vector, S::Vector),
        recurrence: impl FnOnce(&S, &mut Self, S::Vector) -> Ended,
    ) -> (S::Vector, Stop) {
        let (residual, halving) = (space.norm(&r), Halving::default());
        let (current, best_residual) = (Some(x), residual);
        let mut iterate =
            Self { job, space, current, best: None, best_residual, residual, halving };
        let stop = match iterate.judge(residual) {
            Break(stop) => stop,
            Continue(()) => {
                recurrence(space, &mut iterate, r).break_value().expect("it always breaks")
            }
        };
        (iterate.best.or(iterate.current).expect("no update is under way"), stop)
    }

    /// X ← 𝒯(X + αP), where `r` is the residual after this step.
    pub(crate) fn advance(
        &mut self,
        alpha: Complex64,
        p: &S::Vector,
        r: &S::Vector,
    ) -> ControlFlow<Stop> {
        let residual = self.space.norm(r);
        if !residual.is_finite() {
            return Break(Stop::Breakdown);
        } else if residual < self.best_residual {
            (self.best, self.best_residual) = (None, residual);
        } else if self.best.is_none() {
            self.best = self.current.clone();
        }
        let x = self.current.take().expect("no update is under way");
        let x = self.current.insert(self.space.add_to_solution(x, alpha, p, residual));
        self.job.record(residual, self.space.rank(x));
        self.judge(residual)
    }

    /// The norm of the latest residual.
    pub(super) fn residual(&self) -> f64 {
        self.residual
    }

    fn judge(&mut self, residual: f64) -> ControlFlow<Stop> {
        self.residual = residual;
        self.halving.note(residual);
        if residual <= self.job.target() {
            return Break(Stop::Converged);
        }
        self.job.may_iterate()?;
        self.space.may_go_on(self.halving.idle)
    }
}

/// A quotient of a recurrence, which breaks down if it is zero or undefined.
pub(super) fn ratio(numerator: Complex64, denominator: Complex64) -> ControlFlow<Stop, Complex64> {
    let quotient = numerator.fdiv(denominator);
    match quotient.is_finite() && quotient != Complex64::ZERO {
        true => Continue(quotient),
        false => Break(Stop::Breakdown),
    }
}

/// Measures progress by the number of residuals since the residual last fell by half.
#[derive(Default)]
struct Halving {
    /// The residual at which it last fell by half.
    mark: Option<f64>,
    idle: usize,
}

impl Halving {
    fn note(&mut self, residual: f64) {
        self.idle += 1;
        if self.mark.is_none_or(|mark| residual < 0.5 * mark) {
            *self = Self { mark: Some(residual), idle: 0 };
        }
    }
}

/// Decides from the true residual after each run of a recurrence whether another is worth it.
#[derive(Default)]
pub(crate) struct Restarts(Halving);

impl Restarts {
    /// Gives up after so many runs in a row that do not halve the residual.
    const PATIENCE: usize = 3;

    pub(crate) fn judge(&mut self, job: &Job, stop: Stop, residual: f64) -> ControlFlow<Stop> {
        if residual <= job.target() {
            return Break(Stop::Converged);
        }
        job.may_iterate()?;
        self.0.note(residual);
        match stop {
            Stop::IterationLimit | Stop::MemoryLimit | Stop::Interrupted => Break(stop),
            _ if self.0.idle < Self::PATIENCE => Continue(()),
            Stop::Breakdown => Break(stop),
            Stop::Converged | Stop::Stagnation => Break(Stop::Stagnation),
        }
    }
}

/// One step X ← X + αM⁻¹R with the α that minimises the residual. A restart after a breakdown
/// begins with it, since the same residual would break down in the same way.
pub(crate) fn leave_breakdown<S: Space>(
    space: &S,
    x: &mut Iterate<S>,
    r: S::Vector,
) -> ControlFlow<Stop, S::Vector> {
    let z = space.precondition(&r);
    let q = space.apply(&z);
    let alpha =
        ratio(space.inner(&q, &r), space.inner(&q, &q)).continue_value().unwrap_or(Complex64::ONE);
    let r = space.add(r, -alpha, &q);
    x.advance(alpha, &z, &r)?;
    Continue(r)
}
