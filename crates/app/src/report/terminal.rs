//! The short tables that the command prints: first what the problem asks for, and then how far to trust it.

use std::fmt::{self, Formatter};

use stochelm_problem::figures::precise;
use stochelm_problem::figures::{number, percent, point};
use stochelm_problem::request::sound_reference_name;

use super::probes::ProbeSummary;
use super::quantity_tables::{across_bands, across_runs, chance, single, total_rows};
use super::run_summary::{Figures, RunSummary, Seconds};
use super::setting::Entry;
use super::summary::Summary;
use crate::impulse::ImpulseResponse;
use crate::named::Named;
use crate::solution::Quantity;
use crate::solution::Sampling;

/// A longer table shows only some of its rows; the files have the rest.
const SHORT: usize = 20;

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (setting, overall, sampling) = (&self.setting, &self.overall, &self.setting.sampling);
        let mut scope = " at every run";
        if let Some((run, figures)) = self.only_run() {
            writeln!(f, "solved at {}", run.swept)?;
            paragraph(f, single(&run.quantities, sampling))?;
            paragraph(f, probe_rows(&run.probes, sampling, &setting.random_entries))?;
            if run.quantities.is_empty() && run.probes.is_empty() {
                writeln!(f, "\nlargest {}", largest(figures))?;
            }
            scope = "";
        } else {
            columns(f, &across_runs(&self.runs, sampling, SHORT + 1))?;
        }
        if let Some(sent) = self.sent() {
            writeln!(f, "{sent}")?;
        }
        paragraph(f, total_rows(&overall.totals, sampling))?;
        joint_yield(f, self.joint_yield(), scope)?;
        for bands in overall.bands.chunk_by(|a, b| a.width == b.width) {
            let width = bands[0].width.name();
            paragraph(f, across_bands(bands, &self.runs, sampling))?;
            joint_yield(f, overall.band_yield_of(width), &format!(" in every {width} band"))?;
        }
        paragraph(f, self.trust())?;
        match self.only_run() {
            _ if !f.alternate() => Ok(()),
            Some((run, figures)) => paragraph(f, solver_of_run(run, figures)),
            None => paragraph(f, solver_of_sweep(&self.runs)),
        }
    }
}

impl Summary {
    /// A remark on which mode is sent in, where several could be.
    pub(super) fn sent(&self) -> Option<String> {
        let sent = self.runs.iter().find_map(|run| run.sent.as_ref())?;
        Some(format!("several modes propagate, and these figures are for {sent} alone"))
    }
}

/// A table after an empty line, if it has more than a header.
fn paragraph(f: &mut Formatter, rows: Vec<Vec<String>>) -> fmt::Result {
    if rows.len() < 2 { Ok(()) } else { writeln!(f).and_then(|()| columns(f, &shortened(rows))) }
}

/// The table of one run's quantities.
pub(crate) fn quantities(
    f: &mut Formatter,
    quantities: &Named<Quantity>,
    sampling: &Sampling,
) -> fmt::Result {
    columns(f, &shortened(single(quantities, sampling)))
}

fn joint_yield(f: &mut Formatter, within: Option<(f64, Option<f64>)>, scope: &str) -> fmt::Result {
    within.map_or(Ok(()), |(it, error)| {
        writeln!(f, "yield: {} meet all limits{scope}", chance(it, error))
    })
}

fn largest(figures: &Figures) -> String {
    let [mean, std] = [figures.max_abs_mean.0, figures.max_variance.0.sqrt()].map(number);
    format!("|mean| {mean}, standard deviation {std}")
}

fn solver_of_run(run: &RunSummary, figures: &Figures) -> Vec<Vec<String>> {
    let Figures { method, iterations, rank, unknowns, chaos_terms, degree, .. } = figures;
    let Seconds { total, mesh, kl, assembly, measurement, solve, output, .. } = run.seconds;
    let columns = match figures.statistics.samples {
        Some(samples) => format!("{samples} samples"),
        None => format!("{chaos_terms} chaos terms (degree {degree})"),
    };
    let residual = number(figures.residual.0);
    let rows = [
        ("size", format!("{unknowns} unknowns × {columns}")),
        ("solver", format!("{method}: residual {residual}, iterations {iterations}, rank {rank}")),
        ("largest", largest(figures)),
        (
            "seconds",
            format!(
                "{total:.2} (mesh {mesh:.2}, KL {kl:.2}, assembly {assembly:.2}, mesh error \
                 {measurement:.2}, solve {solve:.2}, output {output:.2})"
            ),
        ),
    ];
    rows.into_iter().map(|(name, value)| vec![name.into(), value]).collect()
}

fn solver_of_sweep(runs: &[RunSummary]) -> Vec<Vec<String>> {
    let header = ["run at", "method", "rank", "residual", "max |mean|", "max std", "seconds"];
    let row = |run: &RunSummary| {
        let mut row = vec![run.swept.to_string()];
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
    let mut header: Vec<_> = ["probe", "at"].map(String::from).into();
    let outer = sampling.outer_quantiles();
    if sampling.samples > 0 {
        let ends = outer.map(|ends| ends.map(|i| percent(sampling.quantiles[i])));
        let band = ends.map(|[low, high]| format!(" ({low} to {high})")).unwrap_or_default();
        let unit =
            sound_reference_name(sampling.reference).map_or("dB".into(), |_| sampling.level_unit());
        header.push(format!("level in {unit}{band}"));
        header.extend(sampling.thresholds.iter().map(|&limit| format!("|u| > {}", number(limit))));
    }
    header.extend(["mean", "std"].map(String::from));
    if entries.len() > 1 {
        let figure = if sampling.samples > 0 { "level" } else { "std" };
        header.push(format!("main cause of the {figure} (total Sobol index)"));
    }
    let row = |(index, probe): (usize, &ProbeSummary)| {
        let mut row = vec![probe.site.label(index), point(&probe.site.at)];
        if let Some(sampled) = &probe.sampled {
            let level = &sampled.level_db;
            let ends = outer
                .and_then(|[low, high]| level.quantiles.get(low).zip(level.quantiles.get(high)));
            let band = ends.map(|(low, high)| format!(" ({:.1} to {:.1})", low.0, high.0));
            row.push(format!("{:.1}{}", level.mean.0, band.unwrap_or_default()));
            row.extend(sampled.exceedance.iter().map(|chance| percent(chance.0)));
        }
        row.extend([complex(probe.mean[0].0, probe.mean[1].0), probe.std_with_error()]);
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

fn shortened(rows: Vec<Vec<String>>) -> Vec<Vec<String>> {
    ends(rows, SHORT)
}

/// A header and about so many rows: the first ones and the last, with a row that counts the others.
pub(super) fn ends(mut rows: Vec<Vec<String>>, most: usize) -> Vec<Vec<String>> {
    if rows.len() > most + 2 {
        let hidden = 1 + most / 2..rows.len() - most / 2;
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
