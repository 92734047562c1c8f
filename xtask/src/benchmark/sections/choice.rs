//! Whether `auto` picks the better way to the statistics, and is right where a chaos is not.

use anyhow::{Result, anyhow};
use ndarray::Array1;
use serde_json::json;

use crate::benchmark::Bench;
use crate::benchmark::measure::{Estimate, Request};
use crate::benchmark::report::{Bound, Report, Table, figure, ratio};
use crate::benchmark::runner::Measurement;
use crate::benchmark::sampling::{Design, Sampler, Sequence, field_error};
use crate::benchmark::whole::Digest;
use crate::benchmark::workload::Name::*;
use crate::benchmark::workload::Workload;

const METHODS: [&str; 3] = ["auto", "chaos", "sampling"];
/// Direct sampling takes so many scrambles of so many of Sobol's points.
const REPLICATES: u32 = 4;
const POINTS: usize = 512;

pub(crate) fn choice(bench: &Bench, report: &mut Report) -> Result<()> {
    report.write("## The choice of a method");
    report.write(
        "Seconds of the whole job with the degree left open, for each `[statistics] method`. A \
         method that misses the tolerance does not count.",
    );
    let mut table = Table::new(2, ["Problem", "auto takes"].into_iter().chain(METHODS));
    for name in bench.names(&[Open, Strong, Cavity, Large, Muffler, Tissue, TissueRough, Cube]) {
        let text = bench.studies.text(name, false)?;
        let trials = METHODS.map(|method| {
            let text = format!("statistics.method = '{method}'\n{text}");
            let request = Request::Job(bench.studies.save(method, &text)?);
            bench.runner.trial(format!("{name}, {method}"), &request)
        });
        let outcomes = bench.runner.time::<Digest>(trials.into_iter().collect::<Result<_>>()?)?;
        let tolerance = if matches!(name, Tissue | TissueRough) { 0.03 } else { 0.01 };
        let runs = outcomes.iter().map(|it| match it.median() {
            Ok(run) if run.result.variance_error <= tolerance => Ok(run.seconds),
            Ok(run) => Err(format!("{} % off", figure(100.0 * run.result.variance_error))),
            Err(reason) if reason.starts_with("stopped") => Err(reason.to_owned()),
            Err(_) => Err("fails".to_owned()),
        });
        let runs: Vec<_> = runs.collect();
        let taken = outcomes[0].median().map_or("", |run| &run.result.method);
        let cells = runs.iter().map(|run| run.clone().map_or_else(|reason| reason, figure));
        table.row([name.to_string(), taken.to_owned()].into_iter().chain(cells));
        report.record("choice", json!({ "workload": name, "outcomes": outcomes }));
        let best = runs.iter().flatten().copied().reduce(f64::min);
        let slowdown = ratio(runs[0].clone().ok(), best);
        report.target("auto ÷ best way to the statistics", name, Bound::AtMost(1.5), slowdown);
    }
    report.write(table);
    for cavity in bench.workloads(&[Cavity]) {
        against_direct_sampling(cavity, bench, report)?;
    }
    Ok(())
}

fn against_direct_sampling(workload: Workload, bench: &Bench, report: &mut Report) -> Result<()> {
    let variance = |label: &str, request| {
        let outcome =
            bench.runner.time_once::<Estimate>(format!("{}, {label}", workload.name), &request)?;
        let run = outcome.map_err(|reason| anyhow!("{label}: {reason}"))?.median;
        anyhow::Ok(Array1::from(run.result.variance))
    };
    let ours = variance("degree left open", Request::Chosen(workload, 0.01, None))?;
    let replicate = |seed| {
        let design = Design::Samples { sequence: Sequence::Sobol, count: POINTS, seed };
        variance("direct sampling", Request::Sample(workload, design, Sampler::Refactoring))
    };
    let replicates: Vec<_> = (0..REPLICATES).map(replicate).collect::<Result<_>>()?;
    let count = f64::from(REPLICATES);
    let direct = replicates.iter().fold(Array1::zeros(ours.len()), |sum, it| sum + it / count);
    let areas = workload.areas()?;
    let scatter: f64 = replicates.iter().map(|it| field_error(it, &direct, &areas).powi(2)).sum();
    let (distance, own) =
        (field_error(&ours, &direct, &areas), (scatter / (count * (count - 1.0))).sqrt());
    report.write(format!(
        "With its degree left open, the variance field of `{}` is {} % from that of {} direct \
         samples, whose own standard error is {} %.",
        workload.name,
        figure(100.0 * distance),
        POINTS * REPLICATES as usize,
        figure(100.0 * own)
    ));
    let most = Bound::AtMost(((1.0 + 200.0 * own) * 100.0).round() / 100.0);
    report.target("% from direct sampling", workload.name, most, Some(100.0 * distance));
    Ok(())
}
