//! What every solver tells of its run.

use std::fmt;
use std::time::Duration;

use crate::Method;

/// How a solve went.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The method that finished the solve. A [`Solver`](crate::Solver) never gives [`Method::Auto`].
    pub method: Method,
    /// Why it ended.
    pub stop: Stop,
    /// The tolerance that was applied, after any tightening.
    pub tolerance: f64,
    /// ‖B − A(X)‖_F / ‖B‖_F, recomputed from the returned X, or
    /// [sketched](crate::Options::sketched_check) if that was allowed. It is zero for B = 0.
    pub residual: f64,
    /// Iterations, restarts included. One iteration of projection adds one block of basis vectors.
    pub iterations: usize,
    /// The state after each iteration.
    pub history: Vec<Step>,
    /// Products with A or Aᴴ in the iterations. Checks of the true residual do not count.
    pub matvecs: usize,
    /// Columns solved with K_0.
    pub sparse_solves: usize,
    /// The most bytes that the iterates took at once, without operator, factor and scratch.
    pub peak_bytes: u64,
    /// Where the time went.
    pub timings: Timings,
    /// The complex multiplications in the iterations of the projected solves.
    pub projected_work: u64,
}

impl Report {
    /// Whether the true residual met the tolerance.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }
}

/// The state after one iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Counted from 1.
    pub iteration: usize,
    /// The method's own, updated or estimated, relative residual.
    pub residual: f64,
    /// The rank of the iterate; min(J, P) in full rank.
    pub rank: usize,
}

impl Step {
    /// A step of any method.
    pub fn new(iteration: usize, residual: f64, rank: usize) -> Self {
        Self { iteration, residual, rank }
    }
}

/// Why a solve ended. Whatever the reason, the best iterate is returned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The true residual met the tolerance.
    #[default]
    Converged,
    /// [`Options::max_iterations`](crate::Options::max_iterations) was reached.
    IterationLimit,
    /// The recurrence divided by zero or by rounding error, or overflowed, and a restart did not help.
    Breakdown,
    /// The true residual no longer falls, as when the tolerance lies below the rounding error.
    Stagnation,
    /// The rank outgrew [`Options::memory_limit`](crate::Options::memory_limit).
    MemoryLimit,
    /// The caller [had no more time](crate::Solver::finish_when).
    Interrupted,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Converged => "converged",
            Self::IterationLimit => "iteration limit",
            Self::Breakdown => "breakdown",
            Self::Stagnation => "stagnation",
            Self::MemoryLimit => "memory limit",
            Self::Interrupted => "interrupted",
        })
    }
}

/// Wall-clock time by operation. The factorisation comes before the solve and is not in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timings {
    /// The whole solve.
    pub total: Duration,
    /// Solves with K_0.
    pub preconditioner: Duration,
    /// Truncation; in projection, the final compression.
    pub truncation: Duration,
    /// Inner products and norms; in projection, orthogonalisation.
    pub inner_product: Duration,
    /// Products with the K_t and G_t, true residuals included.
    pub matvec: Duration,
    /// Projection's small systems and sketches.
    pub projected_solve: Duration,
}
