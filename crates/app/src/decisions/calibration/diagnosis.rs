//! What a posterior says about the data, the model and itself.

use std::collections::BTreeSet;

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, s};
use num_complex::Complex64;
use stochelm_formats::Result;
use stochelm_formats::json::Figure;
use stochelm_formats::wording::quoted;
use stochelm_problem::figures::{number, percent};
use stochelm_problem::request::names;
use stochelm_uq::quantile;

use super::PARTICLES;
use super::likelihood::{Comparison, Likelihood, within};
use crate::checks::budget::TIME_LIMIT;
use crate::named::Named;
use crate::report::{Estimate, Fit, Fitted, Part};
use crate::warning::Warning;

/// A parameter that keeps this share of its spread is not determined.
const UNDETERMINED: f64 = 0.8;
/// So many standard deviations leave a chance of 10⁻³ on one side.
const SIGNIFICANT: f64 = 3.1;
/// A posterior whose median has less of the prior beyond it lies at the prior's edge.
const EDGE: f64 = 0.005;
/// Fewer distinct rows are too coarse a posterior.
const FEWEST_ROWS: usize = 100;

/// Refuses data that nearly all lie three times above or below whatever the prior's draws give.
pub(super) fn check_units(likelihood: &Likelihood<'_>, draws: ArrayView2<'_, f64>) -> Result<()> {
    for Comparison { measurement, predicted, noise } in
        likelihood.compare(within(&likelihood.bounds, draws).1.view())?
    {
        let is_level = names::is_in_decibels(&measurement.quantity);
        let size = |value: &Complex64| if is_level { value.re } else { value.norm() };
        let is_far = |&row: &usize| {
            let (own, [low, high]) =
                (size(&measurement.data[row].1), ends(predicted.row(row).iter().map(size)));
            let [low, high] =
                if is_level { [low - 10.0, high + 10.0] } else { [low / 3.0, high * 3.0] };
            let slack = measurement
                .noise
                .as_ref()
                .map_or(0.0, |_| 5.0 * ends(noise.row(row).iter().copied())[0]);
            low <= high && (own + slack < low || own - slack > high)
        };
        if 5 * (0..measurement.data.len()).filter(is_far).count() >= 4 * measurement.data.len() {
            let [[low, high], [least, most]] = [
                ends(measurement.data.iter().map(|it| size(&it.1))),
                ends(predicted.iter().map(size)),
            ]
            .map(|it| it.map(number));
            let quantity = &measurement.quantity;
            let cure = if is_level {
                "state their `reference` under [output]".into()
            } else {
                format!("scale the quantity to them, as in \"100*{quantity}\"")
            };
            return Err(measurement.place.error(format!(
                "the data run from {low} to {high}, but all over the prior `{quantity}` runs from {least} to {most}, so they seem to be in other \
                 units; {cure}, or widen the prior"
            )));
        }
    }
    Ok(())
}

fn ends(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values.fold([f64::MAX, f64::MIN], |[low, high], it| [low.min(it), high.max(it)])
}

/// Rows of values, and how they were found.
pub(super) struct Draws {
    /// Of the prior, and of the posterior.
    pub(super) before: Array2<f64>,
    pub(super) after: Array2<f64>,
    /// How far the last surrogate moved them, over what is allowed.
    pub(super) shift: f64,
    pub(super) is_cut_short: bool,
}

pub(super) fn of(likelihood: &Likelihood<'_>, draws: Draws) -> Result<Fitted> {
    let (Draws { before, after, .. }, probabilities) =
        (&draws, &likelihood.problem.output.quantiles);
    let names = Vec::from_iter(likelihood.prior.parameters.iter().map(|it| &*it.1));
    let estimate = |(column, &name)| {
        let (own, prior_std) = (after.column(column), before.column(column).std(0.0));
        let (mean, std) = (own.sum() / own.len() as f64, own.std(0.0));
        let quantiles = probabilities.iter().map(|&p| quantile(&mut own.to_vec(), p)).collect();
        (
            name,
            Estimate {
                mean,
                std,
                quantiles,
                prior_std,
                determined: std < UNDETERMINED * prior_std,
            },
        )
    };
    let posterior: Named<_> = names.iter().enumerate().map(estimate).collect();
    let of_row = |(i, &name)| {
        let others = names.iter().enumerate().filter(|it| it.0 != i);
        (
            name,
            others
                .map(|(j, &other)| (other, Figure(correlation(after.column(i), after.column(j)))))
                .collect(),
        )
    };
    let correlations = names.iter().enumerate().map(of_row).collect();

    let particles = within(&likelihood.bounds, after.slice(s![..PARTICLES, ..])).1;
    let (measurements, misfits): (Vec<_>, Vec<_>) =
        likelihood.compare(particles.view())?.iter().map(fit).unzip();
    let mut warnings = Vec::from_iter(misfits.into_iter().flatten());
    warnings.extend(of_parameters(&posterior, &draws));
    warnings.extend(of_method(
        &draws,
        likelihood.responses.mesh_error / likelihood.relative_noise(particles.view())?,
    ));
    let axis = likelihood.responses.runs().next().map_or("", |it| it.stated_name());
    Ok(Fitted {
        posterior,
        correlations,
        measurements,
        warnings,
        axis,
        prior: draws.before,
        samples: draws.after,
    })
}

fn correlation(p: ArrayView1<'_, f64>, q: ArrayView1<'_, f64>) -> f64 {
    let [p, q] = [p, q].map(|it| &it - it.sum() / it.len() as f64);
    p.dot(&q) / (p.dot(&p) * q.dot(&q)).sqrt()
}

/// The prediction against the data, and a warning if the two differ by more than noise.
fn fit(comparison: &Comparison<'_>) -> (Fit, Option<Warning>) {
    let (Comparison { measurement, predicted, noise }, count) = (comparison, comparison.count());
    let draws = predicted.ncols() as f64;
    let part = |take: fn(&Complex64) -> f64| {
        let (values, at) = (predicted.map(take), |p: f64, row: ArrayView1<'_, f64>| {
            quantile(&mut row.to_vec(), p)
        });
        Part {
            measured: measurement.data.iter().map(|it| take(&it.1)).collect(),
            mean: (values.sum_axis(Axis(1)) / draws).to_vec(),
            band: values.outer_iter().map(|row| [at(0.05, row), at(0.95, row)]).collect(),
        }
    };
    // The mean of χ² over a posterior is about that at the true values. Its cube root is nearly normal.
    let (misfit, variance) = (comparison.squares().sum() / draws / count, 2.0 / (9.0 * count));
    let is_far = misfit.cbrt() - 1.0 + variance > SIGNIFICANT * variance.sqrt();
    // Neighbouring residuals of pure noise are uncorrelated.
    let residuals = comparison.residuals().sum_axis(Axis(1)).mapv(|it| it / draws).to_vec();
    let square: f64 = residuals.iter().map(Complex64::norm_sqr).sum();
    let trend = residuals.windows(2).map(|it| (it[0] * it[1].conj()).re).sum::<f64>() / square;
    let has_trend = trend * count.sqrt() > SIGNIFICANT && square > 0.25 * count;
    let cause = match (is_far, has_trend) {
        (true, _) => Some(format!("they lie {} times their noise from it", number(misfit.sqrt()))),
        (_, true) => Some(format!(
            "what is left over is a trend and not noise, with a correlation of {trend:.2} between neighbours"
        )),
        _ => None,
    };
    let warning = cause.map(|cause| {
        let convention = if measurement.parts.len() > 1 { ", the `time_convention`" } else { "" };
        Warning::new("misfit", format!(
            "{}: the model does not explain the data of `{}`: {cause}. The posterior may then be biased or too narrow; \
             check the model, the priors{convention} and the `noise`",
            measurement.place, measurement.quantity
        ))
    });
    let fit = Fit {
        quantity: measurement.quantity.clone(),
        at: measurement.data.iter().map(|it| it.0).collect(),
        real: part(|it| it.re),
        imaginary: (measurement.parts.len() > 1).then(|| part(|it| it.im)),
        noise: (noise.sum_axis(Axis(1)) / draws).to_vec(),
        misfit: measurement.noise.as_ref().map(|_| misfit.sqrt()),
        explained: warning.is_none(),
    };
    (fit, warning)
}

fn of_parameters(posterior: &Named<Estimate>, Draws { before, after, .. }: &Draws) -> Vec<Warning> {
    let undetermined =
        Vec::from_iter(posterior.iter().filter(|it| !it.1.determined).map(|it| it.0));
    let undetermined = (!undetermined.is_empty()).then(|| {
        Warning::new("undetermined", format!(
            "the data leave {} with over {} of the prior's spread; measure something that depends on that, or take the prior as the answer",
            quoted(undetermined), percent(UNDETERMINED)
        ))
    });
    let at_edge = posterior.iter().enumerate().filter_map(|(column, (name, _))| {
        let median = quantile(&mut after.column(column).to_vec(), 0.5);
        let below = before.column(column).iter().filter(|&&it| it < median).count() as f64 / before.nrows() as f64;
        (below.min(1.0 - below) < EDGE).then(|| {
            Warning::new("prior", format!("the data push `{name}` to {}, at the edge of its prior; widen that, or check the model", number(median)))
        })
    });
    undetermined.into_iter().chain(at_edge).collect()
}

/// `mesh` is the error of the mesh, over the change that the data can tell.
fn of_method(Draws { after, shift, is_cut_short, .. }: &Draws, mesh: f64) -> Vec<Warning> {
    let rows = BTreeSet::from_iter(
        after.outer_iter().map(|row| Vec::from_iter(row.iter().map(|it| it.to_bits()))),
    )
    .len();
    let doubts = [
        (*is_cut_short, TIME_LIMIT, "the work was cut short, so this posterior may be too wide or biased; calibrate again with more time".into()),
        (
            !is_cut_short && (shift.is_nan() || *shift > 1.0),
            "posterior",
            "no finer surrogate confirms this posterior, so it may be biased; narrow the priors around it, or state a larger `noise`".into(),
        ),
        (
            !is_cut_short && mesh > 2.0,
            "posterior",
            format!("the error of the mesh is {} times what these data can tell, and may bias the posterior; use a finer mesh, or leave its `element` open", number(mesh)),
        ),
        (
            rows < FEWEST_ROWS,
            "posterior",
            format!("the posterior has only {rows} distinct rows; if the prior has `samples`, fit all measurements at once from the first prior"),
        ),
    ];
    doubts
        .into_iter()
        .filter(|it| it.0)
        .map(|(_, code, message)| Warning::new(code, message))
        .collect()
}
