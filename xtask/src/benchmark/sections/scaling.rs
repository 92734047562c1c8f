//! How time and memory change with threads, nodes, variables and degree.

use std::time::Duration;

use anyhow::Result;
use serde_json::{Value, json};
use stochelm_chaos::term_count;
use stochelm_krylov::Method;

use crate::benchmark::Bench;
use crate::benchmark::measure::{Case, Request, Solved};
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Outcome, Runner, Trial, seconds};
use crate::benchmark::workload::{Name, Workload};

fn request(workload: Workload, method: Method) -> Request {
    Request::Solve(Case::Workload(workload), method.to_string())
}

pub(crate) fn threads(bench: &Bench, report: &mut Report) -> Result<()> {
    use Name::*;
    let mut counts = vec![1, 2, bench.runner.threads.max(2)];
    counts.dedup();
    let mut requests = Vec::new();
    for workload in bench.workloads(&[Open, Strong, Cavity, Large]) {
        requests.push((workload.name, "`auto`", request(workload, Method::Auto)));
        if workload.name == Open {
            requests.push((Open, "`cocg`", request(workload, Method::Cocg)));
        }
    }
    for name in bench.names(&[Muffler, Tissue, Cube]) {
        requests.push((name, "the whole job", Request::Job(bench.studies.file(name)?)));
    }

    report.write("## Threads");
    let mut table = Table::new(2, ["Problem", "What", "Threads", "Seconds", "Speed-up"]);
    for (name, what, request) in requests {
        let trials = counts.iter().map(|&count| {
            let trial =
                bench.runner.trial_on(count, format!("{name}, {what} on {count}"), &request)?;
            Ok(Trial { time_limit: Duration::MAX, ..trial })
        });
        let outcomes = bench.runner.time::<Value>(trials.collect::<Result<_>>()?)?;
        let speed_up = |outcome: &Outcome<Value>| ratio(outcomes[0].seconds(), outcome.seconds());
        for (count, outcome) in counts.iter().zip(&outcomes) {
            let labels = [name.to_string(), what.to_owned(), count.to_string()];
            table.row(labels.into_iter().chain([outcome.seconds(), speed_up(outcome)].map(figure)));
            let record =
                json!({ "workload": name, "what": what, "threads": count, "outcome": outcome });
            report.record("threads", record);
        }
        if what != "`cocg`" {
            report.target("One thread ÷ two", name, Bound::AtLeast(1.7), speed_up(&outcomes[1]));
        }
    }
    report.write(table);
    Ok(())
}

pub(crate) fn growth(bench: &Bench, report: &mut Report) -> Result<()> {
    let runner = &bench.runner;
    report.write("## Growth");
    report.write("`auto`, with one size of the problem changed at a time.");
    for open in bench.workloads(&[Name::Open]) {
        let meshes = [0.1_f64, 0.3, 1.0, 3.0, 10.0].map(|nodes| {
            let mut workload = open;
            workload.points = (open.points as f64 * nodes.sqrt()).ceil() as usize;
            workload
        });
        let times = series("nodes", &meshes, runner, report)?;
        let quantity = "Time at ten times the nodes ÷ time";
        report.target(quantity, open.name, Bound::AtMost(15.0), ratio(times[4], times[2]));

        let fields = [1, 2, 3, 4].map(|halves| {
            let mut workload = open;
            workload.variables = halves * open.variables / 2;
            workload
        });
        series("variables", &fields, runner, report)?;
    }
    for strong in bench.workloads(&[Name::Strong]) {
        series("degree", &[1, 2, 3, 4, 5].map(|degree| strong.at_degree(degree)), runner, report)?;
    }
    Ok(())
}

/// Writes one table, and returns its times.
fn series(
    size: &str,
    workloads: &[Workload],
    runner: &Runner,
    report: &mut Report,
) -> Result<Vec<Option<f64>>> {
    let sizes = |it: &Workload| {
        let terms = term_count(it.variables, it.degree).unwrap_or(usize::MAX);
        [it.points * it.points, it.variables, it.degree, terms]
    };
    let trials = workloads.iter().map(|&it| {
        runner.trial(format!("{}, J N Q P = {:?}", it.name, sizes(&it)), &request(it, Method::Auto))
    });
    let outcomes = runner.time::<Solved>(trials.collect::<Result<_>>()?)?;

    report.write(format!("### With the {size}, on `{}`", workloads[0].name));
    let mut table =
        Table::new(0, ["Nodes", "Variables", "Degree", "Terms", "Seconds", "Peak MB", "Rank"]);
    for (workload, outcome) in workloads.iter().zip(&outcomes) {
        let cells = match outcome.as_ref().map(|timing| &timing.median) {
            Ok(run) => vec![
                figure(seconds(outcome)),
                megabytes(run.peak_bytes),
                run.result.rank.to_string(),
            ],
            Err(reason) => vec![reason.clone()],
        };
        table.row(sizes(workload).map(|size| size.to_string()).into_iter().chain(cells));
        report.record("growth", json!({ "with": size, "workload": workload, "outcome": outcome }));
    }
    report.write(table);
    Ok(outcomes.iter().map(seconds).collect())
}
