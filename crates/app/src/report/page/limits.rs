//! Whether the limits are met.

use stochelm_problem::figures::precise;
use stochelm_problem::request::Limit;

use super::{Card, Section, Standing};
use crate::report::quantity_tables::{
    chance, figure, own_chance, range, range_name, without_empty_columns,
};
use crate::report::{Subject, Summary};
use crate::solution::Quantity;

/// The card for a chance and its two standard errors. `claim` is what holds of a realisation that passes, such as "meet all limits".
pub(in crate::report) fn verdict(
    within: Option<(f64, Option<f64>)>,
    is_random: bool,
    claim: &str,
) -> Card {
    let Some((within, error)) = within else {
        let note = "The runs or the samples that would tell are missing.";
        return Card::new("Limits", "Unknown").note(note).standing(Standing::Doubtful);
    };
    let (word, standing) = match within {
        1.0 => ("Met".into(), Standing::Good),
        0.0 => ("Not met".into(), Standing::Bad),
        _ => (format!("Met by {}", chance(within, error)), Standing::Doubtful),
    };
    let note = match within {
        _ if !is_random => String::new(),
        0.0 => format!("None of the sampled realisations {claim}."),
        _ => format!("The yield: {} of the realisations {claim}.", chance(within, error)),
    };
    Card::new("Limits", word).note(note).standing(standing)
}

pub(super) fn card(subject: &Subject, summary: &Summary) -> Option<Card> {
    let claim = if summary.only_run().is_some() {
        "meet all limits"
    } else {
        "meet all limits at every run"
    };
    let is_random = !summary.setting.random_entries.is_empty();
    subject
        .problem
        .output
        .request
        .has_limits()
        .then(|| verdict(summary.joint_yield(), is_random, claim))
}

/// A row for each limit, at the run where it is hardest to meet.
pub(super) fn section(subject: &Subject, summary: &Summary) -> Section {
    let (request, sampling) = (&subject.problem.output.request, &summary.setting.sampling);
    let row = |limit: &Limit, place: String, quantity: Option<&Quantity>| {
        let name = &limit.quantity;
        let figures = quantity
            .map(|it| [Some(figure(name, it.mean())), range(name, it, sampling), own_chance(it)]);
        let figures = figures.unwrap_or_default().map(Option::unwrap_or_default);
        [name.clone(), wording(limit, subject), place].into_iter().chain(figures).collect()
    };
    let of_runs = request.limits.iter().map(|limit| {
        let runs =
            summary.runs.iter().filter(|it| it.converged() && limit.holds_at(it.swept.stated()));
        let each = runs.filter_map(|run| Some((run, run.quantities.get(&limit.quantity)?)));
        let margin = |it: &Quantity| (it.mean() - limit.bounds[0]).min(limit.bounds[1] - it.mean());
        let ease = |it: &Quantity| [it.within_limits.unwrap_or(0.0), margin(it)];
        let hardest =
            each.reduce(|best, next| if ease(next.1) < ease(best.1) { next } else { best });
        let place = hardest.map_or("no run".into(), |it| it.0.swept.to_string());
        row(limit, place, hardest.map(|it| it.1))
    });
    let totals = &summary.overall.totals;
    let of_totals = request
        .totals
        .limits
        .iter()
        .map(|it| row(it, "the total".into(), totals.get(&it.quantity)));
    let range_name = range_name(sampling).unwrap_or_default();
    let header = ["quantity", "limit", "hardest at", "mean there", &range_name, "yield there"];
    let table =
        without_empty_columns(header.map(String::from).into(), of_runs.chain(of_totals).collect());
    request.widths.iter().fold(Section::new("Limits").table(table), |section, width| {
        let sentence = summary.overall.band_yield_of(width.name()).map(|(within, error)| {
            format!("{} meet all limits in every {} band.", chance(within, error), width.name())
        });
        section.text(sentence.unwrap_or_default())
    })
}

/// As in "at least 17, from 700 Hz".
fn wording(limit: &Limit, subject: &Subject) -> String {
    let stated = |it: f64| (it.abs() < f64::MAX).then(|| precise(it));
    let bounds = match limit.bounds.map(stated) {
        [Some(low), Some(high)] => format!("{low} to {high}"),
        [Some(low), None] => format!("at least {low}"),
        [None, high] => format!("at most {}", high.unwrap_or_default()),
    };
    let span = match [stated(limit.span[0]).filter(|_| limit.span[0] > 0.0), stated(limit.span[1])]
    {
        [Some(from), Some(to)] => format!("from {from} to {to}"),
        [Some(from), None] => format!("from {from}"),
        [None, Some(to)] => format!("up to {to}"),
        [None, None] => return bounds,
    };
    match subject.problem.band.stated().1 {
        "frequency" => format!("{bounds}, {span} Hz"),
        key => format!("{bounds}, at a {key} {span}"),
    }
}
