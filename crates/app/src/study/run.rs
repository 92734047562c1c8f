//! One solved wavenumber.

use std::sync::Arc;
use std::time::{Duration, Instant};

use stochelm_formats::Result;
use stochelm_krylov::Report;
use stochelm_problem::TimeConvention;
use stochelm_uq::{Goal, Outcome, Rows};

use super::mean::Survey;
use crate::checks::budget;
use crate::monitor::Monitor;
use crate::solution::{Questions, Realised, Recipe, Solution};
use crate::warning::Warning;
use crate::wave::loads::Loads;
use crate::wave::outputs::Key;
use crate::wave::{Discretisation, Wave};

/// An azimuthal order with a smaller share of the spread raises no doubt of its own.
const SLIGHT_SPREAD: f64 = 0.1;

/// Where the time of a [`Run`](crate::Run) went. Every degree that was tried counts.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Times {
    /// Evaluating and checking the medium, and assembling the matrices.
    pub assembly: Duration,
    /// Factoring the mean matrix. The first run of a model also orders it.
    pub factorisation: Duration,
    /// Measuring the error of the mesh, of the PML and of the modes.
    pub measurement: Duration,
    /// All else: the factorisation, the iterations, the samples and the outputs.
    pub solve: Duration,
    /// The sum of the assembly, the measurement and the solve.
    pub total: Duration,
}

impl Times {
    /// Loads that were solved side by side share the time that has passed.
    pub(super) fn within(self, elapsed: Duration) -> Self {
        let share = elapsed.div_duration_f64(self.total.max(elapsed).max(Duration::from_nanos(1)));
        let [assembly, factorisation, measurement, solve, total] =
            [self.assembly, self.factorisation, self.measurement, self.solve, self.total]
                .map(|it| it.mul_f64(share));
        Self { assembly, factorisation, measurement, solve, total }
    }
    fn add(&mut self, other: &Self) {
        self.assembly += other.assembly;
        self.factorisation += other.factorisation;
        self.measurement += other.measurement;
        self.solve += other.solve;
        self.total += other.total;
    }
}

/// The solution at one wavenumber, how it was reached, and how far it can be trusted.
#[derive(Clone, Debug)]
pub struct Run {
    pub(super) solution: Solution,
    /// Its quantities, if the choice of the sample count has found them already.
    pub(crate) realised: Option<Realised>,
    pub(super) report: Report,
    pub(super) unknowns: usize,
    pub(super) rank: usize,
    pub(super) variance_error: f64,
    pub(super) discretisation_error: Option<f64>,
    pub(super) choice: String,
    pub(crate) shares_a_basis: bool,
    /// Whether another method should have followed.
    pub(super) is_doubted: bool,
    pub(super) factorisations: usize,
    pub(super) warnings: Vec<Warning>,
    pub(super) times: Times,
}

impl Run {
    /// Reads the outputs off what a method gave under the time factor e^{+iωt}.
    pub(super) fn read(
        wave: &Arc<Wave>,
        wavenumber: f64,
        mut outcome: Outcome,
        goal: &Goal,
    ) -> Result<Self> {
        wave.on.grid.release_memory();
        if wave.on.grid.problem.convention() == TimeConvention::Negative {
            outcome.surrogate = outcome.surrogate.conjugated();
        }
        let (outputs, error) =
            wave.outputs(wavenumber, None)?.read(wave, &outcome.surrogate, goal)?;
        let error = wave.on.moves()?.map_or(error, |moves| moves.error.max(error));
        outcome.budget.terms = outcome.budget.terms.max(2.0 * error);
        Self::new(wave, wavenumber, outcome, outputs, goal)
    }

    /// From an outcome and its outputs in the problem's time convention.
    pub(super) fn new(
        wave: &Arc<Wave>,
        wavenumber: f64,
        outcome: Outcome,
        outputs: Vec<(Key, Rows)>,
        goal: &Goal,
    ) -> Result<Self> {
        Ok(Self {
            warnings: budget::warnings(&outcome, &wave.on.grid.label(wavenumber), goal.tolerance),
            solution: Solution::of_run(wave, wavenumber, outcome.surrogate, outputs)?,
            realised: None,
            report: outcome.report,
            unknowns: wave.on.layout.rows.len(),
            rank: outcome.rank,
            variance_error: outcome.budget.variance(),
            discretisation_error: None,
            choice: String::new(),
            shares_a_basis: false,
            is_doubted: false,
            factorisations: outcome.factorisations,
            times: Times::default(),
        })
    }

    /// From the run under each of its loads.
    pub(super) fn of_parts(
        on: &Discretisation,
        mut loads: Loads,
        parts: Vec<Self>,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let (start, problem) = (Instant::now(), &on.grid.problem);
        let spread = |it: &Self| {
            if problem.has_orders() && !on.inputs.is_empty() {
                it.solution.maxima(None)[1].sqrt()
            } else {
                0.0
            }
        };
        let spreads = Vec::from_iter(parts.iter().map(spread));
        let largest = spreads.iter().copied().fold(0.0, f64::max);
        let mut whole = Self {
            variance_error: 0.0,
            factorisations: 0,
            warnings: std::mem::take(&mut loads.warnings),
            times: Times::default(),
            ..parts[0].clone()
        };
        for (part, spread) in parts.iter().zip(spreads) {
            let share = if largest > 0.0 { spread / largest } else { 1.0 };
            let is_new = |own: &&Warning| {
                (share > SLIGHT_SPREAD || own.code() == budget::TIME_LIMIT)
                    && whole.warnings.iter().all(|it| it.code() != own.code())
            };
            let new = Vec::from_iter(part.warnings.iter().filter(is_new).cloned());
            whole.warnings.extend(new);
            whole.variance_error = whole.variance_error.max(share * part.variance_error);
            whole.discretisation_error = whole
                .discretisation_error
                .into_iter()
                .chain(part.discretisation_error)
                .reduce(f64::max);
            (whole.rank, whole.factorisations) =
                (whole.rank.max(part.rank), whole.factorisations + part.factorisations);
            whole.times.add(&part.times);
            if !part.converged() {
                whole.report = part.report.clone();
            }
        }

        if parts.len() > 1 {
            whole.choice += &format!(
                "; the run has {} {}",
                parts.len(),
                if problem.has_orders() { "azimuthal orders" } else { "loads" }
            );
        }
        let (recipe, wavenumber) = (
            Recipe { loads, tolerance: problem.statistics.tolerance, seed: problem.output.seed },
            whole.wavenumber(),
        );
        let (solution, error) = Solution::of_parts(
            recipe,
            parts.into_iter().map(|it| it.solution).collect(),
            &monitor.at(wavenumber),
        )?;
        whole.solution =
            Solution { questions: Questions::of(problem, on.grid.mesh().dimension()), ..solution };
        whole.variance_error = whole.variance_error.max(error);
        whole.times.add(&Times {
            solve: start.elapsed(),
            total: start.elapsed(),
            ..Times::default()
        });
        Ok(whole)
    }

    /// The run with what was found and spent beside it.
    pub(super) fn surveyed(
        mut self,
        Survey { factorisations, error, warnings, is_cut_short, times }: Survey,
        goal: &Goal,
        monitor: &Monitor<'_>,
    ) -> Self {
        self.warnings.splice(..0, warnings);
        let is_rough = !self.converged()
            || self.variance_error > goal.tolerance
            || self.is_doubted
            || self.solution.sample_count().is_some_and(|it| it < goal.tuning.fewest_block_samples);
        if is_cut_short || monitor.is_late() && is_rough {
            self.warnings.push(budget::time_limit(&self.solution.swept.to_string()));
        }
        let times = Times {
            solve: times.total.saturating_sub(times.assembly + times.measurement),
            ..times
        };
        Self {
            factorisations: self.factorisations + factorisations,
            discretisation_error: error,
            times,
            ..self
        }
    }

    /// The wavenumber k.
    pub fn wavenumber(&self) -> f64 {
        self.solution.wavenumber()
    }

    /// The frequency in Hz, if the problem gives frequencies.
    pub fn frequency(&self) -> Option<f64> {
        self.solution.frequency()
    }

    /// The total field. If the solver did not converge, it is the best iterate.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The method that gave the statistics and why it was chosen, as a phrase.
    pub fn choice(&self) -> &str {
        &self.choice
    }

    /// How many matrices were factored for this run. Those of a band count at its highest wavenumber.
    pub fn factorisations(&self) -> usize {
        self.factorisations
    }

    /// The solver's report, at the degree that was kept. In sampling and in a band, its residual is
    /// the estimated relative error of a sample.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Whether the solver met its tolerance. Whether the degree suffices is for the warnings to say.
    pub fn converged(&self) -> bool {
        self.report.converged()
    }

    /// The total degree of the chaos; 0 if nothing is random, or the solution is sampled.
    pub fn degree(&self) -> usize {
        self.solution.basis().degree()
    }

    /// The number of free nodes, J.
    pub fn unknowns(&self) -> usize {
        self.unknowns
    }

    /// The rank of the solver's result.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The estimated relative error that the degree or the sampling leaves in the variance: the
    /// largest of that of the field as a whole and that at each probe. It is at most 1, which means no correct digit.
    /// There is none if the solver did not converge.
    pub fn variance_error(&self) -> Option<f64> {
        self.converged().then_some(self.variance_error)
    }

    /// The measured error that the mesh, the quadrature and the PML leave in the mean medium's
    /// field: the largest of that of the whole field, each probe, the far field and each port, each
    /// relative to its own size. It is at most 1. There is none if it was not measured.
    pub fn discretisation_error(&self) -> Option<f64> {
        self.discretisation_error
    }

    /// The warnings of this wavenumber. See also [`Model::warnings`](crate::Model::warnings).
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Where the time went.
    pub fn times(&self) -> &Times {
        &self.times
    }
}
