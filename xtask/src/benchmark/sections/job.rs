//! The whole job, and how its time divides.

use anyhow::Result;
use serde_json::json;

use crate::benchmark::Arguments;
use crate::benchmark::measure::{Request, Stages};
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes};
use crate::benchmark::runner::Runner;
use crate::benchmark::workload::Name;

pub(crate) fn job(arguments: &Arguments, runner: &Runner, report: &mut Report) -> Result<()> {
    let workloads = arguments.workloads(&[Name::Open, Name::Strong, Name::Cavity, Name::Large]);
    let trials = workloads
        .iter()
        .map(|&it| runner.trial(format!("{}, whole job", it.name), &Request::Job(it)));
    let outcomes = runner.time::<Stages>(trials.collect::<Result<_>>()?)?;

    report.write("## The whole job");
    report.write(
        "Seconds of `stochelm solve` with all its output. The rest is mostly the estimate of the \
         variance's error.",
    );
    let mut table = Table::new(
        1,
        ["Problem", "Total", "Mesh", "KL", "Assembly", "Solve", "Output", "Rest", "Peak MB"],
    );
    for (workload, outcome) in workloads.iter().zip(&outcomes) {
        let (name, run) = (workload.name, outcome.as_ref().map(|timing| &timing.median));
        let cells = match run {
            Ok(run) => {
                let Stages { mesh, kl, assembly, solve, output } = run.result;
                let rest = run.seconds - (mesh + kl + assembly + solve + output);
                let times = [run.seconds, mesh, kl, assembly, solve, output, rest];
                times.map(figure).into_iter().chain([megabytes(run.peak_bytes)]).collect()
            }
            Err(reason) => vec![reason.clone()],
        };
        table.row([name.to_string()].into_iter().chain(cells));
        report.record("job", json!({ "workload": workload, "outcome": outcome }));

        let peak = run.ok().and_then(|run| run.peak_bytes).map(|bytes| bytes as f64);
        let stages = run.ok().map(|run| &run.result);
        let (quantity, most, measured) = match name {
            Name::Open => ("Peak MB of the whole job", 500.0, peak.map(|bytes| bytes / 1e6)),
            Name::Large => {
                ("Peak GiB of the whole job", 2.0, peak.map(|bytes| bytes / 1024f64.powi(3)))
            }
            Name::Cavity => {
                let share = stages.map(|it| (it.mesh + it.kl + it.assembly + it.output) / it.solve);
                ("Meshing, KL, assembly and output ÷ solve", 1.0, share)
            }
            _ => continue,
        };
        report.target(quantity, name, Bound::AtMost(most), measured);
    }
    report.write(table);
    Ok(())
}
