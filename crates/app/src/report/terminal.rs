//! The short tables that the command prints.

use std::fmt::{self, Formatter};

use stochelm_problem::figures::precise;
use stochelm_problem::figures::{number, percent, point};
use stochelm_problem::request::sound_reference_name;

use super::probes::ProbeSummary;
use super::quantity_tables::{across_bands, across_runs, chance, single};
use super::run_summary::{Check, Figures, RunSummary, Seconds};
use super::setting::Entry;
use super::summary::Summary;
use crate::impulse::ImpulseResponse;
use crate::named::Named;
use crate::solution::Quantity;
use crate::solution::Sampling;

/// A longer table shows only its first and last rows; the files have the rest.
const SHORT: usize = 20;

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let setting = &self.setting;
        match &self.runs[..] {
            [run @ RunSummary { figures: Some(figures), .. }] if self.pending == 0 => {
                columns(f, &overview(run, figures))?;
                if !run.probes.is_empty() {
                    writeln!(f)?;
                    let rows = probe_rows(&run.probes, &setting.sampling, &setting.random_entries);
                    columns(f, &shortened(rows))?;
                }
                if !run.quantities.is_empty() {
                    writeln!(f)?;
                    quantities(f, &run.quantities, &setting.sampling)?;
                }
                sent(f, &self.runs)?;
                self.totals(f)?;
                joint_yield(f, (run.within_limits, run.yield_error), "")
            }
            runs => {
                columns(f, &shortened(sweep_rows(runs)))?;
                paragraph(f, across_runs(runs, &setting.sampling))?;
                sent(f, runs)?;
                self.totals(f)?;
                joint_yield(
                    f,
                    (self.overall.within_limits, self.overall.yield_error),
                    " at every run",
                )?;
                for bands in self.overall.bands.chunk_by(|a, b| a.width == b.width) {
                    let width = bands[0].width.name();
                    paragraph(f, across_bands(bands, &setting.sampling))?;
                    let within = [&self.overall.band_yield, &self.overall.band_yield_error]
                        .map(|it| it.get(width).copied())
                        .into();
                    joint_yield(f, within, &format!(" in every {width} band"))?;
                }
                let solved = runs.iter().filter(|run| run.converged()).count();
                write!(f, "\n{solved} of {} runs converged", runs.len() + self.pending)?;
                if runs.iter().any(|run| run.verification.is_some()) {
                    let checks = runs.iter().filter_map(|run| run.verification.as_ref());
                    write!(f, ", {} passed verification", checks.filter(|it| it.passed).count())?;
                }
                match self.pending {
                    0 => writeln!(f),
                    pending => {
                        writeln!(f, ", {pending} are left to other shards, or to a later job")
                    }
                }
            }
        }
    }
}

impl Summary {
    fn totals(&self, f: &mut Formatter) -> fmt::Result {
        if self.overall.totals.is_empty() {
            return Ok(());
        }
        let mut rows = single(&self.overall.totals, &self.setting.sampling);
        rows[0][0] = "total".into();
        paragraph(f, rows)
    }
}

/// A table after an empty line, if it has any rows.
fn paragraph(f: &mut Formatter, rows: Vec<Vec<String>>) -> fmt::Result {
    if rows.is_empty() { Ok(()) } else { writeln!(f).and_then(|()| columns(f, &shortened(rows))) }
}

/// The table of one run's quantities.
pub(crate) fn quantities(
    f: &mut Formatter,
    quantities: &Named<Quantity>,
    sampling: &Sampling,
) -> fmt::Result {
    columns(f, &shortened(single(quantities, sampling)))
}

fn sent(f: &mut Formatter, runs: &[RunSummary]) -> fmt::Result {
    let sent = runs.iter().find_map(|run| run.sent.as_ref());
    sent.map_or(Ok(()), |it| {
        writeln!(f, "several modes propagate, and these figures are for {it} alone")
    })
}

fn joint_yield(
    f: &mut Formatter,
    (within, error): (Option<f64>, Option<f64>),
    scope: &str,
) -> fmt::Result {
    within.map_or(Ok(()), |it| writeln!(f, "yield: {} meet all limits{scope}", chance(it, error)))
}

fn overview(run: &RunSummary, figures: &Figures) -> Vec<Vec<String>> {
    let Figures { method, stop, iterations, rank, unknowns, chaos_terms, degree, .. } = figures;
    let Seconds { total, mesh, kl, assembly, measurement, solve, output, .. } = run.seconds;
    let outcome =
        if run.converged() { "converged".into() } else { format!("NOT CONVERGED ({stop})") };
    let (residual, std) = (number(figures.residual.0), number(figures.max_variance.0.sqrt()));
    let statistics = &figures.statistics;
    let (kind, columns) = match statistics.samples {
        Some(samples) => ("sampling", format!("{samples} samples")),
        None => ("chaos", format!("{chaos_terms} chaos terms (degree {degree})")),
    };
    let mut rows = vec![
        ("solved at", run.swept.to_string()),
        ("method", statistics.reason.clone()),
        ("size", format!("{unknowns} unknowns × {columns}")),
        (
            "solver",
            format!(
                "{method}, {outcome}: residual {residual}, iterations {iterations}, rank {rank}"
            ),
        ),
        ("largest", format!("|mean| {}, standard deviation {std}", number(figures.max_abs_mean.0))),
        (
            "mesh",
            figures
                .discretisation_error
                .map_or("error not measured".into(), |it| format!("measured error {}", share(it))),
        ),
        ("variance", format!("estimated {kind} error {}", share(figures.variance_error.0))),
        (
            "seconds",
            format!(
                "{total:.2} (mesh {mesh:.2}, KL {kl:.2}, assembly {assembly:.2}, mesh error \
                 {measurement:.2}, solve {solve:.2}, output {output:.2})"
            ),
        ),
    ];
    if let Some(check @ Check { samples, tolerance, .. }) = &run.verification {
        let basis = format!("of the standard deviation at {samples} samples");
        rows.push((
            "verify",
            format!("{} {basis}; tolerance {}", verdict(check), percent(*tolerance)),
        ));
    }
    rows.into_iter().map(|(name, value)| vec![name.into(), value]).collect()
}

fn verdict(check: &Check) -> String {
    format!("{}, error {}", if check.passed { "passed" } else { "FAILED" }, share(check.error.0))
}

fn share(share: f64) -> String {
    if share.is_finite() { percent(share) } else { "unknown".into() }
}

fn sweep_rows(runs: &[RunSummary]) -> Vec<Vec<String>> {
    let header =
        ["run at", "outcome", "method", "rank", "residual", "max |mean|", "max std", "seconds"];
    let row = |run: &RunSummary| {
        let outcome = match &run.verification {
            _ if run.error().is_some() => "FAILED".into(),
            _ if !run.converged() => "NOT CONVERGED".into(),
            Some(check) => verdict(check),
            None => "converged".into(),
        };
        let mut row = vec![run.swept.to_string(), outcome];
        if let Some(it) = &run.figures {
            let samples = it.statistics.samples.map(|samples| format!("{samples} samples"));
            row.extend([samples.unwrap_or(format!("degree {}", it.degree)), it.rank.to_string()]);
            row.extend([it.residual.0, it.max_abs_mean.0, it.max_variance.0.sqrt()].map(number));
            row.push(format!("{:.2}", run.seconds.total));
        }
        row
    };
    [header.map(String::from).into()].into_iter().chain(runs.iter().map(row)).collect()
}

pub(crate) fn complex(re: f64, im: f64) -> String {
    format!("{} {} {}i", number(re), if im < 0.0 { '-' } else { '+' }, number(im.abs()))
}

/// A header, and a row for each probe.
pub(crate) fn probe_rows(
    probes: &[ProbeSummary],
    sampling: &Sampling,
    entries: &[Entry],
) -> Vec<Vec<String>> {
    let mut header: Vec<_> = ["probe", "at", "mean", "std"].map(String::from).into();
    let outer = sampling.outer_quantiles();
    if sampling.samples > 0 {
        let ends = outer.map(|ends| ends.map(|i| percent(sampling.quantiles[i])));
        let band = ends.map(|[low, high]| format!(" ({low} to {high})")).unwrap_or_default();
        let unit =
            sound_reference_name(sampling.reference).map_or("dB".into(), |_| sampling.level_unit());
        header.push(format!("{unit}{band}"));
        header.extend(sampling.thresholds.iter().map(|&limit| format!("|u| > {}", number(limit))));
    }
    if entries.len() > 1 {
        let figure = if sampling.samples > 0 { "level" } else { "std" };
        header.push(format!("main cause of the {figure} (total Sobol index)"));
    }
    let row = |(index, probe): (usize, &ProbeSummary)| {
        let mean = complex(probe.mean[0].0, probe.mean[1].0);
        let mut row =
            vec![probe.site.label(index), point(&probe.site.at), mean, probe.std_with_error()];
        if let Some(sampled) = &probe.sampled {
            let level = &sampled.level_db;
            let ends = outer
                .and_then(|[low, high]| level.quantiles.get(low).zip(level.quantiles.get(high)));
            let band = ends.map(|(low, high)| format!(" ({:.1} to {:.1})", low.0, high.0));
            row.push(format!("{:.1}{}", level.mean.0, band.unwrap_or_default()));
            row.extend(sampled.exceedance.iter().map(|chance| percent(chance.0)));
        }
        let main = match &probe.sampled {
            Some(sampled) => sampled.level_db.spread.main_cause(),
            None => (entries.iter().zip(&probe.sobol_total_by_entry))
                .map(|(entry, index)| (entry.name.as_str(), index.0))
                .filter(|it| it.1.is_finite())
                .max_by(|a, b| a.1.total_cmp(&b.1)),
        };
        let main = main.filter(|_| entries.len() > 1);
        row.extend(main.map(|(entry, index)| format!("{entry} ({index:.2})")));
        row
    };
    [header].into_iter().chain(probes.iter().enumerate().map(row)).collect()
}

fn shortened(mut rows: Vec<Vec<String>>) -> Vec<Vec<String>> {
    if rows.len() > SHORT + 2 {
        let hidden = 1 + SHORT / 2..rows.len() - SHORT / 2;
        rows.splice(hidden.clone(), [vec![format!("({} more)", hidden.len())]]);
    }
    rows
}

/// Writes rows with their cells aligned. Control characters in users' names do not reach a terminal.
pub(crate) fn columns(out: &mut impl fmt::Write, rows: &[Vec<String>]) -> fmt::Result {
    let count = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |i| {
        rows.iter().filter_map(|row| row.get(i)).map(|cell: &String| cell.chars().count()).max()
    };
    let widths: Vec<_> = (0..count).filter_map(width).collect();
    rows.iter().try_for_each(|row| {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(&widths) {
            line.extend(cell.chars().map(|letter| if letter.is_control() { ' ' } else { letter }));
            line.extend(std::iter::repeat_n(' ', width + 2 - cell.chars().count()));
        }
        writeln!(out, "{}", line.trim_end())
    })
}

impl fmt::Display for ImpulseResponse {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let named = self.decay_times.iter().map(|it| {
            (format!("{} at {} Hz", it.probe, precise(it.centre)), it.decay_time.clone())
        });
        if !self.decay_times.is_empty() {
            let mut rows = single(&named.collect(), &self.sampling);
            rows[0][0] = "decay time (s) of probe".into();
            columns(f, &rows)?;
            writeln!(f)?;
        }
        let end = self.start + self.values.ncols() as f64 / f64::from(self.rate);
        writeln!(
            f,
            "the response runs from {} to {} s, and its peak is {}",
            number(self.start),
            number(end),
            number(self.peak)
        )
    }
}
