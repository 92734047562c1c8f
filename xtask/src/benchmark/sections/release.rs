//! Whole jobs beside those of an earlier release, and the cost of one more variable.

use std::path::Path;

use anyhow::Result;
use serde_json::json;

use crate::benchmark::measure::Request;
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Outcome, Trial};
use crate::benchmark::workload::Name::{self, *};
use crate::benchmark::{Bench, bands};

/// Each workload, with the least ratio of the earlier time to ours.
const WORKLOADS: [(Name, f64); 11] = [
    (Muffler, 4.0),
    (Room, 4.0),
    (Splitter, 6.0),
    (Segments, 10.0),
    (Bore, 10.0),
    (Open, 1.0),
    (Large, 1.0),
    (Huge, 1.0),
    (Cube, 1.0),
    (Tissue, 1.0),
    (TissueRough, 1.0),
];

pub(crate) fn release(bench: &Bench, report: &mut Report) -> Result<()> {
    let [earlier, current] = &bench.arguments.programs[..] else { return Ok(()) };
    report.write("## Beside an earlier release");
    let header = ["Problem", "Earlier, s", "Now, s", "Earlier ÷ now", "Earlier, MB", "Now, MB"];
    let mut table = Table::new(1, header);
    for (name, least) in WORKLOADS.into_iter().filter(|it| !bench.names(&[it.0]).is_empty()) {
        let file = bench.studies.file(name)?;
        let trial = |program: &Path| {
            let request = Request::Program { program: program.into(), file: file.clone() };
            let trial = bench.runner.trial(format!("{name}, {}", program.display()), &request)?;
            anyhow::Ok(Trial { time_limit: std::time::Duration::MAX, ..trial })
        };
        let both: Vec<Outcome<()>> = bench.runner.time(vec![trial(earlier)?, trial(current)?])?;
        let [before, now] = [0, 1].map(|it| both[it].seconds());
        let peaks = [0, 1].map(|it| both[it].median().ok()?.peak_bytes);
        let times = [before, now, ratio(before, now)].map(figure);
        table.row([name.to_string()].into_iter().chain(times).chain(peaks.map(megabytes)));
        report.record("release", json!({ "workload": name, "outcomes": both }));
        report.target("Earlier time ÷ ours", name, Bound::AtLeast(least), ratio(before, now));
        let [before, now] = peaks.map(|it| Some(it? as f64));
        report.target("Our memory ÷ the earlier", name, Bound::AtMost(1.0), ratio(now, before));
    }
    report.write(table);
    Ok(())
}

pub(crate) fn variables(bench: &Bench, report: &mut Report) -> Result<()> {
    if bench.names(&[Segments]).is_empty() {
        return Ok(());
    }
    report.write("## One more variable");
    let quick = bench.arguments.quick;
    let counts: &[usize] =
        if quick { &[1, 2] } else { &[1, 2, 3, 4, 5, 6, 8, 12, 13, 24, 25, 49, 50] };
    let (mut table, mut times) = (Table::new(1, ["Variables", "Seconds"]), Vec::new());
    for &count in counts {
        let text = bands::segments(counts[counts.len() - 1], count, quick);
        let file = bench.studies.save("variables", &text)?;
        let outcome = bench.job(format!("{count} variables"), &file)?;
        table.row([count.to_string(), figure(outcome.seconds())]);
        report.record("variables", json!({ "count": count, "outcome": outcome }));
        times.push((count, outcome.seconds()));
    }
    let neighbours = times.windows(2).filter(|pair| pair[1].0 == pair[0].0 + 1);
    let steps: Option<Vec<_>> = neighbours.map(|pair| ratio(pair[1].1, pair[0].1)).collect();
    let largest = steps.and_then(|all| all.into_iter().reduce(f64::max));
    report.target("Time with one more variable ÷ time", Segments, Bound::AtMost(2.0), largest);
    report.write(table);
    Ok(())
}
