//! Every method of ours, SciPy and the limit, at equal true residual.

use anyhow::Result;
use serde::Serialize;
use serde_json::json;
use stochelm_krylov::Method;

use crate::benchmark::measure::{Case, Request, Solved, options};
use crate::benchmark::peers::Peers;
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Outcome, Runner, seconds};
use crate::benchmark::workload::{Name, TOLERANCE};
use crate::benchmark::{Bench, selects};
use crate::reproduce::ROWS;

const SCIPY: &str = "SciPy";
const ONE_CORE: &str = "auto on one core";

/// All that was measured on one system.
#[derive(Serialize)]
struct Comparison {
    name: Name,
    label: String,
    shape: (usize, usize),
    solvers: Vec<(&'static str, Outcome<Solved>)>,
    /// The number of sparse solves, and their time with the factorisation's.
    limit: Option<(usize, Outcome<()>)>,
}

pub(crate) fn methods(bench: &Bench, report: &mut Report) -> Result<()> {
    let Bench { arguments, runner, peers, .. } = bench;
    let workloads = bench.workloads(&[Name::Open, Name::Strong, Name::Cavity, Name::Large]);
    let mut cases: Vec<_> =
        workloads.iter().map(|&it| (it.name.to_string(), Case::Workload(it))).collect();
    if selects(&arguments.workload, Name::Tables) {
        let tables = if arguments.quick { 3..=3 } else { 2..=4 };
        let rows = ROWS.iter().enumerate().filter(|(_, row)| tables.contains(&row.table));
        cases.extend(rows.map(|(number, row)| {
            let c = row.problem.wavenumber_over_pi;
            (format!("Table {}, c = {c}π", row.table), Case::Paper(number))
        }));
    }
    let wanted = |&method: &Method| method == Method::Auto || selects(&arguments.method, method);
    let methods: Vec<_> = Method::ALL.iter().copied().filter(wanted).collect();
    let compare = |(label, case)| Comparison::measure(label, case, &methods, runner, *peers);
    let comparisons: Vec<_> = cases.into_iter().map(compare).collect::<Result<_>>()?;

    report.write("## Methods");
    report.write(
        "Seconds. SciPy is full-rank COCG with `splu` of K₀, on one thread like its sparse kernels. \
         The limit is one factorisation and as many sparse solves as the solution's rank.",
    );
    let solvers: Vec<_> =
        methods.iter().map(|method| method.name()).chain([ONE_CORE, SCIPY]).collect();
    let mut overview = Table::new(1, [&["Problem"], &solvers[..], &["Limit"]].concat());
    for comparison in &comparisons {
        let times = solvers.iter().map(|solver| comparison.seconds(solver));
        let times = times.chain([comparison.limit_seconds()]).map(figure);
        overview.row([comparison.label.clone()].into_iter().chain(times));
    }
    report.write(overview);
    for comparison in &comparisons {
        let Comparison { label, shape: (rows, columns), .. } = comparison;
        report.write(format!("### {label}: {rows} × {columns}"));
        report.write(comparison.table());
        report.record("methods", json!(comparison));
    }
    targets(&comparisons, report);
    Ok(())
}

fn targets(comparisons: &[Comparison], report: &mut Report) {
    let ratios = [
        (SCIPY, ONE_CORE, Name::Open, 30.0),
        (SCIPY, ONE_CORE, Name::Strong, 30.0),
        ("cocg", "auto", Name::Open, 5.0),
        ("cocg", "auto", Name::Cavity, 5.0),
        (SCIPY, "auto", Name::Tables, 15.0),
        ("bicg", "lrbicg", Name::Open, 2.0),
    ];
    for (slow, fast, name, least) in ratios {
        let chosen: Vec<_> = comparisons.iter().filter(|it| it.name == name).collect();
        let total = |solver| chosen.iter().map(|it| it.seconds(solver)).sum::<Option<f64>>();
        if !chosen.is_empty() {
            let measured = ratio(total(slow), total(fast));
            report.target(&format!("{slow} ÷ {fast}"), name, Bound::AtLeast(least), measured);
        }
    }
    for comparison in comparisons {
        let fixed = Method::ALL.iter().copied().filter(|&method| method != Method::Auto);
        let best = fixed.filter_map(|method| comparison.seconds(method.name())).reduce(f64::min);
        let measured = ratio(comparison.seconds("auto"), best);
        report.target("auto ÷ best fixed method", &comparison.label, Bound::AtMost(1.2), measured);
        if matches!(comparison.name, Name::Open | Name::Large) {
            let measured = ratio(comparison.seconds("auto"), comparison.limit_seconds());
            report.target("auto ÷ the limit", comparison.name, Bound::AtMost(3.0), measured);
        }
    }
}

impl Comparison {
    fn measure(
        label: String,
        case: Case,
        methods: &[Method],
        runner: &Runner,
        peers: Option<&Peers>,
    ) -> Result<Self> {
        let name = if let Case::Workload(workload) = case { workload.name } else { Name::Tables };
        // Five iterates of 4 GB each are more than most machines hold.
        let scipy = peers.filter(|_| name != Name::Large);
        let export = tempfile::tempdir()?;
        let shape = case.with_system(|operator, load| {
            if scipy.is_some() {
                stochelm::export_system(
                    operator,
                    load,
                    &options(Method::Cocg, TOLERANCE),
                    export.path(),
                )?;
            }
            Ok(operator.shape())
        })?;

        let trial = |method| {
            runner.trial(format!("{label}, {method}"), &Request::Solve(case, format!("{method}")))
        };
        let mut trials: Vec<_> = methods.iter().map(trial).collect::<Result<_>>()?;
        if let Some(peers) = scipy {
            let auto = Request::Solve(case, Method::Auto.to_string());
            trials.push(runner.trial_on(1, format!("{label}, {ONE_CORE}"), &auto)?);
            trials.push(peers.trial(format!("{label}, {SCIPY}"), "cocg.py", [export.path()]));
        }
        let names = methods.iter().map(|method| method.name()).chain([ONE_CORE, SCIPY]);
        let solvers: Vec<_> = names.zip(runner.time::<Solved>(trials)?).collect();

        let solutions = solvers.iter().flat_map(|(_, outcome)| outcome).map(|it| &it.median.result);
        let rank = solutions.filter(|solved| solved.converged).map(|solved| solved.rank).min();
        let time_limit = |rank| {
            anyhow::Ok((
                rank,
                runner.time_one(format!("{label}, limit"), &Request::Limit(case, rank))?,
            ))
        };
        let limit = rank.map(time_limit).transpose()?;
        Ok(Self { name, label, shape, solvers, limit })
    }

    fn seconds(&self, solver: &str) -> Option<f64> {
        seconds(&self.solvers.iter().find(|(name, _)| *name == solver)?.1)
    }

    fn limit_seconds(&self) -> Option<f64> {
        self.limit.as_ref()?.1.seconds()
    }

    fn table(&self) -> Table {
        let against_auto = |seconds| figure(ratio(seconds, self.seconds("auto")));
        let mut table = Table::new(
            1,
            ["Solver", "Seconds", "÷ auto", "Peak MB", "Rank", "Iterations", "Residual", "Runs"],
        );
        for (name, outcome) in &self.solvers {
            let timing = match outcome {
                Ok(timing) => timing,
                Err(reason) => {
                    table.row([*name, reason]);
                    continue;
                }
            };
            let (run, solved) = (&timing.median, &timing.median.result);
            table.row([
                if name.starts_with("auto") {
                    format!("{name} ({})", solved.method)
                } else {
                    solved.method.clone()
                },
                figure(run.seconds),
                if solved.converged {
                    against_auto(Some(run.seconds))
                } else {
                    "not converged".into()
                },
                megabytes(run.peak_bytes),
                solved.rank.to_string(),
                solved.iterations.to_string(),
                format!("{:.1e}", solved.residual),
                timing.all_seconds.len().to_string(),
            ]);
        }
        if let Some((rank, Ok(timing))) = &self.limit {
            let (seconds, peak) = (timing.median.seconds, megabytes(timing.median.peak_bytes));
            table.row([
                "limit".into(),
                figure(seconds),
                against_auto(Some(seconds)),
                peak,
                rank.to_string(),
            ]);
        }
        table
    }
}
