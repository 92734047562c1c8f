//! What the problem asks for: the chief figures, and the tables behind them.

use stochelm_problem::figures::{number, precise};

use super::section::{Card, ROWS, Section};
use crate::input::Swept;
use crate::report::outputs::{CHIEF, Output};
use crate::report::pictures::Drawn;
use crate::report::quantity_tables::{
    across_bands, across_runs, figure, range, range_name, single, total_rows,
};
use crate::report::terminal::probe_rows;
use crate::report::{RunSummary, Subject, Summary};
use crate::solution::Quantity;

/// Where the problem was solved, as the line under the title.
pub(super) fn scope(subject: &Subject, summary: &Summary) -> String {
    if let Some((run, _)) = summary.only_run() {
        return format!("Solved at {}", run.swept);
    }
    let span = |values: &[f64]| {
        let [low, high] =
            [f64::min, f64::max].map(|it| values.iter().copied().reduce(it).unwrap_or_default());
        if low < high {
            format!("from {} to {}", precise(low), precise(high))
        } else {
            precise(low)
        }
    };
    let (stated, key) = subject.problem.band.stated();
    let band = format!("{key} {}{}", span(stated), if key == "frequency" { " Hz" } else { "" });
    let sweeps =
        summary.setting.sweeps.iter().map(|it| format!("{} {}", it.name, span(&it.values)));
    let axes = Vec::from_iter([band].into_iter().chain(sweeps));
    format!("{} runs: {}", summary.runs.len() + summary.pending, axes.join(", "))
}

/// The totals, and then the chief outputs. Without any, the largest values in the domain.
pub(super) fn cards(subject: &Subject, summary: &Summary) -> Vec<Card> {
    let (units, sampling) = (subject.units(), &summary.setting.sampling);
    let spread = |name: &str, it: &Quantity| {
        Some(format!("{} quantile: {}", range_name(sampling)?, range(name, it, sampling)?))
    };
    let card = |title: &str, name: &str, it: &Quantity| {
        let note = spread(name, it).map(|it| format!("The mean. {it}."));
        Card::new(title, figure(name, it.mean())).note(note.unwrap_or_default())
    };
    let totals =
        summary.overall.totals.iter().map(|(name, it)| {
            card(name, name, it).unit(units.of(name, sampling).unwrap_or_default())
        });
    let outputs = Output::ranked(&summary.runs).into_iter().filter_map(|output| {
        let Output { name, title, .. } = &output;
        let unit = if output.probe.is_some() {
            Some(sampling.level_unit())
        } else {
            units.of(name, sampling)
        };
        if let Some((run, _)) = summary.only_run() {
            return Some(card(title, name, output.at(run)?).unit(unit.unwrap_or_default()));
        }
        let runs = output.along(&summary.runs).filter(|it| it.1.mean().is_finite());
        let lowest = runs.clone().min_by(|p, q| p.1.mean().total_cmp(&q.1.mean()))?;
        let highest = runs.clone().max_by(|p, q| p.1.mean().total_cmp(&q.1.mean()))?;
        let widest = runs.max_by(|p, q| p.1.std().total_cmp(&q.1.std()))?;
        let ends = format!("lowest at {} and highest at {}", lowest.0.swept, highest.0.swept);
        let note = match spread(name, widest.1) {
            Some(spread) => format!(
                "The mean is {ends}. The spread is widest at {} ({spread}).",
                widest.0.swept
            ),
            None => format!("It is {ends}."),
        };
        let value = [lowest, highest].map(|it| figure(name, it.1.mean())).join(" to ");
        Some(Card::new(title, value).unit(unit.unwrap_or_default()).note(note))
    });
    let cards = Vec::from_iter(totals.take(CHIEF - 1).chain(outputs).take(CHIEF));
    if cards.is_empty() { largest(subject, summary) } else { cards }
}

fn largest(subject: &Subject, summary: &Summary) -> Vec<Card> {
    let moments = |run: &RunSummary| {
        run.figures.as_ref().map(|it| [it.max_abs_mean.0, it.max_variance.0.sqrt()])
    };
    let card = |(moment, label): (usize, &str)| {
        let each = summary.runs.iter().filter_map(|run| Some((moments(run)?[moment], &run.swept)));
        let (value, swept): (f64, &Swept) = each.max_by(|p, q| p.0.total_cmp(&q.0))?;
        let card =
            Card::new(label, number(value)).unit(subject.units().field().unwrap_or_default());
        Some(card.note(format!("In the whole domain, at {swept}.")))
    };
    let count = if summary.setting.random_entries.is_empty() { 1 } else { 2 };
    ["Largest |mean|", "Largest standard deviation"]
        .into_iter()
        .take(count)
        .enumerate()
        .filter_map(card)
        .collect()
}

/// A single run leads with its tables, and a sweep with its pictures.
pub(super) fn section<'a>(summary: &Summary, pictures: impl Iterator<Item = &'a Drawn>) -> Section {
    let Summary { setting, runs, overall, .. } = summary;
    let sampling = &setting.sampling;
    let remark = summary.sent().map(|it| format!("Note that {it}."));
    let section = Section::new("Answer")
        .text(remark.unwrap_or_default())
        .table(total_rows(&overall.totals, sampling));
    let section = match summary.only_run() {
        Some((run, _)) => section
            .table(single(&run.quantities, sampling))
            .table(probe_rows(&run.probes, sampling, &setting.random_entries))
            .pictures(pictures),
        None => section.pictures(pictures).table(across_runs(runs, sampling, ROWS / 2)),
    };
    let widths = overall.bands.chunk_by(|p, q| p.width == q.width);
    widths.fold(section, |section, bands| section.table(across_bands(bands, runs, sampling)))
}
