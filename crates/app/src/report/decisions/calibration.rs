//! What `stochelm calibrate` finds.

use std::fmt;

use ndarray::{Array2, ArrayView1};
use serde::{Serialize, Serializer};
use stochelm_formats::json::Figure;
use stochelm_formats::{Result, csv};
use stochelm_problem::figures::{number, percent};

use super::calibration_plots;
use crate::input::Problem;
use crate::job::{JobOptions, Results, solve_keeping};
use crate::monitor::Monitor;
use crate::named::Named;
use crate::report::page::{Card, Page, Section, Standing};
use crate::report::pictures::Drawn;
use crate::report::quantity_tables::range_name;
use crate::report::terminal;

use crate::warning::Warning;

/// A weaker correlation is not worth a sentence.
const STRONG: f64 = 0.5;

/// The posterior of one parameter.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Estimate {
    pub(crate) mean: f64,
    pub(crate) std: f64,
    pub(crate) quantiles: Vec<f64>,
    pub(crate) prior_std: f64,
    pub(crate) determined: bool,
}

/// One measurement beside its prediction under the posterior.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Fit {
    pub(crate) quantity: String,
    pub(crate) at: Vec<f64>,
    pub(crate) real: Part,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) imaginary: Option<Part>,
    /// That of each value, as it was stated or found.
    pub(crate) noise: Vec<f64>,
    /// The root mean square of the residuals over the noise, if that was stated.
    pub(crate) misfit: Option<f64>,
    pub(crate) explained: bool,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Part {
    pub(crate) measured: Vec<f64>,
    pub(crate) mean: Vec<f64>,
    /// The quantiles at 5 % and 95 %, without the noise.
    pub(crate) band: Vec<[f64; 2]>,
}

/// A posterior, and what it says.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Fitted {
    pub(crate) posterior: Named<Estimate>,
    pub(crate) correlations: Named<Named<Figure>>,
    pub(crate) measurements: Vec<Fit>,
    #[serde(skip)]
    pub(crate) warnings: Vec<Warning>,
    /// The name of what the data are listed by.
    #[serde(skip)]
    pub(crate) axis: &'static str,
    /// Draws of the prior and of the posterior, with a column for each parameter.
    #[serde(skip)]
    pub(crate) prior: Array2<f64>,
    #[serde(skip)]
    pub(crate) samples: Array2<f64>,
}

impl Fitted {
    /// The columns of each pair of parameters with their correlation, from the strongest down.
    pub(super) fn pairs(&self) -> Vec<([usize; 2], f64)> {
        let of_row = |(i, (_, row)): (usize, (&str, &Named<Figure>))| {
            Vec::from_iter(row.iter().enumerate().skip(i).map(|(j, it)| ([i, j + 1], it.1.0)))
        };
        let mut pairs = Vec::from_iter(
            self.correlations.iter().enumerate().flat_map(of_row).filter(|it| it.1.is_finite()),
        );
        pairs.sort_by(|p, q| q.1.abs().total_cmp(&p.1.abs()));
        pairs
    }

    pub(super) fn name(&self, column: usize) -> &str {
        &self.posterior.0[column].0
    }
}

/// The posterior of a problem's parameters, and the predictions under it.
///
/// It serialises as `summary.json` does, and displays as the command's tables.
#[derive(Debug)]
pub struct Calibration {
    /// The problem solved under the posterior.
    pub results: Results,
    fitted: Fitted,
}

impl Calibration {
    /// Solves the `problem`, whose parameters have the posterior as their samples, and writes all files.
    pub(crate) fn conclude(
        fitted: Fitted,
        problem: &Problem,
        options: &JobOptions,
        monitor: &Monitor<'_>,
    ) -> Result<Self> {
        let mut results = solve_keeping(problem, options, monitor)?;
        super::warn(&mut results, &fitted.warnings, monitor);
        let found = Self { results, fitted };
        if let Some(folder) = &options.folder {
            let (table, pictures) = (("posterior.csv", found.table()), found.pictures()?);
            super::publish(folder, (problem, &found), Some(table), &pictures, || {
                found.page(&pictures)
            })?;
        }
        Ok(found)
    }

    /// The names of the parameters that were fitted, in file order.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = &str> {
        self.fitted.posterior.iter().map(|it| it.0)
    }

    /// The draws of a parameter from the posterior. Those of all parameters belong together, row by row.
    pub fn samples(&self, name: &str) -> Option<ArrayView1<'_, f64>> {
        self.parameters().position(|it| it == name).map(|column| self.fitted.samples.column(column))
    }

    /// What `report.html` holds.
    ///
    /// # Errors
    /// If a picture cannot be drawn.
    pub fn html(&self) -> Result<String> {
        Ok(self.page(&self.pictures()?)?.html())
    }

    fn pictures(&self) -> Result<Vec<Drawn>> {
        calibration_plots::all(&self.fitted, &self.results.subject.name())
    }

    /// The samples as CSV.
    fn table(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let rows = self
            .fitted
            .samples
            .outer_iter()
            .map(|row| row.iter().copied().map(csv::number).collect());
        csv::write(&mut bytes, self.parameters().map(csv::text).collect(), rows)
            .expect("memory takes any bytes");
        bytes
    }

    fn page(&self, pictures: &[Drawn]) -> Result<Page> {
        let card = |(name, it): (&str, &Estimate)| {
            let card = Card::new(name, format!("{} ± {}", beside(it.mean, it.std), number(it.std)));
            if it.determined {
                card
            } else {
                card.note("not determined by the data").standing(Standing::Doubtful)
            }
        };
        let verdict = match self.fitted.measurements.iter().all(|it| it.explained) {
            true => Card::new("The model", "explains the data").standing(Standing::Good),
            false => Card::new("The model", "misses the data").standing(Standing::Bad),
        };
        let section = Section::new("What the measurements say")
            .cards(self.fitted.posterior.iter().map(card).chain([verdict]))
            .table(self.parameter_rows())
            .text(self.correlation_sentence())
            .table(self.measurement_rows())
            .pictures(pictures)
            .text("The rest of this page is the prediction under this posterior.");
        Ok(self.results.page()?.led_by([section]))
    }

    fn parameter_rows(&self) -> Vec<Vec<String>> {
        let sampling = &self.results.summary.setting.sampling;
        let row = |(name, it): (&str, &Estimate)| {
            let range = sampling
                .outer_quantiles()
                .map(|ends| ends.map(|end| beside(it.quantiles[end], it.std)).join(" to "));
            let left = percent(it.std / it.prior_std)
                + if it.determined { "" } else { ", not determined" };
            vec![
                name.into(),
                beside(it.mean, it.std),
                number(it.std),
                range.unwrap_or_default(),
                left,
            ]
        };
        let header = [
            "parameter",
            "mean",
            "std",
            &range_name(sampling).unwrap_or_default(),
            "share of the prior's std",
        ]
        .map(String::from);
        [header.into()].into_iter().chain(self.fitted.posterior.iter().map(row)).collect()
    }

    fn measurement_rows(&self) -> Vec<Vec<String>> {
        let row = |it: &Fit| {
            let noise = number(it.noise.iter().sum::<f64>() / it.noise.len() as f64)
                + it.misfit.map_or(", as fitted", |_| "");
            let verdict = if it.explained { "explained" } else { "NOT explained" };
            vec![
                it.quantity.clone(),
                it.at.len().to_string(),
                noise,
                it.misfit.map(number).unwrap_or_default(),
                verdict.into(),
            ]
        };
        let header =
            ["measurement", "values", "noise", "residual / noise", "outcome"].map(String::from);
        [header.into()].into_iter().chain(self.fitted.measurements.iter().map(row)).collect()
    }

    /// It is empty if no correlation is strong.
    fn correlation_sentence(&self) -> String {
        let strong = self.fitted.pairs().into_iter().filter(|it| it.1.abs() >= STRONG).take(4);
        let each = Vec::from_iter(strong.map(|([i, j], it)| {
            format!("{} with {} ({it:.2})", self.fitted.name(i), self.fitted.name(j))
        }));
        if each.is_empty() { String::new() } else { format!("Correlated are {}.", each.join(", ")) }
    }
}

/// A value down to the second digit of its standard deviation.
fn beside(value: f64, std: f64) -> String {
    let digits = 2.0 + value.abs().log10().floor() - std.log10().floor();
    stochelm_problem::figures::rounded(
        value,
        if digits.is_finite() { digits.clamp(2.0, 12.0) as usize } else { 6 },
    )
}

impl AsRef<Results> for Calibration {
    fn as_ref(&self) -> &Results {
        &self.results
    }
}

impl Serialize for Calibration {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        super::Joined { own: &self.fitted, job: &self.results.summary }.serialize(serializer)
    }
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        terminal::columns(f, &self.parameter_rows())?;
        Some(self.correlation_sentence())
            .filter(|it| !it.is_empty())
            .map_or(Ok(()), |it| writeln!(f, "{it}"))?;
        writeln!(f)?;
        terminal::columns(f, &self.measurement_rows())?;
        write!(f, "\nUnder this posterior:\n\n{}", self.results.summary)
    }
}
