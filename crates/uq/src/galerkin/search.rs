//! Solves at a fixed degree, or widens the basis until the variance is accurate.
//!
//! It rises by whole degrees while those are cheap, and then takes only the terms of its margin that
//! matter.

use std::sync::Arc;

use ndarray::Array2;
use stochelm_chaos::{Basis, term_count};
use stochelm_krylov::{Report, Solver, Step};
use stochelm_lowrank::LowRank;

use super::estimate::{self, Estimate, Growth};
use super::margin::Margin;
use super::monitored::Monitored;
use super::{Galerkin, Run, Solved, field};
use crate::{Budget, Degrees, Method, Outcome, Progress, Result, Shortfall, Surrogate};

/// Each degree that is tried has at least so many times the terms of the last, so that all of them
/// together cost a small multiple of the last alone.
const GROWTH: f64 = 1.3;
/// After so many degrees without a better estimate, a dear search gives up.
const PATIENCE: usize = 2;
/// An estimate is better if it is below this share of the best so far.
const PROGRESS: f64 = 0.8;
/// The share of its margin's variance that a step of an adaptive basis leaves for later. A step also
/// doubles the terms: its cost follows the rank more than them, and a small step shows no clear decay.
const LEFT_OVER: f64 = 0.05;

/// Where sampling can take over, a slow decay is not worth following once the solution has so many coefficients.
const SIZE_WORTH_TRYING: usize = 50_000;
/// Sampling takes too long to reach a smaller tolerance, if a chaos can.
const SAMPLED_TOLERANCE: f64 = 1e-3;

/// A tail with this share of the variance of an output's modulus is worth thirty times the cheap terms.
const POOR_LEVEL: f64 = 0.05;
/// One with this share is worth a warning.
const DOUBTFUL_LEVEL: f64 = 0.5;

/// The solution at one degree.
struct Attempt {
    unknowns: LowRank,
    basis: Arc<Basis>,
    report: Report,
    estimate: Estimate,
}

/// A basis that was tried, and its margin if the next is to come from that.
type Tried = (Arc<Basis>, Option<Margin>);

impl Attempt {
    /// Whether the expansion decays as slowly as it does near a resonance.
    fn is_slow(&self) -> bool {
        self.estimate.decay > 0.5 && self.basis.degree() >= 4
    }

    /// The solution as a first guess in a basis that holds its own.
    fn padded(&self, wider: &Basis) -> Option<LowRank> {
        let mut right = Array2::zeros((wider.term_count(), self.unknowns.rank()));
        for (alpha, row) in self.basis.terms().zip(self.unknowns.right().rows()) {
            right.row_mut(wider.number_of(&alpha)?).assign(&row);
        }
        LowRank::new(self.unknowns.left().to_owned(), right).ok()
    }
}

/// The degree to try next, or the limit that forbids one.
fn next_degree(chaos: &Degrees, basis: &Basis) -> Result<usize, String> {
    let terms = |degree| term_count(basis.variable_count(), degree).unwrap_or(usize::MAX);
    let allowed = (basis.degree() + 1..=chaos.max_degree).filter(|&q| terms(q) <= chaos.max_terms);
    let enough = |&degree: &usize| terms(degree) as f64 >= GROWTH * basis.term_count() as f64;
    allowed.clone().find(enough).or(allowed.max()).ok_or_else(|| {
        if basis.degree() >= chaos.max_degree {
            format!("`max_degree` is {}", chaos.max_degree)
        } else {
            too_many(terms(basis.degree() + 1), chaos)
        }
    })
}

fn too_many(terms: usize, chaos: &Degrees) -> String {
    format!("the next degree has {terms} terms, and `max_terms` is {}", chaos.max_terms)
}

/// Whether the field and the levels of the outputs are accurate.
fn is_settled(estimate: &Estimate, tolerance: f64) -> bool {
    estimate.suffices(tolerance) && estimate.level <= tolerance / 2.0
}

impl Run<'_> {
    /// Solves at the fixed degree, or at higher and higher ones.
    ///
    /// # Errors
    /// Those of the model and its terms at the first degree, and if the work is cancelled.
    pub fn solve(&self) -> Result<Solved> {
        let (variables, goal) = (self.model.variables(), self.goal);
        let search = Search { run: self, monitored: Monitored::new(self.model, self.swept)? };
        let (mut best, tried) =
            search.attempt(self.terms.basis(goal.first_degree(variables.count()))?, None)?;
        let mut obstacle = None;
        if goal.degrees.fixed.is_none() && best.report.converged() {
            obstacle = search.widen(&mut best, tried).err();
            self.control.check()?;
        }
        self.terms.release_memory();

        let (estimate, is_slow, rank) = (best.estimate, best.is_slow(), best.unknowns.rank());
        let shortfall = match best.report.converged() && estimate.variance > goal.tolerance {
            true => Some(Shortfall::Degree { obstacle, is_slow }),
            false => (estimate.level > DOUBTFUL_LEVEL).then_some(Shortfall::Level),
        };
        let field = field(self.model.layout(), self.terms.known()?, best.unknowns, &best.basis)?;
        let surrogate = Surrogate::new(
            variables.clone(),
            Method::Chaos(best.basis),
            field.into(),
            rank,
            estimate.noise,
        );
        let budget = Budget {
            degree: estimate.variance,
            terms: 2.0 * self.terms.error(),
            shortfall,
            ..Budget::default()
        };
        Ok(Solved {
            outcome: Outcome { surrogate, report: best.report, rank, budget, factorisations: 0 },
            suffices: estimate.suffices(goal.tolerance),
            misses_levels: estimate.level > POOR_LEVEL,
            is_slow,
            decay: estimate.decay,
        })
    }
}

struct Search<'a> {
    run: &'a Run<'a>,
    monitored: Monitored,
}

impl Search<'_> {
    /// Improves `best` until it suffices, or says what stood in the way.
    fn widen(&self, best: &mut Attempt, mut tried: Tried) -> Result<(), String> {
        let (goal, unknowns) = (self.run.goal, best.unknowns.shape().0);
        let (tolerance, cheap) = (goal.tolerance, goal.tuning.cheap_terms);
        let may_sample = goal.degrees.may_give_up && tolerance >= SAMPLED_TOLERANCE;
        let (mut setbacks, mut record) = (0, best.estimate.variance);
        while !is_settled(&best.estimate, tolerance) {
            if self.run.control.is_late() {
                return Err("time ran out".into());
            }
            let basis = self.next_basis(&tried)?;
            let (terms, degree) = (basis.term_count(), basis.degree());
            let affordable = cheap * if best.estimate.level > POOR_LEVEL { 30 } else { 1 };
            // The terms that are worth trying rise as the cost of sampling does, and fivefold for a
            // chaos whose variance is already right.
            let reach =
                (0.01 / tolerance).max(if best.estimate.variance <= tolerance { 5.0 } else { 1.0 });
            // Far from the tolerance, one step without progress is enough.
            let is_far = degree > 4 && best.estimate.variance > 10.0 * tolerance;
            let stalls = best.is_slow() || setbacks >= if is_far { 1 } else { PATIENCE };
            let is_hopeless = terms as f64 > goal.tuning.terms_worth_trying as f64 * reach
                || stalls && terms * unknowns > SIZE_WORTH_TRYING;
            if best.estimate.suffices(tolerance) && (terms > affordable || setbacks >= PATIENCE)
                || may_sample && is_hopeless
            {
                return Err(format!("the next degree has {terms} terms"));
            }
            let attempt;
            (attempt, tried) = self
                .attempt(basis, Some((best, &tried)))
                .map_err(|error| format!("degree {degree} was refused ({error})"))?;
            if !attempt.report.converged() {
                return Err(format!(
                    "at degree {degree} the solver stopped: {}",
                    attempt.report.stop
                ));
            }
            let (error, least) = (attempt.estimate.variance, best.estimate.variance);
            setbacks = if error < PROGRESS * record { 0 } else { setbacks + 1 };
            record = record.min(error);
            // Among results without a correct digit, the later is the better bet.
            if error <= least.max(tolerance) || least >= 1.0 {
                *best = attempt;
            }
            // On a large mesh a search is soon too costly to go on without progress, but not before
            // degree 6: a wave of widely spread phase shows no decay in its first degrees.
            let is_dear = terms > 10 * cheap || (degree >= 6 && terms * unknowns > 3_000_000);
            if setbacks >= PATIENCE && is_dear {
                return Err(format!("the error had stopped falling by degree {degree}"));
            }
        }
        Ok(())
    }

    /// The basis to try next, or the limit that forbids one.
    fn next_basis(&self, (basis, margin): &Tried) -> Result<Basis, String> {
        let (chaos, held) = (&self.run.goal.degrees, basis.term_count());
        let Some(margin) = margin else {
            let degree = next_degree(chaos, basis)?;
            return self
                .run
                .terms
                .basis(degree)
                .map_err(|error| format!("degree {degree} was refused ({error})"));
        };
        let new = margin.leading(LEFT_OVER, held.min(chaos.max_terms.saturating_sub(held)));
        let new = new.filter(|alpha| alpha.degree() <= chaos.max_degree);
        let wider = Basis::holding(basis.families(), basis.terms().chain(new))
            .map_err(|error| error.to_string())?;
        match wider.term_count() {
            terms if terms == held => Err(format!("`max_degree` is {}", chaos.max_degree)),
            terms if terms > chaos.max_terms => Err(too_many(terms, chaos)),
            _ => Ok(wider),
        }
    }

    /// `last` holds the best attempt so far, and the latest basis.
    fn attempt(&self, basis: Basis, last: Option<(&Attempt, &Tried)>) -> Result<(Attempt, Tried)> {
        let (Run { terms, factor, goal, control, .. }, basis) = (*self.run, Arc::new(basis));
        let system = Galerkin::assemble(terms, basis.clone(), control)?;
        terms.release_memory();
        let (degree, count) = (basis.degree(), basis.term_count());
        tracing::info!(
            "degree {degree} has {count} chaos terms and {} matrices",
            system.polynomials.len()
        );

        // A weak field could hide below the solver's tolerance, so that is tightened to a share of the
        // residual that the solution of the mean problem leaves.
        let mut options = goal.solver.clone();
        options.mean_residual_fraction = Some(goal.tolerance.clamp(1e-6, 1e-2));
        options.memory_limit = Some(terms.memory().unwrap_or(goal.memory));
        let guess = last.and_then(|last| last.0.padded(&basis));
        let progress = |step: &Step| control.tell(Progress::Step(degree, step));
        let is_late = || control.is_late();
        let solver = Solver::new(&system.operator, factor).options(options).on_progress(&progress);
        let solver = guess.iter().fold(solver.finish_when(&is_late), Solver::start_from);
        let (unknowns, report) =
            solver.cancel_on(control.cancel()).solve(&system.right_hand_side)?;
        control.check()?;

        let find_margin = || Margin::new((&system, factor), &unknowns, &self.monitored);
        let mut margin =
            if basis.is_whole() || !report.converged() { None } else { find_margin()? };
        let before = last.and_then(|(_, (basis, margin))| Some((&**basis, margin.as_ref()?)));
        let growth = margin.as_ref().zip(before).map(|(margin, before)| Growth { margin, before });
        let estimate =
            estimate::of(self.run, &self.monitored, &system, (&unknowns, &report), growth)?;
        tracing::debug!(
            degree,
            estimate.variance,
            estimate.tail,
            estimate.decay,
            report.iterations,
            "solved"
        );

        let next = term_count(basis.variable_count(), degree + 1);
        let next_is_dear = next.is_none_or(|it| it > goal.tuning.cheap_terms);
        let may_adapt =
            goal.degrees.is_adaptive && goal.degrees.fixed.is_none() && report.converged();
        if may_adapt && next_is_dear && basis.is_whole() && !is_settled(&estimate, goal.tolerance) {
            margin = find_margin()?;
        }
        Ok((Attempt { unknowns, basis: basis.clone(), report, estimate }, (basis, margin)))
    }
}
