//! Whole studies and factorisations, against NGSolve and MUMPS on the same cores.

use std::ffi::OsString;
use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::benchmark::Bench;
use crate::benchmark::factoring::Factored;
use crate::benchmark::measure::{Measured, Request};
use crate::benchmark::peers::Peers;
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Outcome};
use crate::benchmark::study::BAND;
use crate::benchmark::workload::Name::{self, Cube, Muffler, Tissue};

/// NGSolve solves so many of the muffler's frequencies, and so many samples of the tissue.
const FREQUENCIES: usize = 4;
const SAMPLES: usize = 256;

/// What NGSolve prints with the seconds of one frequency or sample.
#[derive(Debug, Serialize, Deserialize)]
struct Ngsolve {
    version: String,
    unknowns: usize,
    /// Each script says what they are.
    figures: Vec<f64>,
}

pub(crate) fn peers(bench: &Bench, report: &mut Report) -> Result<()> {
    let Some(peers) = bench.peers else { return Ok(()) };
    report.write("## NGSolve and MUMPS");
    report.write("Times marked ≈ are extrapolated from those of single frequencies or samples.");
    for name in bench.names(&[Muffler, Cube, Tissue]) {
        report.write(format!("### {name}"));
        match name {
            Muffler => muffler(bench, peers, report)?,
            Cube => drop(factorisation(Cube, &bench.studies.file(Cube)?, bench, peers, report)?),
            _ => tissue(bench, peers, report)?,
        }
    }
    Ok(())
}

/// Writes the table of all factorisers, and returns the runs of MUMPS.
fn factorisation(
    name: Name,
    file: &Path,
    Bench { runner, studies, .. }: &Bench,
    peers: &Peers,
    report: &mut Report,
) -> Result<Vec<Measured<Factored>>> {
    let matrix = studies.path("matrix");
    let request = Request::Matrix(file.into(), matrix.clone());
    runner.time_once::<()>(format!("{name}, its matrix"), &request)?.map_err(anyhow::Error::msg)?;
    let ours = |by: &str, is_single| {
        let request = Request::Factor { file: file.into(), is_single };
        runner.trial(format!("{name}, the factor of {by}"), &request).map(|it| (by.to_owned(), it))
    };
    let ours = [ours("stochelm", false)?, ours("stochelm, single precision", true)?];
    let mumps = peers.mumps(&matrix, runner.threads).unwrap_or_else(|reason| {
        report.write(format!("MUMPS is left out: {reason}."));
        Vec::new()
    });
    let (names, trials): (Vec<_>, _) = ours.into_iter().chain(mumps).unzip();
    let outcomes = runner.time::<Factored>(trials)?;

    let header = ["Ordering", "Factorisation", "Solve", "10⁹ operations", "Peak MB"];
    let mut table = Table::new(1, ["Factoriser, order, ranks × threads"].into_iter().chain(header));
    for (factoriser, outcome) in names.iter().zip(&outcomes) {
        let cells = outcome.median().map_or_else(
            |reason| vec![reason.to_owned()],
            |Measured { seconds, peak_bytes, result }| {
                let figures = [result.ordering, *seconds, result.solve, result.operations / 1e9];
                figures.map(figure).into_iter().chain([megabytes(*peak_bytes)]).collect()
            },
        );
        table.row([factoriser.clone()].into_iter().chain(cells));
        report.record("factors", json!({ "workload": name, "by": factoriser, "outcome": outcome }));
    }
    report.write(table);
    let mumps: Vec<_> = outcomes[2..].iter().filter_map(|it| it.median().ok().cloned()).collect();
    let best = mumps.iter().map(|run| run.seconds).reduce(f64::min);
    for (outcome, precision) in outcomes.iter().zip(["double", "single"]) {
        let quantity = format!("MUMPS's factorisation ÷ ours in {precision} precision");
        report.target(&quantity, name, Bound::AtLeast(1.0), ratio(best, outcome.seconds()));
    }
    Ok(mumps)
}

fn muffler(bench: &Bench, peers: &Peers, report: &mut Report) -> Result<()> {
    let Bench { runner, studies, .. } = bench;
    let (nominal, count) = (studies.nominal_muffler()?, studies.frequencies());
    let mumps = factorisation(Muffler, &nominal, bench, peers, report)?;
    let sweep = |run: &Measured<Factored>| {
        run.result.ordering + count as f64 * (run.seconds + run.result.solve)
    };
    let mumps = mumps.iter().map(sweep).reduce(f64::min);

    let runs: Vec<_> = (0..FREQUENCIES).map(|it| it * (count - 1) / FREQUENCIES).collect();
    let hertz = |&run: &usize| BAND[0] + (BAND[1] - BAND[0]) * run as f64 / (count - 1) as f64;
    let numbers = [runner.threads as f64].into_iter().chain(runs.iter().map(hertz));
    let numbers = numbers.map(|it| OsString::from(it.to_string()));
    let arguments = [studies.path("straight.msh").into()].into_iter().chain(numbers);
    let trial = peers.trial("muffler, NGSolve".into(), "ngsolve_sweep.py", arguments);
    let ngsolve: Outcome<Ngsolve> = runner.once(trial)?;
    let uncertain = bench.job("muffler, uncertain".into(), &studies.file(Muffler)?)?;
    let certain = bench.job("muffler, nominal".into(), &nominal)?;

    let theirs = ngsolve.seconds().map(|it| it * count as f64);
    let ours = uncertain.seconds();
    let mut table = Table::new(1, ["Sweep", "Seconds", "÷ our uncertain one"]);
    for (what, mark, seconds) in [
        ("stochelm, uncertain, from the mesh file to the plots", "", ours),
        ("stochelm, deterministic, likewise", "", certain.seconds()),
        ("MUMPS, deterministic, without assembly", "≈ ", mumps),
        ("NGSolve, deterministic, without assembly", "≈ ", theirs),
    ] {
        let cells = [seconds, ratio(seconds, ours)].map(|it| format!("{mark}{}", figure(it)));
        table.row([what.to_owned()].into_iter().chain(cells));
    }
    report.write(table);
    if let (Ok(peer), Ok(own)) = (ngsolve.median(), certain.median()) {
        let losses = runs.iter().zip(&peer.result.figures);
        let apart = losses.map(|(&run, loss)| (own.result.figures[run] - loss).abs());
        report.write(format!(
            "There are {count} frequencies and {} unknowns. NGSolve {} has {}, on the same cells \
             but straight. Its transmission loss is within {} dB of ours at {FREQUENCIES} frequencies.",
            own.result.unknowns,
            peer.result.version,
            peer.result.unknowns,
            figure(apart.fold(0.0, f64::max))
        ));
    }
    report.record("muffler", json!({ "ngsolve": ngsolve, "ours": uncertain, "nominal": certain }));
    for (peer, seconds, least) in [("NGSolve", theirs, 40.0), ("MUMPS", mumps, 10.0)] {
        let quantity = format!("{peer}'s deterministic sweep ÷ our uncertain one");
        report.target(&quantity, Muffler, Bound::AtLeast(least), ratio(seconds, ours));
    }
    Ok(())
}

fn tissue(bench: &Bench, peers: &Peers, report: &mut Report) -> Result<()> {
    let ours = bench.job("tissue".into(), &bench.studies.file(Tissue)?)?;
    let Ok(Measured { seconds, result, .. }) = ours.median() else { return Ok(()) };
    let samples = result.samples.unwrap_or(f64::NAN);
    let header = ["Sampler", "Unknowns", "Samples", "Seconds", "÷ ours", "Variance at the probe"];
    let mut table = Table::new(1, header);
    let own = [result.unknowns, samples, *seconds, 1.0, result.figures[0]].map(figure);
    table.row(["stochelm, the whole job".to_owned()].into_iter().chain(own));
    let mut best = None::<f64>;
    for way in ["refactor", "precondition"] {
        let arguments = [&bench.runner.threads.to_string(), &SAMPLES.to_string(), way];
        let trial =
            peers.trial(format!("tissue, NGSolve, {way}"), "ngsolve_sampling.py", arguments);
        let outcome: Outcome<Ngsolve> = bench.runner.once(trial)?;
        if let Ok(run) = outcome.median() {
            let Ngsolve { unknowns, figures, .. } = &run.result;
            let needed = (2.0 * figures[1] / result.variance_error).powi(2).max(samples);
            for (goal, count) in [("equal error", needed), ("equal samples", samples)] {
                let total = run.seconds * count;
                let cells = [count, total, total / seconds].map(|it| format!("≈ {}", figure(it)));
                let variance = format!("{} from {SAMPLES} samples", figure(figures[0]));
                let labels = [format!("NGSolve, {way}, {goal}"), unknowns.to_string()];
                table.row(labels.into_iter().chain(cells).chain([variance]));
            }
            best = Some(best.unwrap_or(f64::INFINITY).min(run.seconds * needed));
        }
        report.record("tissue", json!({ "way": way, "ngsolve": outcome, "ours": ours }));
    }
    report.write(format!(
        "The error is the largest in the variance of the field and of a probe, and ours is {} %. \
         Equal samples leave the same error in the field. At a probe we have a control variate, and \
         NGSolve's loop has none.",
        figure(100.0 * result.variance_error)
    ));
    report.write(table);
    report.target(
        "NGSolve's sampling ÷ ours",
        Tissue,
        Bound::AtLeast(10.0),
        ratio(best, Some(*seconds)),
    );
    Ok(())
}
