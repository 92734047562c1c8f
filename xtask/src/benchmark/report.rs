//! The results, as Markdown to read and as JSON to keep.

use std::fmt;
use std::path::Path;

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::markdown;

/// A table that is filled row by row. Its first `labels` columns are set left.
pub(super) struct Table {
    labels: usize,
    header: Vec<&'static str>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(super) fn new(labels: usize, header: impl IntoIterator<Item = &'static str>) -> Self {
        Self { labels, header: header.into_iter().collect(), rows: Vec::new() }
    }

    /// A short row ends in empty cells.
    pub(super) fn row(&mut self, cells: impl IntoIterator<Item = impl Into<String>>) {
        let mut row: Vec<String> = cells.into_iter().map(Into::into).collect();
        row.resize(self.header.len(), String::new());
        self.rows.push(row);
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&markdown::table(&self.header, self.labels, self.rows.iter().cloned()))
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

#[derive(Debug, Serialize)]
struct Target {
    quantity: String,
    on: String,
    bound: Bound,
    measured: Option<f64>,
    met: Option<bool>,
}

#[derive(Debug, Default, Serialize)]
pub(super) struct Report {
    #[serde(flatten)]
    data: Map<String, Value>,
    targets: Vec<Target>,
    #[serde(skip)]
    text: String,
}

impl Report {
    /// Adds a heading, a paragraph or a table.
    pub(super) fn write(&mut self, block: impl fmt::Display) {
        self.text += block.to_string().trim_end();
        self.text += "\n\n";
    }

    /// Appends to the JSON list under `key`.
    pub(super) fn record(&mut self, key: &str, value: Value) {
        if let Value::Array(list) = self.data.entry(key).or_insert(Value::Array(Vec::new())) {
            list.push(value);
        }
    }

    /// `measured` is `None` if a measurement that it needs failed or was left out.
    pub(super) fn target(
        &mut self,
        quantity: &str,
        on: impl fmt::Display,
        bound: Bound,
        measured: Option<f64>,
    ) {
        let met = measured.map(|measured| match bound {
            Bound::AtLeast(least) => measured >= least,
            Bound::AtMost(most) => measured <= most,
        });
        self.targets.push(Target {
            quantity: quantity.into(),
            on: on.to_string(),
            bound,
            measured,
            met,
        });
    }

    /// Writes `benchmark.md` and `benchmark.json`.
    pub(super) fn save(&self, folder: &Path) -> Result<()> {
        let json = serde_json::to_string_pretty(self)? + "\n";
        [("benchmark.md", self.to_string()), ("benchmark.json", json)].iter().try_for_each(
            |(name, text)| {
                let path = folder.join(name);
                std::fs::write(&path, text)
                    .with_context(|| format!("cannot write {}", path.display()))
            },
        )
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = Table::new(2, ["Quantity", "On", "Target", "Measured", "Verdict"]);
        for Target { quantity, on, bound, measured, met } in &self.targets {
            let bound = match bound {
                Bound::AtLeast(least) => format!("≥ {least}"),
                Bound::AtMost(most) => format!("≤ {most}"),
            };
            let verdict = met.map_or("not measured", |met| if met { "met" } else { "**missed**" });
            table.row([quantity.clone(), on.clone(), bound, figure(*measured), verdict.into()]);
        }
        write!(f, "{}## Targets\n\n{table}", self.text)
    }
}

/// Three significant digits, or a dash.
pub(super) fn figure(value: impl Into<Option<f64>>) -> String {
    let digits = |value: f64| (2.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize;
    value.into().map_or_else(|| "–".into(), |value| format!("{value:.*}", digits(value)))
}

pub(super) fn megabytes(bytes: Option<u64>) -> String {
    figure(bytes.map(|bytes| bytes as f64 / 1e6))
}

pub(super) fn ratio(numerator: Option<f64>, denominator: Option<f64>) -> Option<f64> {
    Some(numerator? / denominator?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_is_met_only_when_measured_within_its_bound() {
        let mut report = Report::default();
        for measured in [Some(4.9), Some(5.1), Some(f64::NAN), None] {
            report.target("ratio", "open", Bound::AtLeast(5.0), measured);
            report.target("ratio", "open", Bound::AtMost(5.0), measured);
        }
        let met: Vec<_> = report.targets.iter().map(|target| target.met).collect();
        let (yes, no) = (Some(true), Some(false));
        assert_eq!(met, [no, yes, yes, no, no, no, None, None]);
    }

    #[test]
    fn figures_have_three_digits() {
        assert_eq!([0.012_34, 1.0, 45.67, 8912.3].map(figure), ["0.0123", "1.00", "45.7", "8912"]);
    }
}
