//! A solved system: its statistics and its files.

mod report;

use std::io::{self, Seek, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, arr0};
use num_complex::Complex64;
use serde_json::{Value, json};
use stochelm_chaos::Basis;
use stochelm_formats::matrix_market::write_dense;
use stochelm_formats::{Result, atomic, memory, npz};
use stochelm_krylov::Report;
use stochelm_lowrank::LowRank;
use stochelm_uq::{Goal, Outcome};

use super::output::Label;
use super::statistics::Statistics;
use super::{FORMAT, SystemFile};
use crate::checks::budget;
use crate::report::plots;
use crate::store::folder::{Draft, OutputFile, remove_runs};
use crate::warning::Warning;

/// The solution of a [`SystemFile`], with the statistics of its output.
///
/// It displays as short tables, and the alternate form `{:#}` adds the solver's own figures.
#[derive(Clone, Debug)]
pub struct SystemRun {
    /// The name of the file, and its text.
    name: String,
    text: String,
    solution: LowRank,
    /// The coefficients of the output, unless they are those of the solution.
    output: Option<LowRank>,
    basis: Option<Basis>,
    report: Report,
    field: Statistics,
    probes: Statistics,
    labels: Vec<Label>,
    wavenumber: Option<f64>,
    degree: Option<usize>,
    /// The samples behind the statistics and the error of their variance, if they were sampled.
    sampled: Option<(usize, f64)>,
    warnings: Vec<Warning>,
    /// With the factorisation.
    solve_time: Duration,
    total_time: Duration,
}

impl SystemRun {
    pub(super) fn new(
        system: &SystemFile,
        solution: LowRank,
        report: Report,
        start: Instant,
    ) -> Result<Self> {
        let solve_time = start.elapsed();
        let (chaos, output) = (system.chaos.as_ref(), &system.output);
        let rows = output.field.as_ref().map_or(solution.shape().0, |map| map.rows());
        let numbers = solution.rank() + 4 + chaos.map_or(0, |chaos| chaos.variables);
        let bytes = size_of::<Complex64>() as u64 * rows as u64 * numbers as u64;
        memory::ensure_room(&system.file, "the output", bytes)?;

        let mapped = output.field.as_ref().map(|map| map.apply(&solution)).transpose()?;
        let field = mapped.as_ref().unwrap_or(&solution);
        // The square of the solver's error in one row, taken as thrice the residual.
        let floor = ((3.0 * report.residual).max(1e-14) * field.norm()).powi(2) / rows as f64;
        let probes = Statistics::new(&output.probes.apply(field)?, chaos, floor)?;
        let field = Statistics::new(field, chaos, floor)?;
        Ok(Self {
            name: name(system),
            text: system.text.clone(),
            solution,
            output: mapped,
            basis: chaos.and_then(|chaos| chaos.basis.clone()),
            report,
            field,
            probes,
            labels: output.labels.clone(),
            wavenumber: system.wavenumber,
            degree: chaos.map(|chaos| chaos.degree()),
            sampled: None,
            warnings: notices(system).collect(),
            solve_time,
            total_time: system.reading_time + start.elapsed(),
        })
    }

    pub(super) fn sampled(
        system: &SystemFile,
        outcome: Outcome,
        goal: &Goal,
        start: Instant,
    ) -> Self {
        let (solve_time, surrogate, (field, probes)) =
            (start.elapsed(), &outcome.surrogate, system.output.sums());
        let mapped = field.map(|sums| surrogate.sums(&sums));
        Self {
            name: name(system),
            text: system.text.clone(),
            solution: surrogate.field().coefficients.clone(),
            field: Statistics::sampled(surrogate, mapped.as_ref().unwrap_or(surrogate.field())),
            probes: Statistics::sampled(surrogate, &surrogate.sums(&probes)),
            output: mapped.map(|rows| rows.coefficients),
            basis: None,
            labels: system.output.labels.clone(),
            wavenumber: system.wavenumber,
            degree: None,
            sampled: surrogate.sample_count().map(|samples| (samples, outcome.budget.variance())),
            warnings: notices(system)
                .chain(budget::warnings(&outcome, "this system", goal.tolerance))
                .collect(),
            report: outcome.report,
            solve_time,
            total_time: system.reading_time + start.elapsed(),
        }
    }

    /// The reasons to doubt the result.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// X, with a row for each unknown and a column for each chaos term. If it was sampled, the columns belong
    /// to other orthonormal functions, the constant first.
    pub fn solution(&self) -> &LowRank {
        &self.solution
    }

    /// The chaos coefficients of the output y, with a row for each of its rows.
    pub fn output(&self) -> &LowRank {
        self.output.as_ref().unwrap_or(&self.solution)
    }

    /// The polynomials of the columns, if `[chaos]` states them by `distributions` and `degree`,
    /// and the system was not sampled.
    pub fn basis(&self) -> Option<&Basis> {
        self.basis.as_ref()
    }

    /// What the solver did.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Whether the true residual is within the tolerance.
    pub fn converged(&self) -> bool {
        self.report.converged()
    }

    /// The mean of each row of the output, which by default is each unknown.
    pub fn mean(&self) -> ArrayView1<'_, Complex64> {
        self.field.mean.view()
    }

    /// E|y − E y|² for each row of the output.
    pub fn variance(&self) -> ArrayView1<'_, f64> {
        self.field.variance.view()
    }

    /// With `[chaos]`, the first and the total Sobol indices, as rows of the output × variables.
    /// They are NaN where the variance is within the solver's error.
    pub fn sobol(&self) -> Option<[ArrayView2<'_, f64>; 2]> {
        self.field.sobol.as_ref().map(|indices| indices.each_ref().map(|it| it.view()))
    }

    /// What `report.html` holds.
    pub fn html(&self) -> String {
        self.page().html()
    }

    /// Writes `report.html`, `summary.json`, `mean.mtx`, `variance.mtx`, `factors.npz` and `convergence.png`.
    ///
    /// # Errors
    /// If a file cannot be written. Earlier results in the folder are then left as they were.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<()> {
        let folder = folder.as_ref();
        atomic::ensure_writable(folder)?;
        let (mean, variance) = (self.mean(), self.variance());
        let caption = if self.converged() { "system" } else { "system; NOT CONVERGED" };
        let page = self.page();
        let files = vec![
            page.file(),
            OutputFile::new("mean.mtx", |out| write_dense(out, mean.insert_axis(Axis(1)))),
            OutputFile::new("variance.mtx", |out| write_dense(out, variance.insert_axis(Axis(1)))),
            OutputFile::new("factors.npz", |out| self.write_npz(out)),
            OutputFile::picture("convergence.png", || {
                plots::convergence(&self.report, self.report.method.name(), caption)
            }),
        ];
        let mut draft = Draft::new(folder, false)?;
        draft.add(files)?;
        draft.publish(&self.summary())?;
        remove_runs(folder, 0)
    }

    fn write_npz(&self, out: impl Write + Seek) -> io::Result<()> {
        let mut npz = npz::Writer::new(out);
        npz.add("format", &arr0(FORMAT as i64))?;
        npz.add("left", &self.solution.left())?;
        npz.add("right", &self.solution.right())?;
        npz.add("mean", &self.field.mean)?;
        npz.add("variance", &self.field.variance)?;
        if let Some([first, total]) = &self.field.sobol {
            npz.add("sobol_first", first)?;
            npz.add("sobol_total", total)?;
        }
        npz.finish()
    }

    /// What `summary.json` holds.
    pub fn summary(&self) -> Value {
        let (report, (unknowns, chaos_terms)) = (&self.report, self.solution.shape());

        let run = json!({
            "wavenumber": self.wavenumber,
            "method": report.method.name(),
            "converged": report.converged(),
            "stop": report.stop.to_string(),
            "residual": report.residual,
            "iterations": report.iterations,
            "rank": self.solution.rank(),
            "unknowns": unknowns,
            "chaos_terms": chaos_terms,
            "degree": self.degree,
            "samples": self.sampled.map(|it| it.0),
            "variance_error": self.sampled.map(|it| it.1),
            "seconds": {
                "total": self.total_time.as_secs_f64(),
                "solve": self.solve_time.as_secs_f64(),
            },
            "max_abs_mean": self.max_abs_mean(),
            "max_variance": self.max_variance(),
            "probes": Value::from_iter((0..self.labels.len()).map(|probe| self.probe(probe))),
        });
        json!({
            "format": 1,
            "random_fields": [],
            "warnings": self.warnings,
            "runs": [run],
        })
    }

    /// JSON has no NaN, so an undefined index becomes `null`.
    fn probe(&self, probe: usize) -> Value {
        let Statistics { mean, variance, sobol } = &self.probes;
        let row = |indices: &Array2<f64>| indices.row(probe).to_vec();
        json!({
            "name": self.labels[probe].name,
            "at": self.labels[probe].at,
            "mean": [mean[probe].re, mean[probe].im],
            "variance": variance[probe],
            "sobol_first": sobol.as_ref().map(|[first, _]| row(first)),
            "sobol_total": sobol.as_ref().map(|[_, total]| row(total)),
        })
    }

    fn max_abs_mean(&self) -> f64 {
        self.field.mean.fold(0.0, |greatest, mean| mean.norm().max(greatest))
    }

    fn max_variance(&self) -> f64 {
        self.field.variance.fold(0.0, |greatest, variance| variance.max(greatest))
    }
}

fn notices(system: &SystemFile) -> impl Iterator<Item = Warning> {
    system.notices.iter().map(|notice| Warning::new("matrix-file", notice.clone()))
}

fn name(system: &SystemFile) -> String {
    system.file.file().file_name().map_or("The system".into(), |it| it.to_string_lossy().into())
}
