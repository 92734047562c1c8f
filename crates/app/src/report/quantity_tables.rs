//! The quantities as rows: of `quantities.csv` and `bands.csv`, and of the terminal and the page.

use std::collections::BTreeSet;
use std::io::{self, Write};

use stochelm_formats::csv;
use stochelm_formats::json::Figure;
use stochelm_problem::figures::{number, percent, rounded};
use stochelm_problem::request::names;

use super::bands::BandSummary;
use super::outputs::{CHIEF, Interest, Output};
use super::run_summary::RunSummary;
use super::setting::Entry;
use super::tables;
use crate::input::Swept;
use crate::named::Named;
use crate::solution::Quantity;
use crate::solution::Sampling;
use crate::warning::Warning;

pub(super) fn header(start: &[&str], sampling: &Sampling, entries: &[Entry]) -> Vec<String> {
    let start = start.iter().chain(&["quantity", "mean", "std"]);
    let mut header: Vec<String> = start.map(|&name| name.into()).collect();
    header.extend(sampling.quantiles.iter().map(|&p| format!("q{}", csv::number(p))));
    for number in 1..=sampling.thresholds.len() {
        header.extend([format!("threshold_{number}"), format!("exceedance_{number}")]);
    }
    for kind in ["first", "total"] {
        header.extend(entries.iter().map(|entry| format!("sobol_{kind}: {}", entry.name)));
    }
    let last = ["yield", "mean_real", "mean_imag", "sampling_error_mean", "sampling_error_std"];
    header.extend(last.map(String::from));
    header
}

pub(super) fn rows<'a>(
    start: Vec<String>,
    quantities: &'a Named<Quantity>,
    sampling: &'a Sampling,
) -> impl Iterator<Item = Vec<String>> + 'a {
    quantities.iter().map(move |(name, it)| {
        let mut figures = vec![it.mean, it.spread.std];
        figures.extend(&it.quantiles);
        figures.extend(it.thresholds.iter().zip(&it.exceedance).flat_map(|(a, b)| [a, b]));
        figures.resize(2 + it.quantiles.len() + 2 * sampling.thresholds.len(), Figure::UNDEFINED);
        let indices = it.spread.sobol_first.iter().chain(it.spread.sobol_total.iter());
        figures.extend(indices.map(|(_, index)| index));
        figures.push(it.within_limits.map_or(Figure::UNDEFINED, Figure));
        figures.extend(it.complex_mean.unwrap_or([Figure::UNDEFINED; 2]));
        figures.extend([it.sampling_error.mean, it.sampling_error.std]);
        let cells = figures.into_iter().map(|figure| csv::number(figure.0));
        start.iter().cloned().chain([csv::text(name)]).chain(cells).collect()
    })
}

/// A row for each quantity of each run.
pub(super) fn of_runs(
    file: impl Write,
    sampling: &Sampling,
    entries: &[Entry],
    runs: &[RunSummary],
) -> io::Result<()> {
    let rows = runs.iter().flat_map(|run| {
        rows(
            [tables::swept(run), vec![run.converged().to_string()]].concat(),
            &run.quantities,
            sampling,
        )
    });
    let start = tables::swept_header(runs);
    csv::write(
        file,
        header(
            &Vec::from_iter(start.iter().map(String::as_str).chain(["converged"])),
            sampling,
            entries,
        ),
        rows,
    )
}

/// A row for each total.
pub(super) fn of_totals(
    file: impl Write,
    sampling: &Sampling,
    entries: &[Entry],
    totals: &Named<Quantity>,
) -> io::Result<()> {
    csv::write(file, header(&[], sampling, entries), rows(Vec::new(), totals, sampling))
}

/// A row for each quantity of each band, and one for a band that has none.
pub(super) fn of_bands(
    file: impl Write,
    sampling: &Sampling,
    entries: &[Entry],
    bands: &[BandSummary],
) -> io::Result<()> {
    let rows = bands.iter().flat_map(|band| {
        let mut start = vec![band.width.name().to_owned()];
        start.extend([band.centre, band.edges[0], band.edges[1]].map(csv::number));
        start.extend([band.frequencies.to_string(), band.remarks()]);
        start.extend(band.parameters.iter().map(|it| csv::number(*it.1)));
        let bare = band.quantities.is_empty().then(|| start.clone());
        rows(start, &band.quantities, sampling).chain(bare)
    });
    let parameters = Vec::from_iter(
        bands.iter().take(1).flat_map(|it| tables::parameter_header(&it.parameters)),
    );
    let start = Vec::from_iter(
        ["width", "centre", "from", "to", "frequencies", "doubts"]
            .into_iter()
            .chain(parameters.iter().map(String::as_str)),
    );
    csv::write(file, header(&start, sampling, entries), rows)
}

pub(super) fn figure(name: &str, value: f64) -> String {
    match value {
        _ if value.is_nan() => "none".into(),
        _ if names::is_in_decibels(name) => format!("{value:.2}"),
        _ => number(value),
    }
}

/// The outer quantiles if they differ, with enough digits to tell by how much.
pub(super) fn range(name: &str, quantity: &Quantity, sampling: &Sampling) -> Option<String> {
    let [low, high] = sampling.outer_quantiles()?.map(|i| quantity.quantiles.get(i));
    let [low, high] = [low?.0, high?.0];
    let digits = ((low.abs().max(high.abs()) / (high - low)).log10() + 2.0).clamp(3.0, 6.0);
    let end = |it: f64| match names::is_in_decibels(name) || digits.is_nan() {
        true => figure(name, it),
        false => rounded(it, digits.round() as usize),
    };
    (low < high).then(|| format!("{} to {}", end(low), end(high)))
}

pub(super) fn range_name(sampling: &Sampling) -> Option<String> {
    let [low, high] = sampling.outer_quantiles()?.map(|i| percent(sampling.quantiles[i]));
    Some(format!("{low} to {high}"))
}

/// A chance in per cent, with two digits of what it lacks to 100 %. Only a certain one is given as that.
pub(super) fn chance(chance: f64, error: Option<f64>) -> String {
    let decimals = |lack: f64| (1.0 - (100.0 * lack).log10().floor()).clamp(1.0, 8.0) as usize;
    match error.unwrap_or(0.0) {
        _ if chance < 1.0 => format!("{:.*} %", decimals(1.0 - chance), 100.0 * chance),
        0.0 => "100 %".into(),
        error => format!("> {:.*} %", (decimals(error) - 1).max(1), 100.0 * (1.0 - error)),
    }
}

pub(super) fn own_chance(quantity: &Quantity) -> Option<String> {
    quantity.within_limits.map(|it| chance(it, quantity.error_of_chance()))
}

/// A header, and a row for each quantity of one run, the most wanted first.
pub(super) fn single(quantities: &Named<Quantity>, sampling: &Sampling) -> Vec<Vec<String>> {
    let range_name = range_name(sampling).unwrap_or_default();
    let header =
        ["quantity", "mean", "std", &range_name, "yield", "main cause (total Sobol index)"];
    let row = |(name, it): (&str, &Quantity)| {
        let cause = it.spread.main_cause().filter(|_| it.spread.sobol_total.iter().len() > 1);
        vec![
            if it.complex_mean.is_some() { format!("|{name}|") } else { name.into() },
            figure(name, it.mean()),
            if it.std().is_nan() { "none".into() } else { number(it.std()) },
            range(name, it, sampling).unwrap_or_default(),
            own_chance(it).unwrap_or_default(),
            cause.map(|(entry, index)| format!("{entry} ({index:.2})")).unwrap_or_default(),
        ]
    };
    let mut ranked = Vec::from_iter(quantities.iter());
    ranked.sort_by_key(|(name, it)| Interest::of(name, it));
    without_empty_columns(header.map(String::from).into(), ranked.into_iter().map(row).collect())
}

/// The same for the totals of a sweep.
pub(super) fn total_rows(totals: &Named<Quantity>, sampling: &Sampling) -> Vec<Vec<String>> {
    let mut rows = single(totals, sampling);
    rows[0].iter_mut().take(1).for_each(|it| *it = "total".into());
    rows
}

/// The chief outputs at no more than so many runs, which are evenly spread over the sweep.
pub(super) fn across_runs(
    runs: &[RunSummary],
    sampling: &Sampling,
    most: usize,
) -> Vec<Vec<String>> {
    let outputs = Vec::from_iter(
        Output::ranked(runs).into_iter().take(CHIEF).filter(|it| it.interest != Interest::Idle),
    );
    let (count, last) = (runs.len().min(most), runs.len().saturating_sub(1));
    let shown = (0..count).map(|line| &runs[line * last / (count - 1).max(1)]);
    let title = if count < runs.len() {
        format!("{count} of {} runs", runs.len())
    } else {
        "run at".into()
    };
    if outputs.is_empty() {
        return moments(title, &Vec::from_iter(shown));
    }
    let lines = shown.map(|run| Line {
        label: run.swept.to_string(),
        outputs: outputs.iter().map(|it| it.at(run).filter(|_| run.converged())).collect(),
        remark: remark(run),
    });
    across(&title, &outputs, lines, sampling)
}

/// What is amiss with a run, if anything is.
fn remark(run: &RunSummary) -> String {
    match run.error() {
        Some(_) => "FAILED".into(),
        None if !run.converged() => "NOT CONVERGED".into(),
        None if !run.succeeded() => "FAILED verification".into(),
        None => {
            Vec::from_iter(BTreeSet::from_iter(run.warnings.iter().map(Warning::code))).join(" ")
        }
    }
}

/// For runs without real outputs: the moments at the first probes, or else the largest in the domain.
fn moments(title: String, runs: &[&RunSummary]) -> Vec<Vec<String>> {
    let probes = runs.iter().map(|run| &run.probes).find(|it| !it.is_empty());
    let places = match probes {
        Some(probes) => probes
            .iter()
            .take(CHIEF)
            .enumerate()
            .map(|(i, it)| format!("at {}", it.site.label(i)))
            .collect(),
        None => vec!["at most".to_owned()],
    };
    let names = places.iter().flat_map(|place| [format!("|mean| {place}"), "std".into()]);
    let header = Vec::from_iter([title].into_iter().chain(names).chain(["doubts".into()]));
    let row = |run: &&RunSummary| {
        let at_probes = run.probes.iter().map(|it| [it.mean[0].0.hypot(it.mean[1].0), it.std()]);
        let largest = run.figures.iter().map(|it| [it.max_abs_mean.0, it.max_variance.0.sqrt()]);
        let mut row = vec![run.swept.to_string()];
        row.extend(at_probes.chain(largest).take(places.len()).flatten().map(number));
        row.resize(header.len() - 1, String::new());
        row.push(remark(run));
        row
    };
    without_empty_columns(header.clone(), runs.iter().map(row).collect())
}

/// The chief outputs of a sweep in some bands of one width.
pub(super) fn across_bands(
    bands: &[BandSummary],
    runs: &[RunSummary],
    sampling: &Sampling,
) -> Vec<Vec<String>> {
    let is_averaged =
        |it: &Output| bands.iter().any(|band| band.quantities.get(&it.name).is_some());
    let outputs = Vec::from_iter(Output::ranked(runs).into_iter().filter(is_averaged).take(CHIEF));
    let lines = bands.iter().map(|band| Line {
        label: Swept {
            frequency: Some(band.centre),
            parameters: band.parameters.clone(),
            ..Swept::default()
        }
        .to_string(),
        outputs: outputs.iter().map(|it| band.quantities.get(&it.name)).collect(),
        remark: band.remarks(),
    });
    across(bands.first().map_or("", |it| it.width.name()), &outputs, lines, sampling)
}

/// A run or a band, with the statistics of those outputs that it has.
struct Line<'a> {
    label: String,
    outputs: Vec<Option<&'a Quantity>>,
    remark: String,
}

fn across<'a>(
    title: &str,
    outputs: &[Output],
    lines: impl Iterator<Item = Line<'a>>,
    sampling: &Sampling,
) -> Vec<Vec<String>> {
    let range_name = range_name(sampling).map(|it| format!("({it})")).unwrap_or_default();
    let mut header = vec![title.to_owned()];
    header.extend(
        outputs.iter().flat_map(|it| [it.name.clone(), range_name.clone(), "yield".into()]),
    );
    header.push("doubts".into());
    let row = |line: Line<'_>| {
        let cells = outputs.iter().zip(line.outputs).flat_map(|(Output { name, .. }, quantity)| {
            let Some(it) = quantity else { return <[String; 3]>::default() };
            let range = range(name, it, sampling).map(|it| format!("({it})"));
            [Some(figure(name, it.mean())), range, own_chance(it)].map(Option::unwrap_or_default)
        });
        [line.label].into_iter().chain(cells).chain([line.remark]).collect()
    };
    without_empty_columns(header, lines.map(row).collect())
}

pub(super) fn without_empty_columns(
    header: Vec<String>,
    rows: Vec<Vec<String>>,
) -> Vec<Vec<String>> {
    let used: Vec<bool> =
        (0..header.len()).map(|i| rows.iter().any(|row| !row[i].is_empty())).collect();
    let kept = |row: Vec<String>| {
        row.into_iter().zip(&used).filter_map(|(cell, &used)| used.then_some(cell)).collect()
    };
    [header].into_iter().chain(rows).map(kept).collect()
}
