//! Solves at a fixed degree, or widens the basis until the variance is accurate.
//!
//! It rises by whole degrees while those are cheap, and then takes only the terms of its margin that
//! matter.

use std::sync::Arc;
use std::time::Instant;

use ndarray::Array2;
use stochelm_chaos::{Basis, term_count};
use stochelm_formats::Result;
use stochelm_krylov::{Factor, Options, Report, Solver, Step};
use stochelm_lowrank::LowRank;

use super::compression::Compressed;
use super::estimate::{self, Estimate, Growth, Margin};
use super::limits;
use super::run::Times;
use super::setup::Setup;
use super::stations::Stations;
use super::system::{self, System};
use crate::convention::TimeConvention;
use crate::figures::percent;
use crate::monitor::{Event, Monitor};
use crate::problem::{Approach, Chaos, Problem};
use crate::warning::Warning;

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

/// Where sampling can step in, a basis of more terms is not worth trying at the default tolerance.
/// The bound rises as the tolerance falls, as the cost of sampling does, and fivefold for a chaos
/// whose variance is already right.
const TERMS_WORTH_TRYING: f64 = 600.0;
/// Nor is a slow decay worth following once the solution has so many coefficients.
const SIZE_WORTH_TRYING: usize = 50_000;
/// Sampling takes too long to reach a smaller tolerance, if a chaos can.
const SAMPLED_TOLERANCE: f64 = 1e-3;

/// A tail with this share of the variance of an output's modulus is worth thirty times the cheap terms.
pub(super) const POOR_LEVEL: f64 = 0.05;
/// One with this share is worth a warning.
const DOUBTFUL_LEVEL: f64 = 0.5;

/// The solution at one degree.
pub(super) struct Attempt {
    pub(super) unknowns: LowRank,
    pub(super) basis: Arc<Basis>,
    pub(super) report: Report,
    pub(super) estimate: Estimate,
}

/// A basis that was tried, and its margin if the next is to come from that.
type Tried = (Arc<Basis>, Option<Margin>);

impl Attempt {
    /// Whether the expansion decays as slowly as it does near a resonance.
    pub(super) fn is_slow(&self) -> bool {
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
fn next_degree(chaos: &Chaos, basis: &Basis) -> Result<usize, String> {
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

fn too_many(terms: usize, chaos: &Chaos) -> String {
    format!("the next degree has {terms} terms, and `max_terms` is {}", chaos.max_terms)
}

/// Whether the field and the levels of the outputs are accurate.
fn is_settled(estimate: &Estimate, tolerance: f64) -> bool {
    estimate.suffices(tolerance) && estimate.level <= tolerance / 2.0
}

/// Whether a search has grown too costly to go on without progress. On a large mesh that is soon,
/// but not before degree 6: a wave of widely spread phase shows no decay in its first degrees.
fn is_dear(basis: &Basis, unknowns: usize) -> bool {
    let terms = basis.term_count();
    terms > 10 * Chaos::CHEAP_TERMS || (basis.degree() >= 6 && terms * unknowns > 3_000_000)
}

pub(super) struct Search<'a> {
    pub(super) setup: &'a Setup<'a>,
    pub(super) stations: &'a Stations,
    pub(super) compressed: Option<&'a Compressed>,
    pub(super) factor: &'a Factor,
    pub(super) monitor: &'a Monitor<'a>,
    pub(super) times: &'a mut Times,
}

impl Search<'_> {
    /// The best attempt, and a warning if its variance is not within the tolerance.
    pub(super) fn run(&mut self) -> Result<(Attempt, Option<Warning>)> {
        let (media, problem) = (self.setup.nominal.media, self.problem());
        let (is_fixed, tolerance) = (problem.chaos.degree.is_some(), problem.statistics.tolerance);
        let first = system::basis(media, problem.chaos.first_degree(media.modes.len()))?;
        let (mut best, tried) = self.attempt(first, None)?;
        let mut obstacle = None;
        if !is_fixed && best.report.converged() {
            obstacle = self.widen(&mut best, tried).err();
            self.monitor.check()?;
        }
        let doubtful = best.report.converged() && best.estimate.variance > tolerance;
        let warning =
            doubtful.then(|| self.warning(&best, obstacle)).or_else(|| self.level_warning(&best));
        Ok((best, warning))
    }

    fn problem(&self) -> Arc<Problem> {
        self.setup.nominal.media.grid.problem.clone()
    }

    /// Improves `best` until it suffices, or says what stood in the way.
    fn widen(&mut self, best: &mut Attempt, mut tried: Tried) -> Result<(), String> {
        let (problem, unknowns) = (self.problem(), best.unknowns.shape().0);
        let tolerance = problem.statistics.tolerance;
        let may_sample =
            problem.statistics.approach == Approach::Auto && tolerance >= SAMPLED_TOLERANCE;
        let (mut setbacks, mut record) = (0, best.estimate.variance);
        while !is_settled(&best.estimate, tolerance) {
            if self.monitor.is_late() {
                return Err("time ran out".into());
            }
            let basis = self.next_basis(&tried)?;
            let (terms, degree) = (basis.term_count(), basis.degree());
            let affordable =
                Chaos::CHEAP_TERMS * if best.estimate.level > POOR_LEVEL { 30 } else { 1 };
            let reach = if best.estimate.variance <= tolerance { 5.0 } else { 1.0 };
            // Far from the tolerance, one step without progress is enough.
            let is_far = degree > 4 && best.estimate.variance > 10.0 * tolerance;
            let stalls = best.is_slow() || setbacks >= if is_far { 1 } else { PATIENCE };
            let is_hopeless = terms as f64 > TERMS_WORTH_TRYING * (0.01 / tolerance).max(reach)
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
            if setbacks >= PATIENCE && is_dear(&tried.0, unknowns) {
                return Err(format!("the error had stopped falling by degree {degree}"));
            }
        }
        Ok(())
    }

    /// The basis to try next, or the limit that forbids one.
    fn next_basis(&self, (basis, margin): &Tried) -> Result<Basis, String> {
        let (problem, media) = (self.problem(), self.setup.nominal.media);
        let (chaos, held) = (&problem.chaos, basis.term_count());
        let Some(margin) = margin else {
            let degree = next_degree(chaos, basis)?;
            return system::basis(media, degree)
                .map_err(|error| format!("degree {degree} was refused ({error})"));
        };
        // The data may hold a term that lies beyond a gap in the margin, as an even function does.
        let data = self.compressed.into_iter().flat_map(|it| &it.spectrum);
        let data =
            data.filter(|it| it.1 > 0.1 * problem.statistics.tolerance).map(|it| it.0.clone());
        let new =
            margin.leading(LEFT_OVER, held.min(chaos.max_terms.saturating_sub(held))).chain(data);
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
    fn attempt(
        &mut self,
        basis: Basis,
        last: Option<(&Attempt, &Tried)>,
    ) -> Result<(Attempt, Tried)> {
        let (start, nominal, problem) = (Instant::now(), self.setup.nominal, self.problem());
        let (basis, grid, monitor) = (Arc::new(basis), nominal.media.grid, self.monitor);
        let (mean, positive) = (&self.setup.mean, TimeConvention::Positive);
        let system =
            System::assemble(nominal, self.compressed, mean, basis.clone(), positive, monitor)?;
        grid.release_memory();
        self.times.assembly += start.elapsed();

        let (start, degree, terms) = (Instant::now(), basis.degree(), basis.term_count());
        tracing::info!(
            "degree {degree} has {terms} chaos terms and {} matrices",
            system.polynomials.len()
        );
        let (guess, wavenumber) =
            (last.and_then(|last| last.0.padded(&basis)), nominal.media.tone.wavenumber);
        let progress = |step: &Step| monitor.tell(Event::Step { wavenumber, degree, step });
        let is_late = || monitor.is_late();
        let mut solver = Solver::new(&system.operator, self.factor)
            .options(solver_options(&problem))
            .on_progress(&progress)
            .finish_when(&is_late)
            .cancel_on(&monitor.cancel);
        if let Some(guess) = &guess {
            solver = solver.start_from(guess);
        }
        let solved = solver.solve(&system.right_hand_side);
        monitor.check()?;
        let (unknowns, report) = solved.map_err(|error| grid.fault(error))?;
        self.times.solve += start.elapsed();

        let fault = |error| grid.fault(error);
        let find_margin =
            || Margin::new((&system, self.factor), &unknowns, self.stations).map_err(fault);
        let mut margin =
            if basis.is_whole() || !report.converged() { None } else { find_margin()? };
        let before = last.and_then(|(_, (basis, margin))| Some((&**basis, margin.as_ref()?)));
        let growth = margin.as_ref().zip(before).map(|(margin, before)| Growth { margin, before });
        let estimate = estimate::of(
            (nominal, self.stations),
            (&system, self.factor),
            (&unknowns, &report),
            growth,
        );
        let mut estimate = estimate.map_err(fault)?;
        // The solution's own decay cannot show what the data hold outside the basis.
        let tail = self.compressed.map_or(0.0, |it| it.tail(&basis));
        (estimate.variance, estimate.tail) = (estimate.variance.max(tail), estimate.tail.max(tail));
        tracing::debug!(
            degree,
            estimate.variance,
            estimate.tail,
            estimate.decay,
            report.iterations,
            "solved"
        );

        let next_is_dear =
            term_count(basis.variable_count(), degree + 1).is_none_or(|it| it > Chaos::CHEAP_TERMS);
        let may_adapt =
            problem.chaos.is_adaptive && problem.chaos.degree.is_none() && report.converged();
        if may_adapt
            && next_is_dear
            && basis.is_whole()
            && !is_settled(&estimate, problem.statistics.tolerance)
        {
            margin = find_margin()?;
        }
        Ok((Attempt { unknowns, basis: basis.clone(), report, estimate }, (basis, margin)))
    }

    fn level_warning(&self, best: &Attempt) -> Option<Warning> {
        let message = format!(
            "at {} and degree {} the spread of the field is right, but mostly its phase varies, and the spread \
             of a level or a power may be far too large; set a higher `degree`",
            self.setup.nominal.media.label(),
            best.basis.degree()
        );
        (best.estimate.level > DOUBTFUL_LEVEL).then(|| Warning::new("chaos-level", message))
    }

    fn warning(&self, best: &Attempt, obstacle: Option<String>) -> Warning {
        let error = best.estimate.variance;
        let error =
            if error < 1.0 { format!("up to {}", percent(error)) } else { "100 % or more".into() };
        let cure = match obstacle {
            Some(obstacle) => format!("\"auto\" kept this degree because {obstacle}"),
            None => "raise `degree`, or set it to \"auto\"".into(),
        };
        let resonance = if best.is_slow() {
            ". The expansion decays slowly, as it does when the random medium can resonate; then \
             only sampling will help, so leave the method to [statistics]"
        } else {
            ""
        };
        let message = format!(
            "at {} and degree {} the variance may be wrong by {error}, and the tolerance is {}; \
             {cure}{resonance}",
            self.setup.nominal.media.label(),
            best.basis.degree(),
            percent(self.problem().statistics.tolerance)
        );
        Warning::new("chaos-degree", message)
    }
}

/// The options that the solver gets.
///
/// A weak field could hide below the solver's tolerance, so that is tightened to a share of the
/// residual that the mean medium's solution leaves.
fn solver_options(problem: &Problem) -> Options {
    let mut options = problem.solver_options().clone();
    options.mean_residual_fraction = Some(problem.statistics.tolerance.clamp(1e-6, 1e-2));
    options.sketched_check = !problem.verify.is_asked;
    options.memory_limit = Some(limits::solver_budget());
    options
}
