//! The solvers of the Galerkin system, at equal true residual.

use anyhow::Result;
use serde_json::json;

use crate::benchmark::Bench;
use crate::benchmark::measure::{Request, Solved};
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Outcome, seconds};
use crate::benchmark::workload::Name;

/// Ours in low and in full rank, and then the paper's.
const SOLVERS: [&str; 4] = ["auto", "cocg", "lrbicg", "bicg"];

pub(crate) fn solvers(bench: &Bench, report: &mut Report) -> Result<()> {
    report.write("## Solvers of the Galerkin system");
    report.write("Seconds, and the peak MB in brackets.");
    let mut table = Table::new(1, ["Problem", "Rank"].into_iter().chain(SOLVERS));
    for workload in bench.workloads(&[Name::Open, Name::Strong, Name::Cavity]) {
        let trial = |solver: &str| {
            bench.runner.trial(
                format!("{}, {solver}", workload.name),
                &Request::Solve(workload, solver.into()),
            )
        };
        let outcomes =
            bench.runner.time::<Solved>(SOLVERS.into_iter().map(trial).collect::<Result<_>>()?)?;
        let cell = |outcome: &Outcome<Solved>| match outcome.median() {
            Ok(run) if run.result.converged => {
                format!("{} ({})", figure(run.seconds), megabytes(run.peak_bytes))
            }
            Ok(_) => "not converged".into(),
            Err(reason) => reason.into(),
        };
        let rank = outcomes[0].median().map_or(String::new(), |it| it.result.rank.to_string());
        table.row([workload.name.to_string(), rank].into_iter().chain(outcomes.iter().map(cell)));
        report.target(
            "cocg ÷ auto",
            workload.name,
            Bound::AtLeast(5.0),
            ratio(seconds(&outcomes[1]), seconds(&outcomes[0])),
        );
        report.record(
            "solvers",
            json!({ "workload": workload.name, "solvers": SOLVERS, "outcomes": outcomes }),
        );
    }
    report.write(table);
    Ok(())
}
