//! Starts with projection, and finishes in full rank where that is predicted to cost less.
//!
//! Projection loses when the rank nears J or P while the projected systems need many iterations.
//! Its first iterations cost next to nothing and show both. The prediction counts operations rather
//! than time, so that runs repeat.

use std::ops::ControlFlow::Break;

use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::Kernels;

use crate::job::{Job, Outcome};
use crate::projection::{Projection, Trend};
use crate::{Error, Method, Stop, full_rank};

pub(crate) fn solve(job: &Job, guess: Option<&LowRank>) -> Result<(Method, Outcome), Error> {
    let (rows, columns) = job.operator.shape();
    let fallback = if job.operator.is_symmetric() { Method::Cocg } else { Method::Bicg };
    let fits =
        job.options.memory_limit.is_none_or(|limit| fallback.least_memory(rows, columns) <= limit);
    let costs = Costs::new(job, fallback);
    let mut projection = Projection::new(job, guess)?;
    let start = loop {
        match projection.iterate()? {
            Break(outcome) if fits && outcome.stop == Stop::Stagnation => break outcome.x,
            Break(outcome) => return Ok((Method::Projection, outcome)),
            _ if fits && costs.full_rank_wins(&projection.trend()) => break projection.best(),
            _ => {}
        }
    };
    drop(projection);
    Ok((fallback, full_rank::solve(job, fallback, Some(&start))?))
}

// Measured costs, in complex multiplications of a large dense product. `cargo xtask fit-costs`
// measures them again.
/// One multiplication of a sparse solve.
const SOLVE: f64 = 2.0;
/// One real entry of a K_t, on one column.
const SPARSE_ENTRY: f64 = 1.3;
/// The vector operations of one full-rank iteration, on one entry of X.
const VECTOR_ENTRY: f64 = 12.0;
/// One multiplication of the projected solve, with its share of GMRES.
const PROJECTED: f64 = 2.5;
/// The small decompositions in one step of projection, for each basis vector.
const STEP: f64 = 5e5;

/// Full rank must win by this factor. It takes far more memory, and the first steps tend to
/// overestimate the last rank.
const CAUTION: f64 = 1.5;

/// The kernels take no less time for fewer columns.
const FEWEST_COLUMNS: f64 = 8.0;

/// Costs that do not change during a solve.
struct Costs {
    /// The sparse work on one column.
    column: f64,
    full_iteration: f64,
    /// Growing the basis to rank r takes r² times this.
    basis: f64,
    /// The basis seldom grows beyond this.
    highest_rank: f64,
}

impl Costs {
    fn new(job: &Job, fallback: Method) -> Self {
        let (rows, columns) = (job.operator.shape().0 as f64, job.operator.shape().1 as f64);
        let entries = job.operator.spatial_entries().iter().sum::<usize>() as f64;
        let column = SOLVE * job.factor.solve_cost() + SPARSE_ENTRY * entries + VECTOR_ENTRY * rows;
        // BiCG has twice the work in each iteration, and no Schur complement to halve their number.
        let penalty = if fallback == Method::Cocg { 1.0 } else { 4.0 };
        Self {
            column,
            full_iteration: penalty * columns.max(FEWEST_COLUMNS) * column,
            basis: rows * (1.2 * job.operator.term_count() as f64 + 3.0),
            highest_rank: rows.min(1.7 * columns),
        }
    }

    fn full_rank_wins(&self, trend: &Trend) -> bool {
        let Trend { rank, steps, folds_gained, folds_left, iterations_per_fold, iteration_width } =
            *trend;
        let rank_per_fold = (rank / folds_gained.max(1.0)).min(20.0);
        let last_rank = (rank + rank_per_fold * folds_left).min(self.highest_rank).max(rank);
        let mean_square_rank = (rank * rank + rank * last_rank + last_rank * last_rank) / 3.0;
        let steps_left = folds_left / (folds_gained / steps).max(1.0);
        let inner_iterations = iterations_per_fold * folds_left;
        let projection = self.basis * (last_rank * last_rank - rank * rank)
            + 2.0 * self.column * (last_rank - rank).max(FEWEST_COLUMNS * steps_left)
            + STEP * steps_left * mean_square_rank.sqrt()
            + PROJECTED * inner_iterations * iteration_width * mean_square_rank;

        // Each projected solve starts afresh, where one long run gathers speed. Starting and
        // checking the result cost about two iterations more.
        let iterations = iterations_per_fold.min(iterations_per_fold.powf(0.7)) * folds_left + 2.0;
        let full_rank = iterations * self.full_iteration;
        tracing::trace!(projection, full_rank, last_rank, iterations, "predicted costs");
        CAUTION * full_rank < projection
    }
}
