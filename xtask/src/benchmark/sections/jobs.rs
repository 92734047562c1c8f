//! Whole jobs, and what a second thread gains.

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::benchmark::Bench;
use crate::benchmark::measure::Request;
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Trial};
use crate::benchmark::whole::Digest;
use crate::benchmark::workload::Name::*;

pub(crate) fn jobs(bench: &Bench, report: &mut Report) -> Result<()> {
    report.write("## Whole jobs");
    let mut table = Table::new(
        1,
        [
            "Problem",
            "Unknowns",
            "Seconds",
            "Peak MB",
            "Seconds on sparse factors",
            "One thread ÷ all",
        ],
    );
    for name in bench.names(&[
        Muffler,
        Room,
        Splitter,
        Segments,
        Bore,
        Tissue,
        TissueRough,
        Open,
        Large,
        Huge,
        Cube,
        Hall,
    ]) {
        let request = Request::Job(bench.studies.file(name)?);
        let threads = [bench.runner.threads]
            .into_iter()
            .chain([Muffler, Room, Tissue, Open, Large].contains(&name).then_some(1));
        let trial = |count| {
            Ok(Trial {
                time_limit: Duration::MAX,
                ..bench.runner.trial_on(count, format!("{name} on {count}"), &request)?
            })
        };
        let outcomes = bench.runner.time::<Digest>(threads.map(trial).collect::<Result<_>>()?)?;
        let gain = outcomes.get(1).map(|it| ratio(it.seconds(), outcomes[0].seconds()));
        let cells = match outcomes[0].median() {
            Ok(run) => vec![
                figure(run.result.unknowns),
                figure(run.seconds),
                megabytes(run.peak_bytes),
                figure(run.result.sparse.seconds),
                figure(gain.flatten()),
            ],
            Err(reason) => vec![reason.to_owned()],
        };
        table.row([name.to_string()].into_iter().chain(cells));
        report.record("jobs", json!({ "workload": name, "outcomes": outcomes }));
        let run = outcomes[0].median().ok();
        if [Muffler, Room].contains(&name) {
            let share = run.map(|it| it.seconds / it.result.sparse.seconds);
            report.target(
                "The job ÷ its factorisations and sparse solves",
                name,
                Bound::AtMost(2.0),
                share,
            );
        } else if name == Hall {
            let share = run.map(|it| it.seconds / it.result.sparse.factorisation);
            report.target("The job ÷ one factorisation", name, Bound::AtMost(5.0), share);
            let peak = run.and_then(|it| it.peak_bytes).map(|it| it as f64 / f64::from(1 << 30));
            report.target("Peak GiB", name, Bound::AtMost(16.0), peak);
        }
        if let Some(gain) = gain.filter(|_| bench.runner.threads == 2) {
            report.target("One thread ÷ two", name, Bound::AtLeast(1.7), gain);
        }
    }
    report.write(table);
    Ok(())
}
