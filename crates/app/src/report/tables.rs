//! The columns and rows of the CSV files.

use std::io::{self, Write};

use stochelm_formats::csv::{number, text, write};
use stochelm_formats::json::Figure;
use stochelm_krylov::Report;

use super::probes::ProbeSummary;
use super::run_summary::RunSummary;
use super::setting::{Entry, Setting};
use crate::named::Named;
use crate::solution::Sampling;
use crate::solution::Site;

fn numbers(figures: &[Figure]) -> impl Iterator<Item = String> {
    figures.iter().map(|figure| number(figure.0))
}

fn names<const N: usize>(names: [&str; N]) -> Vec<String> {
    names.map(String::from).into()
}

fn probe_header(sampling: &Sampling, entries: &[Entry], dimension: usize) -> Vec<String> {
    let mut header = names(["probe", "x", "y", "z"]);
    header.truncate(1 + dimension);
    header.extend(names(["mean_real", "mean_imag", "variance", "std"]));
    if sampling.samples > 0 {
        for quantity in ["amplitude", "level_db"] {
            header.push(format!("{quantity}_mean"));
            header.extend(sampling.quantiles.iter().map(|p| format!("{quantity}_q{}", number(*p))));
        }
        header
            .extend(sampling.thresholds.iter().map(|limit| format!("exceeds_{}", number(*limit))));
    }
    let variables: usize = entries.iter().map(|entry| entry.variables).sum();
    for kind in ["first", "total"] {
        header.extend(entries.iter().map(|entry| format!("sobol_{kind}: {}", entry.name)));
    }
    for kind in ["first", "total"] {
        header.extend((1..=variables).map(|variable| format!("sobol_{kind}_{variable}")));
    }
    for quantity in ["amplitude", "level_db"].into_iter().filter(|_| sampling.samples > 0) {
        header.push(format!("{quantity}_std"));
        for kind in ["first", "total"] {
            header.extend(entries.iter().map(|it| format!("{quantity}_sobol_{kind}: {}", it.name)));
        }
    }
    header
}

fn probe_row(index: usize, site: &Site, probe: Option<&ProbeSummary>) -> Vec<String> {
    let mut row = vec![text(&site.label(index))];
    row.extend(site.at.iter().map(|&x| number(x)));
    let Some(probe) = probe else { return row };
    row.extend(numbers(&[probe.mean[0], probe.mean[1], probe.variance, Figure(probe.std())]));
    if let Some(sampled) = &probe.sampled {
        for distribution in [&sampled.amplitude, &sampled.level_db] {
            row.push(number(distribution.mean.0));
            row.extend(numbers(&distribution.quantiles));
        }
        row.extend(numbers(&sampled.exceedance));
    }
    row.extend(numbers(&probe.sobol_first_by_entry).chain(numbers(&probe.sobol_total_by_entry)));
    row.extend(numbers(&probe.sobol_first).chain(numbers(&probe.sobol_total)));
    for spread in probe.sampled.iter().flat_map(|it| [&it.amplitude.spread, &it.level_db.spread]) {
        let indices = spread.sobol_first.iter().chain(spread.sobol_total.iter());
        row.push(number(spread.std.0));
        row.extend(indices.map(|(_, index)| number(index.0)));
    }
    row
}

/// The last columns, if any of these probes was sampled.
fn error_header<'a>(mut probes: impl Iterator<Item = &'a ProbeSummary>) -> Vec<String> {
    let header = names(["sampling_error_mean", "sampling_error_variance"]);
    if probes.any(|probe| probe.sampling_error.is_some()) { header } else { Vec::new() }
}

fn error_cells(probe: Option<&ProbeSummary>) -> impl Iterator<Item = String> {
    let error = probe.and_then(|probe| probe.sampling_error.as_ref());
    error.into_iter().flat_map(|error| [error.mean.0, error.variance.0].map(number))
}

/// A row for each probe.
pub(crate) fn probes(
    file: impl Write,
    sampling: &Sampling,
    entries: &[Entry],
    probes: &[ProbeSummary],
) -> io::Result<()> {
    let dimension = probes.first().map_or(2, |probe| probe.site.at.len());
    let mut header = probe_header(sampling, entries, dimension);
    let other_columns = header.len();
    header.extend(error_header(probes.iter()));
    let rows = probes.iter().enumerate().map(|(i, probe)| {
        let mut row = probe_row(i, &probe.site, Some(probe));
        row.resize(other_columns, String::new());
        row.extend(error_cells(Some(probe)));
        row
    });
    write(file, header, rows)
}

/// The columns that say where a run lies. The wavelength and the swept parameters have one if the problem gives them.
pub(super) fn swept_header(runs: &[RunSummary]) -> Vec<String> {
    let (mut header, swept) =
        (names(["wavenumber", "frequency"]), runs.first().map(|it| &it.swept));
    header.extend(swept.and_then(|it| it.wavelength).map(|_| "wavelength".into()));
    header.extend(swept.into_iter().flat_map(|it| parameter_header(&it.parameters)));
    header
}

pub(super) fn parameter_header(parameters: &Named<f64>) -> impl Iterator<Item = String> {
    parameters.iter().map(|it| format!("parameter: {}", it.0))
}

pub(super) fn swept(RunSummary { swept, .. }: &RunSummary) -> Vec<String> {
    let others = swept.wavelength.into_iter().chain(swept.parameters.iter().map(|it| *it.1));
    [number(swept.wavenumber), swept.frequency.map(number).unwrap_or_default()]
        .into_iter()
        .chain(others.map(number))
        .collect()
}

/// A row for each probe of each run, or for each run if there are no probes.
pub(super) fn sweep(file: impl Write, setting: &Setting, runs: &[RunSummary]) -> io::Result<()> {
    let mut header = [swept_header(runs), names(["converged", "warnings", "degree"])].concat();
    header.extend(names(["residual", "variance_error", "max_abs_mean", "max_variance"]));
    let run_columns = header.len();
    if let Some(site) = setting.sites.first() {
        header.extend(probe_header(&setting.sampling, &setting.random_entries, site.at.len()));
    }
    let other_columns = header.len();
    header.push("discretisation_error".into());
    header.extend(error_header(runs.iter().flat_map(|run| &run.probes)));
    let rows = runs.iter().flat_map(|run| {
        let codes: Vec<_> = run.warnings.iter().map(|warning| warning.code()).collect();
        let mut start = [swept(run), vec![run.converged().to_string(), codes.join(" ")]].concat();
        if let Some(it) = &run.figures {
            start.push(it.degree.to_string());
            start.extend(numbers(&[
                it.residual,
                it.variance_error,
                it.max_abs_mean,
                it.max_variance,
            ]));
        }
        start.resize(run_columns, String::new());
        (0..setting.sites.len().max(1)).map(move |i| {
            let probe = setting.sites.get(i).map(|site| probe_row(i, site, run.probes.get(i)));
            let mut row = [start.clone(), probe.unwrap_or_default()].concat();
            row.resize(other_columns, String::new());
            row.push(run.discretisation_error().map(number).unwrap_or_default());
            row.extend(error_cells(run.probes.get(i)));
            row
        })
    });
    write(file, header, rows)
}

/// A row for each angle of each run.
pub(super) fn far_field(file: impl Write, runs: &[RunSummary]) -> io::Result<()> {
    let mut header = [swept_header(runs), names(["angle", "mean_real", "mean_imag"])].concat();
    let power = runs.iter().find_map(|run| Some(run.far_field.as_ref()?.power().0));
    header.extend(names(["variance", "std", power.unwrap_or_default()]));
    let fields = runs.iter().filter_map(|run| Some((run, run.far_field.as_ref()?)));
    let rows = fields.flat_map(|(run, far)| {
        let columns = far.angles.iter().zip(&far.mean).zip(&far.variance).zip(far.power().1);
        columns.map(move |(((&angle, &[real, imaginary]), &variance), &width)| {
            let figures =
                [Figure(angle), real, imaginary, variance, Figure(variance.0.sqrt()), width];
            swept(run).into_iter().chain(numbers(&figures)).collect()
        })
    });
    write(file, header, rows)
}

/// A row for each step of the solver.
pub(super) fn convergence(file: impl Write, report: &Report) -> io::Result<()> {
    let rows = report.history.iter();
    let rows =
        rows.map(|it| vec![it.iteration.to_string(), number(it.residual), it.rank.to_string()]);
    write(file, names(["iteration", "residual", "rank"]), rows)
}
