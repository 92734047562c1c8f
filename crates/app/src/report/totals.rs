//! The totals of a sweep, gathered run by run within each realisation.

use ndarray::aview1;
use stochelm_formats::expression::Scope;
use stochelm_problem::figures::number;
use stochelm_problem::request::{Reduction, Request};
use stochelm_sampling::Design;

use super::setting::Setting;
use crate::named::Named;
use crate::solution::{Compliance, Quantity, Questions, Samples};
use crate::warning::Warning;

/// The runs so far, on a design that all of them hold.
pub(super) struct Running {
    design: Design,
    /// For each term at each point: its sum or its extreme, and the run that has that.
    terms: Vec<Vec<[f64; 2]>>,
}

impl Running {
    /// The runs `before`, and the one at this place on the last axis of the sweep.
    pub(super) fn with(
        before: Option<Self>,
        (here, samples): (f64, &Samples),
        request: &Request,
        setting: &Setting,
    ) -> Self {
        let (design, [old, new]) = setting
            .common(before.as_ref().map_or(&samples.design, |it| &it.design), &samples.design);
        let terms = request.totals.terms.iter().enumerate().map(|(number, term)| {
            let values = samples.values.get(&term.argument.name);
            let at = |(&i, &j): (&usize, &usize)| {
                let value = values.map_or(f64::NAN, |it| it[j].into());
                term.reduction.step(before.as_ref().map(|it| it.terms[number][i]), value, here)
            };
            old.iter().zip(&new).map(at).collect()
        });
        Self { terms: terms.collect(), design }
    }

    /// The statistics of each total, and which realisations meet their limits, once all runs at `swept` are in.
    pub(super) fn finish(
        self,
        swept: &[f64],
        questions: &Questions,
        setting: &Setting,
    ) -> (Named<Quantity>, Compliance, Vec<Warning>) {
        let (totals, mut warnings) = (&questions.request.totals, Vec::new());
        let mut values = Named::<Vec<f64>>::default();
        for (term, all) in totals.terms.iter().zip(&self.terms) {
            let is_place = matches!(term.reduction, Reduction::Argmin | Reduction::Argmax);
            let results =
                Vec::from_iter(all.iter().map(|&it| term.reduction.result(it, swept.len())));
            warnings.extend(
                (is_place && all.len() > 1)
                    .then(|| coarse(&term.argument.name, &results, swept))
                    .flatten(),
            );
            values.0.push((term.variable.clone(), results));
        }
        let request = Request {
            limits: totals.limits.clone(),
            thresholds_db: questions.request.thresholds_db.clone(),
            ..Request::default()
        };
        let own =
            Questions { request, sampling: questions.sampling.clone(), ..Questions::default() };
        let (entries, mut statistics) =
            (Vec::from_iter(setting.random_entries.iter().map(|it| &*it.name)), Named::default());
        for (formula, text) in &totals.formulas {
            let count = self.design.point_count();
            let scope = values
                .iter()
                .fold(Scope::new(count), |scope, (name, it)| scope.with(name, &it[..]));
            let results = formula.evaluate(&scope).unwrap_or_else(|fault| {
                warnings.push(Warning::new(
                    "quantity",
                    format!("the total `{}` has no statistics: {fault}", formula.name),
                ));
                vec![f64::NAN; count]
            });
            let quantity =
                Quantity::named(&self.design, &entries, &own, (&formula.name, &results), swept[0]);
            statistics
                .0
                .push((formula.name.clone(), Quantity { formula: Some(text.clone()), ..quantity }));
            values.0.push((formula.name.clone(), results));
        }
        (statistics, Compliance::new(&self.design, &own.request, &values, swept[0]), warnings)
    }
}

/// A warning if the runs lie too far apart to tell how the place of an extreme spreads.
fn coarse(term: &str, places: &[f64], swept: &[f64]) -> Option<Warning> {
    let (usual, spread) = (places[0], aview1(places).std(0.0));
    let step = swept.iter().map(|it| (it - usual).abs()).filter(|&it| it > 0.0).reduce(f64::min)?;
    let total = term.rsplit(' ').next()?;
    (spread < step).then(|| {
        Warning::new("total", format!(
            "in `{total}` the extreme near {} moves by less than the step of {} between runs, so its spread is not resolved; put the runs closer there",
            number(usual), number(step)
        ))
    })
}
