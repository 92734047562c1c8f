//! How the factor of a solid grows with its mesh.

use anyhow::Result;
use serde_json::json;

use crate::benchmark::Bench;
use crate::benchmark::measure::{Request, Size};
use crate::benchmark::report::{Report, Table, figure};
use crate::benchmark::study::cube;

/// The numbers of unknowns to which the sizes are continued.
const FAR: [f64; 2] = [3e6, 1e7];

pub(crate) fn sizing(bench: &Bench, report: &mut Report) -> Result<()> {
    report.write("## Sizing a large solid");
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
