//! Stochastic Galerkin against sampling, at equal error in the variance field.

use anyhow::{Result, anyhow};
use serde::Serialize;
use serde_json::json;

use super::reference::Reference;
use crate::benchmark::Bench;
use crate::benchmark::measure::{Estimate, Measured, Request};
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::Runner;
use crate::benchmark::sampling::{Design, Growth, Sampler, Sequence};
use crate::benchmark::workload::{Name, TOLERANCE, Workload};

/// Relative errors, falling.
const GOALS: [f64; 2] = [1e-2, 1e-3];
/// The real solves from which the cost of one is taken.
const PILOT_SAMPLES: usize = 256;

const METHOD: &str = "The error is the relative L² distance of the variance field from that of a \
    higher degree. Each side takes the lowest degree, level or count that reaches it. Samplers \
    form K₀ + Σ ξₘ Kₘ, share one ordering and keep every core busy with samples. They \
    refactor each sample or iterate on the factor of K₀, whichever is quicker. The sparse grids \
    are Smolyak's, isotropic, of Gauss rules with 1, 2, 3, … or 1, 3, 3, 5, … points.\n\n\
    Times marked ≈ are extrapolated: the count is that at which the root mean square error over \
    several seeds reaches the goal on the reference expansion, and the cost of a sample comes from \
    real solves. A time marked ≥ is that of the first level too slow to run, as if it sufficed.";

/// How a time was found.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "snake_case")]
enum Evidence {
    Measured { error: f64, peak_bytes: Option<u64> },
    Extrapolated,
    LowerBound,
}

/// What one contender needs.
#[derive(Clone, Serialize)]
struct Effort {
    contender: &'static str,
    size: String,
    seconds: f64,
    evidence: Evidence,
}

impl Effort {
    /// Whether no further effort is to be tried for this goal.
    fn settles(&self, goal: f64) -> bool {
        !matches!(self.evidence, Evidence::Measured { error, .. } if error > goal)
    }

    fn cells(&self, auto: Option<f64>) -> [String; 6] {
        let (mark, error, peak_bytes) = match self.evidence {
            Evidence::Measured { error, peak_bytes } => ("", Some(100.0 * error), peak_bytes),
            Evidence::Extrapolated => ("≈ ", None, None),
            Evidence::LowerBound => ("≥ ", None, None),
        };
        let [seconds, slowdown] = [Some(self.seconds), ratio(Some(self.seconds), auto)]
            .map(|x| x.map_or("", |_| mark).to_owned() + &figure(x));
        [
            self.contender.into(),
            self.size.clone(),
            figure(error),
            seconds,
            slowdown,
            megabytes(peak_bytes),
        ]
    }
}

pub(crate) fn sampling(bench: &Bench, report: &mut Report) -> Result<()> {
    let Bench { arguments, runner, .. } = bench;
    report.write("## Sampling");
    report.write(METHOD);
    for workload in bench.workloads(&[Name::Open, Name::Strong, Name::Cavity]) {
        report.write(format!("### {}", workload.name));
        let contest = Reference::new(workload, runner.time_limit.as_secs_f64()).map(|reference| {
            Contest { workload, runner, reference, sampler: Sampler::Refactoring }
        });
        let outcome = contest.and_then(|contest| contest.run(arguments.sampling_limit, report));
        let measured = outcome.unwrap_or_else(|error| {
            report.write(format!("Failed: {error:#}"));
            None
        });
        if workload.name != Name::Cavity {
            report.target(
                "Best sampler ÷ auto, at 0.1 %",
                workload.name,
                Bound::AtLeast(10.0),
                measured,
            );
        }
    }
    Ok(())
}

struct Contest<'a> {
    workload: Workload,
    runner: &'a Runner,
    reference: Reference,
    sampler: Sampler,
}

impl Contest<'_> {
    /// Writes the table, and returns the best sampler's time over ours at the last goal.
    fn run(mut self, time_limit: f64, report: &mut Report) -> Result<Option<f64>> {
        let pilot = self.choose_sampler(report)?;
        let Self { workload, reference, .. } = &self;
        let ordering = pilot.result.ordering_seconds;
        let per_sample = (pilot.seconds - ordering) / PILOT_SAMPLES as f64;
        let cost = |samples: usize| ordering + per_sample * samples as f64;
        let random = reference.surrogate.error_curve(Sequence::Random)?;
        let sobol = reference.surrogate.error_curve(Sequence::Sobol)?;
        report.write(format!(
            "The reference has degree {} and an estimated error of {:.1e}. A sample takes {} ms. \
             Real solves at {PILOT_SAMPLES} of Sobol's points leave an error of {} %, where the \
             expansion at the same points leaves {} %.",
            reference.degree(),
            reference.own_error(),
            figure(1e3 * per_sample),
            figure(100.0 * reference.error_of(&pilot.result.variance)),
            figure(sobol.with_seed_zero(PILOT_SAMPLES).map(|error| 100.0 * error)),
        ));

        let (goals, unresolved): (Vec<f64>, _) =
            GOALS.iter().partition(|&&goal| reference.own_error() < goal / 3.0);
        let grids =
            [Growth::Linear, Growth::Odd].map(|it| self.levels(it, &goals, &cost, time_limit));
        let grids: Vec<_> = grids.into_iter().collect::<Result<_>>()?;
        let mut table =
            Table::new(3, ["Goal %", "Method", "Needs", "Error %", "Seconds", "÷ auto", "Peak MB"]);
        let mut best = None;
        for &goal in &goals {
            let by_level =
                grids.iter().filter_map(|levels| levels.iter().find(|it| it.settles(goal)));
            let by_count = [("Monte Carlo", &random), ("Quasi-Monte Carlo", &sobol)].map(
                |(contender, curve)| {
                    let samples = curve.samples_for(goal);
                    let (size, seconds) = (format!("{samples} samples"), cost(samples));
                    Effort { contender, size, seconds, evidence: Evidence::Extrapolated }
                },
            );
            let samplers: Vec<_> = by_level.cloned().chain(by_count).collect();
            best = self.compare(goal, &samplers, &mut table, report)?;
        }
        for goal in &unresolved {
            table.row([&(100.0 * goal).to_string(), "all", "a better reference"]);
        }
        report.write(table);
        if workload.name == Name::Strong {
            self.adaptive(GOALS[1], report)?;
        }
        let curves =
            json!({ "workload": workload, "sequences": [random, sobol], "sparse_grids": grids });
        report.record("sampling_errors", curves);
        Ok(best.filter(|_| unresolved.is_empty()))
    }

    /// Tries both samplers, and returns the pilot of the quicker one.
    fn choose_sampler(&mut self, report: &mut Report) -> Result<Measured<Estimate>> {
        let design = Design::Samples { sequence: Sequence::Sobol, count: PILOT_SAMPLES, seed: 0 };
        let [refactoring, preconditioned] =
            [Sampler::Refactoring, Sampler::Preconditioned].map(|it| {
                self.estimate(&format!("{it:?}"), &Request::Sample(self.workload, design, it))
            });
        let (refactoring, preconditioned) = (refactoring?, preconditioned?);
        report.write(format!(
            "{PILOT_SAMPLES} samples take {} s with a factor each, and {} s on the factor of K₀.",
            figure(refactoring.seconds),
            figure(preconditioned.seconds)
        ));
        if refactoring.seconds < preconditioned.seconds {
            return Ok(refactoring);
        }
        self.sampler = Sampler::Preconditioned;
        Ok(preconditioned)
    }

    /// The terms that the solver takes to be sure of the goal, and whether half a whole degree's reach it.
    fn adaptive(&self, goal: f64, report: &mut Report) -> Result<()> {
        const HALF: usize = 247;
        for (label, bound) in [("the degree left open", None), ("the terms bounded", Some(HALF))] {
            let run = self.estimate(label, &Request::Chosen(self.workload, goal, bound))?;
            let error = self.reference.error_of(&run.result.variance);
            let (choice, terms) = run.result.choice.unwrap_or_default();
            report.write(format!(
                "Asked for {} % with {label}, it takes {terms} terms and {} s, and is {} % off: {choice}.",
                100.0 * goal,
                figure(run.seconds),
                figure(100.0 * error)
            ));
            let terms = (error <= goal).then_some(terms as f64);
            let quantity = format!("Terms at 0.1 %, with {label}");
            report.target(&quantity, self.workload.name, Bound::AtMost(HALF as f64), terms);
        }
        Ok(())
    }

    /// Adds the rows of one goal, and returns the best sampler's time over ours.
    fn compare(
        &self,
        goal: f64,
        samplers: &[Effort],
        table: &mut Table,
        report: &mut Report,
    ) -> Result<Option<f64>> {
        let (auto, percent) = (self.galerkin(goal)?, (100.0 * goal).to_string());
        let ours = auto.as_ref().map(|auto| auto.seconds);
        if auto.is_none() {
            table.row([&percent, "auto", "the reference's degree or more"]);
        }
        for effort in auto.iter().chain(samplers) {
            table.row([percent.clone()].into_iter().chain(effort.cells(ours)));
        }
        let record =
            json!({ "workload": self.workload, "goal": goal, "auto": auto, "samplers": samplers });
        report.record("sampling", record);
        Ok(ratio(samplers.iter().map(|effort| effort.seconds).reduce(f64::min), ours))
    }

    /// `auto` at the lowest degree that reaches the goal. The variance of a weak field may also
    /// need a smaller residual than the usual one.
    fn galerkin(&self, goal: f64) -> Result<Option<Effort>> {
        for degree in self.reference.degrees_within(goal) {
            for tolerance in [TOLERANCE, TOLERANCE / 2.0, TOLERANCE / 10.0] {
                let request = Request::Galerkin(self.workload.at_degree(degree), tolerance);
                let size = format!("degree {degree}, residual {tolerance:.0e}");
                let effort = self.effort("auto", size, &request)?;
                if effort.settles(goal) {
                    return Ok(Some(effort));
                }
            }
        }
        Ok(None)
    }

    /// The levels of a sparse grid, until one reaches every goal or would take too long.
    fn levels(
        &self,
        growth: Growth,
        goals: &[f64],
        cost: &dyn Fn(usize) -> f64,
        time_limit: f64,
    ) -> Result<Vec<Effort>> {
        let contender = match growth {
            Growth::Linear => "Sparse grid 1, 2, 3",
            Growth::Odd => "Sparse grid 1, 3, 3",
        };
        let mut levels: Vec<Effort> = Vec::new();
        while !goals.iter().all(|&goal| levels.last().is_some_and(|last| last.settles(goal))) {
            let level = levels.len() + 1;
            let design = Design::SparseGrid { growth, level };
            let points = design.rule(self.workload.variables)?.len();
            let (size, seconds) = (format!("level {level}, {points} points"), cost(points));
            levels.push(if seconds <= time_limit {
                self.effort(contender, size, &Request::Sample(self.workload, design, self.sampler))?
            } else {
                Effort { contender, size, seconds, evidence: Evidence::LowerBound }
            });
        }
        Ok(levels)
    }

    fn effort(&self, contender: &'static str, size: String, request: &Request) -> Result<Effort> {
        let Measured { seconds, peak_bytes, result } =
            self.estimate(&format!("{contender}, {size}"), request)?;
        let error = self.reference.error_of(&result.variance);
        Ok(Effort { contender, size, seconds, evidence: Evidence::Measured { error, peak_bytes } })
    }

    fn estimate(&self, label: &str, request: &Request) -> Result<Measured<Estimate>> {
        let outcome = self.runner.time_one(format!("{}, {label}", self.workload.name), request)?;
        Ok(outcome.map_err(|reason| anyhow!("{label}: {reason}"))?.median)
    }
}
