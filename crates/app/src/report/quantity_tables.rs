//! The quantities as rows: of `quantities.csv` and `bands.csv`, and of the terminal.

use std::io::{self, Write};

use stochelm_formats::csv;
use stochelm_formats::json::Figure;
use stochelm_problem::figures::{number, percent};
use stochelm_problem::request::names;

use super::bands::BandSummary;
use super::run_summary::RunSummary;
use super::setting::Entry;
use super::tables;
use crate::input::Swept;
use crate::named::Named;
use crate::solution::Quantity;
use crate::solution::Sampling;

/// The most quantities that stand side by side in the terminal.
const ABREAST: usize = 3;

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

fn figure(name: &str, value: f64) -> String {
    match value {
        _ if value.is_nan() => "none".into(),
        _ if names::is_in_decibels(name) => format!("{value:.2}"),
        _ => number(value),
    }
}

/// The outer quantiles, if they differ.
pub(super) fn range(name: &str, quantity: &Quantity, sampling: &Sampling) -> Option<String> {
    let [low, high] = sampling.outer_quantiles()?.map(|i| quantity.quantiles.get(i));
    let [low, high] = [low?.0, high?.0];
    (low < high).then(|| format!("{} to {}", figure(name, low), figure(name, high)))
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

fn own_chance(quantity: &Quantity) -> Option<String> {
    quantity.within_limits.map(|it| chance(it, quantity.error_of_chance()))
}

/// For the terminal: a header, and a row for each quantity of one run.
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
    without_empty_columns(header.map(String::from).into(), quantities.iter().map(row).collect())
}

/// For the terminal: the chief quantities of the runs that converged.
pub(super) fn across_runs(runs: &[RunSummary], sampling: &Sampling) -> Vec<Vec<String>> {
    let runs = runs.iter().filter(|run| run.converged());
    let lines = runs.map(|run| (run.swept.to_string(), &run.quantities, String::new()));
    across("run at", &lines.collect::<Vec<_>>(), sampling)
}

/// For the terminal: the chief quantities of some bands of one width.
pub(super) fn across_bands(bands: &[BandSummary], sampling: &Sampling) -> Vec<Vec<String>> {
    let lines = bands.iter().map(|it| {
        (
            Swept {
                frequency: Some(it.centre),
                parameters: it.parameters.clone(),
                ..Swept::default()
            }
            .to_string(),
            &it.quantities,
            it.remarks(),
        )
    });
    across(bands.first().map_or("", |it| it.width.name()), &lines.collect::<Vec<_>>(), sampling)
}

/// Each line has a label, its quantities and a remark. Quantities with limits come first, and then
/// the user's own. There are no rows if there are no quantities.
fn across(
    title: &str,
    lines: &[(String, &Named<Quantity>, String)],
    sampling: &Sampling,
) -> Vec<Vec<String>> {
    let mut all: Vec<_> = lines.iter().flat_map(|line| line.1.iter()).collect();
    all.sort_by_key(|(_, it)| {
        (it.within_limits.is_none(), it.formula.is_none(), it.complex_mean.is_some())
    });
    let mut shown: Vec<&str> = Vec::new();
    for (name, _) in all {
        if shown.len() < ABREAST && !shown.contains(&name) {
            shown.push(name);
        }
    }
    if shown.is_empty() {
        return Vec::new();
    }
    let range_name = range_name(sampling).map(|it| format!("({it})")).unwrap_or_default();
    let mut header = vec![title.to_owned()];
    header.extend(shown.iter().flat_map(|&name| [name.into(), range_name.clone(), "yield".into()]));
    header.push("doubts".into());
    let row = |(label, quantities, remark): &(String, &Named<Quantity>, String)| {
        let cells = shown.iter().flat_map(|&name| {
            let Some(it) = quantities.get(name) else { return <[String; 3]>::default() };
            let range = range(name, it, sampling).map(|it| format!("({it})"));
            [Some(figure(name, it.mean())), range, own_chance(it)].map(Option::unwrap_or_default)
        });
        [label.clone()].into_iter().chain(cells).chain([remark.clone()]).collect()
    };
    without_empty_columns(header, lines.iter().map(row).collect())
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
