//! `cargo xtask reproduce-tables`: the experiments of Kaya and Freitag (arXiv:2302.08393).

mod figures;
mod measure;
mod published;
mod system;
mod tables;
#[cfg(test)]
mod tests;
mod theory;

use std::fs;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use indicatif::{ProgressBar, ProgressStyle};

use crate::files::write;
use measure::{Measurement, TOLERANCE};
pub(crate) use published::{ROWS, Row};
pub(crate) use system::{Problem, Set};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Runs only this table, without the figures and Section 3.
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=4))]
    table: Option<u8>,
    /// Runs only this set of parameters.
    #[arg(long, ignore_case = true)]
    set: Option<Set>,
    /// Runs only the smallest row, without the figures and Section 3.
    #[arg(long)]
    smallest: bool,
    /// Runs only the figures and Section 3.
    #[arg(long, conflicts_with_all = ["table", "set", "smallest"])]
    figures: bool,
    /// Where tables.md, tables.json, theory.md and the pictures go.
    #[arg(long, value_name = "DIR", default_value = "target/paper")]
    out: PathBuf,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let out = &arguments.out;
    fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
    let mut measurements = Vec::new();
    if !arguments.figures {
        measurements = measure_rows(arguments)?;
        println!("{}", tables::markdown(&measurements));
    }
    if arguments.table.is_none() && !arguments.smallest {
        figures::mesh(&out.join("paper-mesh.png"))?;
        let theory = theory::run(out)?;
        write(&out.join("theory.md"), &theory)?;
        println!("{theory}");
    }
    eprintln!("The results are in {}", out.display());
    let failed = |row: &&Measurement| !(row.lrbicg.converged && row.bicg.converged);
    if let Some(Measurement { problem, set, .. }) = measurements.iter().find(failed) {
        bail!("{problem} in the {set} set did not reach a residual of {TOLERANCE:e}");
    }
    Ok(())
}

/// Measures each row in each set. The files are rewritten after each, so a stopped run keeps them.
fn measure_rows(arguments: &Arguments) -> Result<Vec<Measurement>> {
    let rows = ROWS.iter().filter(|row| arguments.table.is_none_or(|table| row.table == table));
    let rows = rows.take(if arguments.smallest { 1 } else { ROWS.len() });
    let pairs = rows.flat_map(|row| Set::ALL.map(|set| (row, set)));
    let pairs: Vec<_> = pairs.filter(|&(_, set)| arguments.set.is_none_or(|s| s == set)).collect();

    let mut measurements = Vec::new();
    for (index, &(row, set)) in pairs.iter().enumerate() {
        let label =
            format!("[{}/{}] Table {}, {}, {set}", index + 1, pairs.len(), row.table, row.problem);
        let progress =
            ProgressBar::no_length().with_style(ProgressStyle::with_template("{prefix}: {msg}")?);
        let (progress, start) = (progress.with_prefix(label.clone()), Instant::now());
        measurements.push(measure::measure(row, set, &progress).with_context(|| label.clone())?);
        progress.finish_and_clear();
        eprintln!("{label}: {:.1?}", start.elapsed());
        write(
            &arguments.out.join("tables.json"),
            serde_json::to_string_pretty(&measurements)? + "\n",
        )?;
        write(&arguments.out.join("tables.md"), tables::markdown(&measurements))?;
    }
    Ok(measurements)
}
