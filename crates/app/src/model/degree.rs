//! Solves at a fixed degree, or raises the degree until the variance is accurate.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ndarray::{Array2, s};
use stochelm_chaos::{Basis, term_count};
use stochelm_fem::Term;
use stochelm_formats::Result;
use stochelm_krylov::{Factor, Options, Report, Solver, Step};
use stochelm_lowrank::LowRank;

use super::compression::Compressed;
use super::estimate::{self, Estimate};
use super::limits;
use super::realisation::Nominal;
use super::system::System;
use crate::convention::TimeConvention;
use crate::figures::percent;
use crate::monitor::{Event, Monitor};
use crate::problem::{Chaos, Problem};
use crate::warning::Warning;

/// Each degree that is tried has at least so many times the terms of the last, so that all of them
/// together cost a small multiple of the last alone.
const GROWTH: f64 = 1.3;
/// After so many degrees without a better estimate, a dear search gives up.
const PATIENCE: usize = 2;
/// An estimate is better if it is below this share of the best so far.
const PROGRESS: f64 = 0.8;

/// A tail with this share of the variance of an output's modulus is worth ten times the cheap terms.
const POOR_LEVEL: f64 = 0.05;
/// One with this share is worth a warning.
const DOUBTFUL_LEVEL: f64 = 0.5;

/// Where the time of a [`Run`](crate::Run) went. Every degree that was tried counts.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Times {
    /// Evaluating and checking the medium, and assembling the matrices.
    pub assembly: Duration,
    /// Factoring the mean matrix. The first run of a model also orders it.
    pub factorisation: Duration,
    /// Measuring the error of the mesh and the PML.
    pub measurement: Duration,
    /// The factorisation and the iterations.
    pub solve: Duration,
    /// All of it, with the error estimate and the far field.
    pub total: Duration,
}

/// The solution at one degree.
pub(super) struct Attempt {
    pub(super) unknowns: LowRank,
    pub(super) basis: Arc<Basis>,
    pub(super) report: Report,
    pub(super) estimate: Estimate,
}

impl Attempt {
    /// The variance can be right by cancellation while realisations are not. They are held to the
    /// root of half the tolerance, which is 7 % of the spread by default.
    fn suffices(&self, tolerance: f64) -> bool {
        self.estimate.variance <= tolerance && self.estimate.tail <= tolerance / 2.0
    }

    /// The solution as a first guess in a basis of more terms, which begins with its own.
    fn padded(&self, terms: usize) -> Option<LowRank> {
        let mut right = Array2::zeros((terms, self.unknowns.rank()));
        right.slice_mut(s![..self.basis.term_count(), ..]).assign(&self.unknowns.right());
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
            let (needed, limit) = (terms(basis.degree() + 1), chaos.max_terms);
            format!("the next degree has {needed} terms, and `max_terms` is {limit}")
        }
    })
}

/// Whether a search has grown too costly to go on without progress. On a large mesh that is soon,
/// but not before degree 6: a wave of widely spread phase shows no decay in its first degrees.
fn is_dear(basis: &Basis, unknowns: usize) -> bool {
    let terms = basis.term_count();
    terms > 10 * Chaos::CHEAP_TERMS || (basis.degree() >= 6 && terms * unknowns > 3_000_000)
}

pub(super) struct Search<'a> {
    pub(super) nominal: Nominal<'a>,
    pub(super) compressed: Option<&'a Compressed>,
    pub(super) factor: Factor,
    pub(super) monitor: &'a Monitor<'a>,
    pub(super) times: Times,
}

impl Search<'_> {
    /// The best attempt, and a warning if its variance is not within the tolerance.
    pub(super) fn run(&mut self, mean: Term) -> Result<(Attempt, Option<Warning>)> {
        let chaos = &self.nominal.media.grid.problem.chaos;
        let degree = chaos.first_degree(self.nominal.media.modes.len());
        let mut best = self.attempt(degree, Some(mean), None)?;
        let mut obstacle = None;
        if chaos.degree.is_none() && best.report.converged() {
            obstacle = self.raise(&mut best).err();
            self.monitor.check()?;
        }
        let doubtful = best.report.converged() && best.estimate.variance > chaos.tolerance;
        let warning =
            doubtful.then(|| self.warning(&best, obstacle)).or_else(|| self.level_warning(&best));
        Ok((best, warning))
    }

    /// Improves `best` until it suffices, or says what stood in the way.
    fn raise(&mut self, best: &mut Attempt) -> Result<(), String> {
        let chaos = &self.nominal.media.grid.problem.chaos;
        let mut basis = best.basis.clone();
        let (mut setbacks, mut record) = (0, best.estimate.variance);
        while !best.suffices(chaos.tolerance) || best.estimate.level > chaos.tolerance / 2.0 {
            let degree = next_degree(chaos, &basis)?;
            let terms = term_count(basis.variable_count(), degree).unwrap_or(usize::MAX);
            let affordable =
                Chaos::CHEAP_TERMS * if best.estimate.level > POOR_LEVEL { 10 } else { 1 };
            if best.suffices(chaos.tolerance) && (terms > affordable || setbacks >= PATIENCE) {
                return Err(format!("the next degree has {terms} terms"));
            }
            let attempt = self
                .attempt(degree, None, Some(best))
                .map_err(|error| format!("degree {degree} was refused ({error})"))?;
            if !attempt.report.converged() {
                return Err(format!(
                    "at degree {degree} the solver stopped: {}",
                    attempt.report.stop
                ));
            }
            basis = attempt.basis.clone();
            let (error, least) = (attempt.estimate.variance, best.estimate.variance);
            setbacks = if error < PROGRESS * record { 0 } else { setbacks + 1 };
            record = record.min(error);
            // Among results without a correct digit, the later is the better bet.
            if error <= least.max(chaos.tolerance) || least >= 1.0 {
                *best = attempt;
            }
            if setbacks >= PATIENCE && is_dear(&basis, best.unknowns.shape().0) {
                return Err(format!("the error had stopped falling by degree {degree}"));
            }
        }
        Ok(())
    }

    fn attempt(
        &mut self,
        degree: usize,
        mean: Option<Term>,
        last: Option<&Attempt>,
    ) -> Result<Attempt> {
        let (start, grid) = (Instant::now(), self.nominal.media.grid);
        let mean = mean.map_or_else(|| self.nominal.form.mean(), Ok);
        let mean = mean.map_err(|error| grid.blame(error))?;
        let system = System::assemble(
            self.nominal,
            self.compressed,
            mean,
            degree,
            TimeConvention::Positive,
            self.monitor,
        )?;
        self.times.assembly += start.elapsed();

        let (start, degree) = (Instant::now(), system.basis.degree());
        tracing::info!(
            "degree {degree} has {} chaos terms and {} matrices",
            system.basis.term_count(),
            system.polynomials.len()
        );
        let guess = last.and_then(|last| last.padded(system.basis.term_count()));
        let (options, wavenumber) =
            (solver_options(&grid.problem), self.nominal.media.tone.wavenumber);
        let progress = |step: &Step| self.monitor.tell(Event::Step { wavenumber, degree, step });
        let mut solver = Solver::new(&system.operator, &self.factor)
            .options(options)
            .on_progress(&progress)
            .cancel_on(&self.monitor.cancel);
        if let Some(guess) = &guess {
            solver = solver.start_from(guess);
        }
        let solved = solver.solve(&system.right_hand_side);
        self.monitor.check()?;
        let (unknowns, report) = solved.map_err(|error| grid.fault(error))?;
        self.times.solve += start.elapsed();

        let mut estimate = estimate::of(self.nominal, &system, &self.factor, &unknowns, &report)
            .map_err(|error| grid.fault(error))?;
        // The solution's own decay cannot show what the data hold above the degree.
        let tail = self.compressed.map_or(0.0, |it| it.tail(degree));
        (estimate.variance, estimate.tail) = (estimate.variance.max(tail), estimate.tail.max(tail));
        tracing::debug!(degree, estimate.variance, estimate.tail, report.iterations, "solved");
        Ok(Attempt { unknowns, basis: system.basis, report, estimate })
    }

    fn level_warning(&self, best: &Attempt) -> Option<Warning> {
        let message = format!(
            "at {} and degree {} the spread of the field is right, but mostly its phase varies, and the spread \
             of a level or a power may be far too large; set a higher `degree`",
            self.nominal.media.label(),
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
        let resonance = if best.estimate.decay > 0.5 && best.basis.degree() >= 4 {
            ". The expansion decays slowly, as it does when the random medium can resonate; then \
             only more loss or less spread will help"
        } else {
            ""
        };
        let message = format!(
            "at {} and degree {} the variance may be wrong by {error}, and the tolerance is {}; \
             {cure}{resonance}",
            self.nominal.media.label(),
            best.basis.degree(),
            percent(self.nominal.media.grid.problem.chaos.tolerance)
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
    options.mean_residual_fraction = Some(problem.chaos.tolerance.clamp(1e-6, 1e-2));
    options.memory_limit = Some(limits::solver_budget());
    options
}
