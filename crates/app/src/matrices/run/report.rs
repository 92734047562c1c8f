//! A solved system in the terminal and on its page.

use std::fmt;

use stochelm_krylov::Report;
use stochelm_problem::figures::{number, percent, precise};

use super::SystemRun;
use crate::report::page::{self, Card, Page, Section};
use crate::report::{Entry, terminal};

/// The most probes in the terminal.
const SHOWN_PROBES: usize = 12;
/// The most probes whose causes are on the page.
const EXPLAINED_PROBES: usize = 6;

impl SystemRun {
    fn probe_name(&self, probe: usize) -> String {
        self.labels[probe].name.clone().unwrap_or_else(|| (probe + 1).to_string())
    }

    /// A header, and a row for each probe.
    fn probe_rows(&self) -> Vec<Vec<String>> {
        let row = |probe: usize| {
            let (mean, variance) = (self.probes.mean[probe], self.probes.variance[probe]);
            [self.probe_name(probe)]
                .into_iter()
                .chain([mean.re, mean.im, variance.sqrt()].map(precise))
                .collect()
        };
        let header = ["probe", "Re mean", "Im mean", "std"].map(String::from).into();
        [header].into_iter().chain((0..self.labels.len()).map(row)).collect()
    }

    fn size(&self) -> String {
        let (rows, terms) = self.solution.shape();
        let columns = self.sampled.map_or(format!("{terms} chaos terms"), |(samples, error)| {
            format!("{samples} samples, variance within {}", percent(error))
        });
        format!("{rows} unknowns × {columns}")
    }

    fn outcome(&self) -> String {
        if self.converged() {
            "converged".into()
        } else {
            format!("NOT CONVERGED ({})", self.report.stop)
        }
    }

    fn solver(&self) -> String {
        let (Report { method, iterations, residual, .. }, rank) =
            (&self.report, self.solution.rank());
        format!(
            "{method}, {}: residual {residual:.1e}, iterations {iterations}, rank {rank}",
            self.outcome()
        )
    }

    pub(super) fn page(&self) -> Page {
        let largest = [
            ("Largest |mean|", self.max_abs_mean()),
            ("Largest standard deviation", self.max_variance().sqrt()),
        ];
        let note = format!("Among the {} rows of the output.", self.field.mean.len());
        let cards = largest.map(|(label, value)| Card::new(label, number(value)).note(&note));
        let error = match self.sampled {
            Some((_, error)) => format!("The error of the variance is {}.", percent(error)),
            None => "The error that the degree of the chaos leaves is not estimated.".into(),
        };
        let note = format!("The relative residual is {:.1e}. {error}", self.report.residual);
        let trust =
            page::trust_card((!self.converged()).then_some("Not converged"), &self.warnings, note);
        let sections = [
            page::in_short(cards.into(), [trust]),
            Section::new("Answer").table(self.probe_rows()),
            Section::new("How far to trust it")
                .warnings(&self.warnings)
                .facts(vec![vec!["solver".into(), self.solver()]]),
        ];
        Page::new(&self.name, &self.size(), sections.into_iter().chain(self.causes()))
            .quoting(self.text.clone())
    }

    /// Those of the whole output and of the first probes, if the variables are known.
    fn causes(&self) -> Option<Section> {
        let [_, total] = self.field.sobol.as_ref()?;
        let entry =
            |variable: usize| Entry { name: format!("variable {}", variable + 1), variables: 1 };
        let entries = Vec::from_iter((0..total.ncols()).map(entry));
        let shares = |title: &str, indices: Vec<f64>| {
            page::shares(title, entries.iter().map(|it| &*it.name).zip(indices))
        };
        let variance = &self.field.variance;
        let parts = variance.dot(&total.mapv(|it| if it.is_nan() { 0.0 } else { it }));
        let whole = shares("All rows together", (parts / variance.sum()).to_vec());
        let [_, at_probes] = self.probes.sobol.as_ref()?;
        let probes = at_probes.outer_iter().take(EXPLAINED_PROBES).enumerate();
        let probes =
            probes.filter_map(|(probe, indices)| shares(&self.probe_name(probe), indices.to_vec()));
        Some(page::causes_of(&entries, "the variance", whole.into_iter().chain(probes).collect()))
    }
}

impl fmt::Display for SystemRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.labels.is_empty() {
            let mut rows = self.probe_rows();
            rows.truncate(1 + SHOWN_PROBES);
            terminal::columns(f, &rows)?;
            if self.labels.len() > SHOWN_PROBES {
                writeln!(f, "and {} more in summary.json", self.labels.len() - SHOWN_PROBES)?;
            }
            writeln!(f)?;
        }
        let [mean, std, seconds] =
            [self.max_abs_mean(), self.max_variance().sqrt(), self.solve_time.as_secs_f64()]
                .map(number);
        let solver = if f.alternate() {
            format!("{}, in {seconds} s", self.solver())
        } else {
            self.outcome()
        };
        write!(
            f,
            "largest  |mean| {mean}, standard deviation {std}\nsystem   {}\nsolver   {solver}",
            self.size()
        )
    }
}
