//! The merit of a design, from the same draws of the tolerances for every candidate.

use ndarray::{Array1, Array2, ArrayView2, Axis, aview1};
use stochelm_formats::Result;
use stochelm_formats::expression::Scope;
use stochelm_problem::{Aim, Goal};
use stochelm_uq::optimum::Merit;
use stochelm_uq::{Margins, quantile};

use super::region::Region;
use crate::named::Named;

/// The draws that give the level of a yield, and the figure that is foreseen.
const MANY_DRAWS: usize = 16_384;
/// The most values of one quantity that are held at once, over all runs.
const HELD_VALUES: usize = 1 << 20;

pub(super) struct Objective<'a> {
    goal: &'a Goal,
    region: &'a Region,
    /// A row of ξ for each draw.
    xi: Array2<f64>,
    /// What the logarithm of the odds of passing lacks with these few draws.
    offset: f64,
}

/// One design under all draws.
struct Outcome {
    /// Of the total or the quantity that is aimed at.
    values: Vec<f64>,
    margins: Margins,
}

impl<'a> Objective<'a> {
    pub(super) fn new(goal: &'a Goal, region: &'a Region, draws: usize) -> Self {
        let (variables, problem) = (region.responses.variables(), &region.responses.problem);
        let design = variables.paired(draws, 0, problem.output.seed);
        let count = if variables.count() > region.size() { design.sample_count() } else { 1 };
        Self { goal, region, xi: variables.at(&design, 0..count), offset: 0.0 }
    }

    /// The figure that is aimed at, at an inner point.
    pub(super) fn foresee(goal: &Goal, region: &Region, point: &Array1<f64>) -> Result<f64> {
        let objective = Objective::new(goal, region, MANY_DRAWS);
        let outcome = objective.outcome(point)?;
        Ok(if goal.aim == Aim::Yield {
            outcome.margins.share()
        } else {
            objective.statistic(outcome.values)
        })
    }

    /// Makes the yield that constrains the goal exact at an inner point.
    pub(super) fn anchor(&mut self, point: &Array1<f64>) -> Result<()> {
        if self.goal.least_yield.is_some() {
            let many = Self::new(self.goal, self.region, MANY_DRAWS).outcome(point)?.margins;
            let exact = Some(log_odds(many.share()))
                .filter(|it| it.is_finite())
                .unwrap_or_else(|| many.log_odds());
            self.offset = exact - self.outcome(point)?.margins.log_odds();
        }
        Ok(())
    }

    /// The merit of each of some inner points.
    pub(super) fn merits(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Merit>> {
        // A standard error to spare lets the fresh solve, with its other draws, meet the constraint too.
        let least =
            self.goal.least_yield.map(|p| log_odds(p + (p * (1.0 - p) / MANY_DRAWS as f64).sqrt()));
        let merit = |Outcome { values, margins }| Merit {
            shortfall: least
                .map_or(0.0, |least| (least - self.offset - margins.log_odds()).max(0.0)),
            value: match (&self.goal.aim, self.goal.maximises) {
                (Aim::Yield, _) => margins.log_odds(),
                (_, true) => self.statistic(values),
                (_, false) => -self.statistic(values),
            },
        };
        let (together, mut all) =
            (HELD_VALUES / (self.xi.nrows() * self.region.responses.runs().len()), Vec::new());
        for points in points.axis_chunks_iter(Axis(0), together.max(1)) {
            all.extend(self.outcomes(points)?.into_iter().map(merit));
        }
        Ok(all)
    }

    fn statistic(&self, mut values: Vec<f64>) -> f64 {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        self.goal.quantile.filter(|_| !mean.is_nan()).map_or(mean, |p| quantile(&mut values, p))
    }

    fn outcome(&self, point: &Array1<f64>) -> Result<Outcome> {
        Ok(self.outcomes(point.view().insert_axis(Axis(0)))?.remove(0))
    }

    /// All arrays run over the draws of one design after another.
    fn outcomes(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Outcome>> {
        let (responses, draws) = (&self.region.responses, self.xi.nrows());
        let (request, count) = (&responses.problem.output.request, draws * points.nrows());
        let xi = Array2::from_shape_fn((count, self.xi.ncols()), |(row, variable)| {
            self.xi[[row % draws, variable]]
        });
        let is_needed = |name: &str| {
            request.totals.has_term(name)
                || request.limits.iter().any(|it| it.quantity == name)
                || matches!(&self.goal.aim, Aim::Quantity(it) if it == name)
        };
        let needed = |_, all: Named<Vec<f64>>| {
            Named(all.0.into_iter().filter(|it| is_needed(&it.0)).collect())
        };
        let runs = responses.at(xi.view(), &self.region.values(points, draws), needed)?;
        let (totals, missing) = (self.totals(&runs, count), vec![f64::NAN; count]);

        let of_runs = runs.iter().zip(responses.runs()).flat_map(|(found, swept)| {
            request
                .limits
                .iter()
                .filter(|it| it.holds_at(swept.stated()))
                .map(move |it| (found.get(&it.quantity), it.bounds))
        });
        let limited =
            Vec::from_iter(of_runs.chain(
                request.totals.limits.iter().map(|it| (totals.get(&it.quantity), it.bounds)),
            ));
        let aimed = match &self.goal.aim {
            Aim::Yield => None,
            Aim::Total(name) => totals.get(name),
            Aim::Quantity(name) => runs[0].get(name),
        };
        let outcome = |first: usize| {
            let (own, mut margins) = (first..first + draws, Margins::new(draws));
            limited.iter().for_each(|(values, bounds)| {
                margins.limit(aview1(&values.unwrap_or(&missing)[own.clone()]), *bounds)
            });
            Outcome { values: aimed.unwrap_or(&missing)[own].to_vec(), margins }
        };
        Ok((0..count).step_by(draws).map(outcome).collect())
    }

    /// The totals, from so many values of their terms in each run.
    fn totals(&self, runs: &[Named<Vec<f64>>], count: usize) -> Named<Vec<f64>> {
        let (responses, mut all) = (&self.region.responses, Named::default());
        let totals = &responses.problem.output.request.totals;
        for term in &totals.terms {
            let mut states = vec![None; count];
            for (found, swept) in runs.iter().zip(responses.runs()) {
                let (values, here) =
                    (found.get(&term.argument.name), swept.place_in(&responses.problem));
                for (point, state) in states.iter_mut().enumerate() {
                    *state = Some(term.reduction.step(
                        *state,
                        values.map_or(f64::NAN, |it| it[point]),
                        here,
                    ));
                }
            }
            all.0.push((
                term.variable.clone(),
                Vec::from_iter(
                    states.into_iter().flatten().map(|it| term.reduction.result(it, runs.len())),
                ),
            ));
        }
        for (formula, _) in &totals.formulas {
            let scope = all.iter().fold(Scope::new(count), |scope, (name, it): (_, &Vec<f64>)| {
                scope.with(name, &it[..])
            });
            let values = formula.evaluate(&scope).unwrap_or_else(|_| vec![f64::NAN; count]);
            all.0.push((formula.name.clone(), values));
        }
        all
    }
}

fn log_odds(chance: f64) -> f64 {
    (chance / (1.0 - chance)).ln()
}
