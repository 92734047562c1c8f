//! Galerkin projection on a growing spatial basis: X = U Y, with orthonormal U of size J × r.
//!
//! Each iteration
//!
//! 1. multiplies the residual R by its dominant right singular vectors V, without forming R;
//! 2. appends K_0⁻¹ R V to U, and extends the small matrices Uᴴ K_t U;
//! 3. solves the projected r × P system for Y, only as tightly as the residual calls for;
//! 4. forms the sketch S R, which has a few rows and gives both ‖R‖ and the next V.
//!
//! So it takes r sparse solves in all, and two passes over U with the K_t in each iteration. When
//! the sketch says so, Y is compressed as far as the tolerance allows and the residual is
//! checked: exactly, or by a [second sketch](check).

pub(crate) mod basis;
mod check;
mod gmres;
mod mixer;
mod reduced;
mod subspace;
pub(crate) mod terms;

use std::ops::ControlFlow::{self, Break, Continue};

use ndarray::{Array2, Axis, s};
use num_complex::Complex64;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{joined, norm, product, return_freed_memory, zeros};

use self::reduced::Reduced;
use self::subspace::Subspace;
use self::terms::SKETCH_ROWS;
use crate::directions::Directions;
use crate::job::{Job, Operation, Outcome};
use crate::{Error, Stop};

/// The sketched residual must be this far within the target, to cover its own error.
const MARGIN: f64 = 0.9;

/// A block need not leave less than this share of the residual, since it brings new error of its
/// own.
const USEFUL_SHARE: f64 = 0.03;

/// For that reason the last block aims at this share of the goal.
const LAST_SHARE: f64 = 0.55;

/// A smaller block costs almost as much.
const FEWEST_DIRECTIONS: usize = 8;

/// The share of the residual that a block is expected to leave.
const USUAL_GAIN: f64 = 0.2;

/// The projected residual aims at this share of the whole. Any more would spoil the directions.
const INNER_SHARE: f64 = 0.1;

/// Beside a basis of so many numbers, the allocator should keep nothing of earlier steps.
const LARGE_BASIS: usize = 1 << 24;

/// The iteration has stagnated after so many steps without a new best residual.
const PATIENCE: usize = 8;

pub(crate) fn solve(job: &Job, guess: Option<&LowRank>) -> Result<Outcome, Error> {
    let mut projection = Projection::new(job, guess)?;
    loop {
        if let Break(outcome) = projection.iterate()? {
            return Ok(outcome);
        }
    }
}

pub(crate) struct Projection<'a> {
    job: &'a Job<'a>,
    subspace: Subspace<'a>,
    reduced: Reduced,
    /// Yᵀ
    y: Array2<Complex64>,
    /// (S R)ᵀ
    sketch: Array2<Complex64>,
    /// The sketched residual at which the true one is worth checking.
    goal: f64,
    best: Best,
    /// The iterations that the latest projected solve took to reduce its residual e-fold.
    iterations_per_fold: f64,
}

/// The iterate with the least sketched residual.
struct Best {
    residual: f64,
    y: Array2<Complex64>,
    /// The iterations since.
    age: usize,
}

/// How the iteration is going. A fold is a factor of e in the residual.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trend {
    pub(crate) rank: f64,
    pub(crate) steps: f64,
    pub(crate) folds_gained: f64,
    pub(crate) folds_left: f64,
    /// Of the projected solve.
    pub(crate) iterations_per_fold: f64,
    /// One of those iterations takes r² times this many multiplications.
    pub(crate) iteration_width: f64,
}

impl<'a> Projection<'a> {
    pub(crate) fn new(job: &'a Job<'a>, guess: Option<&LowRank>) -> Result<Self, Error> {
        let (mut subspace, reduced) = (Subspace::new(job), Reduced::new(job));
        let mut y = zeros(job.operator.shape().1, 0);
        let best =
            Best { residual: norm(&subspace.sketched_residual(y.view())), y: y.clone(), age: 0 };
        if let Some(guess) = guess {
            let guess =
                job.timed(Operation::Truncation, || guess.truncated(0.1 * job.tolerance))?;
            subspace.extend(guess.left().to_owned());
            y = product(guess.right(), subspace.basis.adjoint_times(guess.left()).t());
        }
        let sketch = subspace.sketched_residual(y.view());
        let goal = MARGIN * job.target();
        Ok(Self { job, subspace, reduced, y, sketch, goal, best, iterations_per_fold: 0.0 })
    }

    pub(crate) fn trend(&self) -> Trend {
        Trend {
            rank: self.subspace.rank() as f64,
            steps: self.job.report.borrow().history.len() as f64,
            folds_gained: (self.job.rhs_norm / self.best.residual).ln(),
            folds_left: (self.best.residual / self.goal).ln().max(0.0),
            iterations_per_fold: self.iterations_per_fold,
            iteration_width: self.reduced.iteration_width() as f64,
        }
    }

    /// Runs one iteration, and breaks with the result after the last.
    pub(crate) fn iterate(&mut self) -> Result<ControlFlow<Outcome>, Error> {
        if let Break(stop) = self.grow() {
            self.job.cancel.check()?;
            return self.give_up(stop).map(Break);
        }
        let (job, rank) = (self.job, self.subspace.rank());
        job.timed(Operation::ProjectedSolve, || self.solve_projected());
        // An ill-conditioned system magnifies the rounding of single precision, which shows as a setback.
        if norm(&self.sketch) >= self.best.residual && self.subspace.sharpen() {
            job.timed(Operation::ProjectedSolve, || self.solve_projected());
        }
        job.cancel.check()?;
        let estimate = norm(&self.sketch);
        job.record(estimate, rank);
        self.best.age += 1;
        if estimate < self.best.residual {
            self.best = Best { residual: estimate, y: self.y.clone(), age: 0 };
        }
        if estimate <= self.goal {
            let (y, compressed_estimate) =
                job.timed(Operation::Truncation, || self.compressed())?;
            job.holds(self.numbers(rank, y.rank()));
            let sketched =
                job.timed(Operation::Matvec, || check::sketched(job, &self.subspace, &y));
            // An exact check may yet fail, and then the basis is still needed.
            let x = job.timed(Operation::Truncation, || match sketched {
                Some(_) => self.subspace.take_expanded(y),
                None => self.subspace.expand(y),
            });
            let residual = sketched.map_or_else(|| job.true_residual(&x), Ok)?;
            if residual <= job.target() {
                return Ok(Break(Outcome { x, residual, stop: Stop::Converged }));
            }
            self.goal = MARGIN * compressed_estimate * job.target() / residual;
        }
        Ok(Continue(()))
    }

    /// The iterate with the least sketched residual.
    pub(crate) fn best(&self) -> LowRank {
        self.subspace.expand(self.factored(&self.best.y))
    }

    /// Y, from the Yᵀ of this or an earlier basis.
    fn factored(&self, y: &Array2<Complex64>) -> LowRank {
        let leading = Array2::eye(self.subspace.rank()).slice_move(s![.., ..y.ncols()]);
        LowRank::new(leading, y.clone()).expect("the ranks agree")
    }

    fn give_up(&self, stop: Stop) -> Result<Outcome, Error> {
        let x = self.best();
        let residual = self.job.true_residual(&x)?;
        let stop = if residual <= self.job.target() { Stop::Converged } else { stop };
        Ok(Outcome { x, residual, stop })
    }

    /// Appends K_0⁻¹ R V to the basis.
    fn grow(&mut self) -> ControlFlow<Stop> {
        let (job, rank) = (self.job, self.subspace.rank());
        job.may_iterate()?;
        if self.best.age >= PATIENCE {
            return Break(Stop::Stagnation);
        }
        if job.operator.shape().0 * rank >= LARGE_BASIS {
            return_freed_memory();
        }
        let v = job.timed(Operation::ProjectedSolve, || self.next_directions());
        // The result will stand beside the basis.
        if !job.may_hold(self.numbers(rank + v.ncols(), (rank + v.ncols()).max(2 * v.ncols()))) {
            return Break(Stop::MemoryLimit);
        }
        job.holds(self.numbers(rank, 2 * v.ncols()));
        let mut z = self.subspace.residual_times((self.y.view(), self.sketch.view()), v.view());
        job.propose(z.view_mut());
        job.may_iterate()?;
        // Without a new direction, a tighter projected solve may still help. Patience bounds that.
        if !self.subspace.extend(z) && !self.extend_past_breakdown() && self.best.age > 1 {
            return Break(Stop::Stagnation);
        }
        let padding = zeros(self.y.nrows(), self.subspace.rank() - rank);
        self.y = joined(Axis(1), self.y.view(), padding.view());
        Continue(())
    }

    /// V: enough directions to reach the goal, or as many as will help.
    fn next_directions(&self) -> Array2<Complex64> {
        let residual = norm(&self.sketch);
        let enough = (USEFUL_SHARE * residual).max(LAST_SHARE * self.goal).min(0.5 * residual);
        let limit = (3 * self.subspace.rank() / 5).clamp(3 * FEWEST_DIRECTIONS, SKETCH_ROWS / 2);
        let suffice = |count, remainder| {
            count >= FEWEST_DIRECTIONS && (remainder <= enough || count >= limit)
        };
        Directions::dominant(self.sketch.view(), suffice).vectors
    }

    /// A singular Uᴴ K_0 U leaves Y, and so the next directions, as they were. K_0 U is new then.
    fn extend_past_breakdown(&mut self) -> bool {
        let blocks = self.subspace.basis.blocks();
        let Some(last) = blocks.last().filter(|_| self.best.age > 0) else { return false };
        let mut z = last.to_owned();
        self.job.propose(z.view_mut());
        self.subspace.extend(z)
    }

    /// Solves for Y until the projected residual is a small part of the whole.
    fn solve_projected(&mut self) {
        let Some(system) =
            self.reduced.system(&self.subspace.terms.projected, self.subspace.projected_rhs())
        else {
            return;
        };
        let mut expected = USUAL_GAIN * norm(&self.sketch).min(self.best.residual);
        // A small basis may resonate where the problem does not, and is not worth a long solve
        // while growing it still helps.
        let limit = if self.best.age < 3 { 24 + 2 * self.subspace.rank() } else { 1500 };
        let (mut iterations, mut folds) = (0, 0.0);
        loop {
            let target = INNER_SHARE * expected.max(self.goal);
            let mut y = self.y.clone();
            let progress = system.solve(&mut y, target, limit, self.job.cancel);
            let sketch = self.subspace.sketched_residual(y.view());
            expected = norm(&sketch);
            if !expected.is_finite() || self.job.cancel.is_cancelled() {
                break;
            }
            (self.y, self.sketch) = (y, sketch);
            iterations += progress.iterations;
            folds += (progress.first_residual / progress.residual.max(0.1 * target)).ln().max(0.0);
            let is_small = progress.residual <= 0.5 * expected || expected <= self.goal;
            if is_small || progress.residual > target || target <= INNER_SHARE * self.goal {
                break;
            }
        }
        let work = iterations * self.reduced.iteration_width() * self.subspace.rank().pow(2);
        self.job.report.borrow_mut().projected_work += work as u64;
        self.iterations_per_fold = iterations as f64 / f64::max(folds, 0.1);
    }

    /// Y of the lowest rank that keeps the sketched residual within the goal, and that residual.
    fn compressed(&self) -> Result<(LowRank, f64), Error> {
        // The columns of these factors of Yᵀ come in order of size.
        let (right, left) = LowRank::from_dense(self.y.clone())
            .truncated(0.01 * self.job.tolerance)?
            .into_factors();
        let estimate = |rank: usize| {
            let y = product(right.slice(s![.., ..rank]), left.slice(s![.., ..rank]).t());
            norm(&self.subspace.sketched_residual(y.view()))
        };
        let (mut too_few, mut enough, mut residual) = (0, left.ncols(), estimate(left.ncols()));
        if residual > self.goal {
            return Ok((self.factored(&self.y), norm(&self.sketch)));
        }
        while enough - too_few > 1 + enough / 40 {
            let middle = (too_few + 2 * enough) / 3;
            match estimate(middle) {
                trial if trial <= self.goal => (enough, residual) = (middle, trial),
                _ => too_few = middle,
            }
        }
        let kept = s![.., ..enough];
        Ok((LowRank::new(left.slice(kept).to_owned(), right.slice(kept).to_owned())?, residual))
    }

    /// The numbers held with a basis of this rank and so many more columns of J rows.
    fn numbers(&self, rank: usize, columns: usize) -> usize {
        let ((rows, chaos_terms), terms) =
            (self.job.operator.shape(), self.job.operator.term_count());
        rows * (rank + columns)
            + terms * rank * (2 * rank + SKETCH_ROWS)
            + chaos_terms * (6 * rank + 3 * SKETCH_ROWS)
    }
}
