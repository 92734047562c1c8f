//! One solve on several ranks, and how a solid's factor grows.

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::benchmark::Bench;
use crate::benchmark::factoring::Size;
use crate::benchmark::measure::Request;
use crate::benchmark::peers::mpirun;
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Outcome, Trial};
use crate::benchmark::study::cube;
use crate::benchmark::whole::{Digest, take_largest_peak};
use crate::benchmark::workload::Name::Cube;

const COMPRESSION: f64 = 1e-6;
/// The unknowns to which the growth is extrapolated.
const FAR: [f64; 2] = [3e6, 1e7];

pub(crate) fn ranks(bench: &Bench, report: &mut Report) -> Result<()> {
    for name in bench.names(&[Cube]) {
        report.write("## Ranks");
        if cfg!(feature = "mumps") {
            memory(bench, report)?;
        } else {
            report.write("`--factor mumps` is measured only with the feature `mumps`.");
        }
        report.write(format!("### The factor of `{name}` on finer meshes"));
        growth(bench, report)?;
    }
    Ok(())
}

fn memory(bench: &Bench, report: &mut Report) -> Result<()> {
    let file = bench.studies.file(Cube)?;
    let header =
        ["Ranks", "Compression", "Seconds", "First rank MB", "Largest other MB", "Variance"];
    let (mut table, mut largest) = (Table::new(2, header), Vec::new());
    for (ranks, compression) in [(1, None), (4, None), (4, Some(COMPRESSION))] {
        let request = serde_json::to_string(&Request::SpreadJob(file.clone(), compression))?;
        let mut command = mpirun(ranks);
        command.arg(std::env::current_exe()?).args(["benchmark", "--measure", &request]);
        let compression = compression.map_or("none".to_owned(), |it| format!("{it:e}"));
        let label = format!("cube on {ranks} ranks, compression {compression}");
        let outcome: Outcome<Digest> =
            bench.runner.once(Trial { label, command, time_limit: Duration::MAX })?;
        let other = take_largest_peak(&file)?;
        let cells = match outcome.median() {
            Ok(run) => {
                let variance = format!("{:.5e}", run.result.figures[0]);
                vec![figure(run.seconds), megabytes(run.peak_bytes), megabytes(other), variance]
            }
            Err(reason) => vec![reason.to_owned()],
        };
        table.row([ranks.to_string(), compression.clone()].into_iter().chain(cells));
        largest.push(
            outcome.median().ok().and_then(|run| run.peak_bytes.max(other)).map(|it| it as f64),
        );
        let record = json!({ "ranks": ranks, "compression": compression, "first": outcome, "other_bytes": other });
        report.record("ranks", record);
    }
    report.write(
        "The whole job of `cube` with `--factor mumps`. All ranks share this machine's cores.",
    );
    report.write(table);
    let quantity = "Largest rank's memory with four ranks ÷ with one";
    report.target(quantity, Cube, Bound::AtMost(0.6), ratio(largest[1], largest[0]));
    Ok(())
}

fn growth(bench: &Bench, report: &mut Report) -> Result<()> {
    let mut sizes: Vec<Size> = Vec::new();
    for quarters in [2, 4, 6] {
        let cells = bench.studies.cube_cells() * quarters / 4;
        let request = Request::Analysis(bench.studies.save("finer", &cube(cells))?);
        let outcome = bench.runner.time_once(format!("cube of {cells}³ cells"), &request)?;
        report.record("sizes", json!({ "cells": cells, "outcome": outcome }));
        sizes.extend(outcome.map(|timing| timing.median.result));
    }
    let figures = |it: &Size| [it.factor_bytes / 1e9, it.peak_bytes / 1e9, it.operations / 1e12];
    let mut table = Table::new(0, ["Unknowns", "Factor GB", "Peak GB", "10¹² operations"]);
    for size in &sizes {
        table.row([size.unknowns].into_iter().chain(figures(size)).map(figure));
    }
    if let [.., coarse, fine] = &sizes[..] {
        let exponent = |(a, b): (f64, f64)| (b / a).ln() / (fine.unknowns / coarse.unknowns).ln();
        let exponents: Vec<_> =
            figures(coarse).into_iter().zip(figures(fine)).map(exponent).collect();
        for unknowns in FAR {
            let grown =
                |(value, &exponent): (f64, &f64)| value * (unknowns / fine.unknowns).powf(exponent);
            let cells = figures(fine).into_iter().zip(&exponents).map(grown);
            table.row(
                [figure(unknowns)].into_iter().chain(cells.map(|it| format!("≈ {}", figure(it)))),
            );
        }
        table.row(["Exponent".to_owned()].into_iter().chain(exponents.into_iter().map(figure)));
    }
    report.write(
        "These come from the analysis alone. Rows marked ≈ continue the last two by a power.",
    );
    report.write(table);
    Ok(())
}
