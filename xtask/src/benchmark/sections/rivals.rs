//! Whole studies against scripts on NGSolve and MUMPS, on the same cores.

use std::ffi::OsString;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::benchmark::Bench;
use crate::benchmark::measure::Measured;
use crate::benchmark::peers::Peers;
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Outcome};
use crate::benchmark::study::BAND;
use crate::benchmark::workload::Name::{Muffler, Tissue};

/// NGSolve solves so many of the muffler's frequencies, and so many samples of the tissue.
const FREQUENCIES: usize = 4;
const SAMPLES: usize = 256;

/// What NGSolve prints with its seconds.
#[derive(Debug, Serialize, Deserialize)]
struct Ngsolve {
    version: String,
    unknowns: usize,
    /// Each script says what they are.
    figures: Vec<f64>,
}

pub(crate) fn rivals(bench: &Bench, report: &mut Report) -> Result<()> {
    let Some(peers) = bench.peers else { return Ok(()) };
    report.write("## Against NGSolve and MUMPS");
    report.write("Times marked ≈ are extrapolated from those of single frequencies or samples.");
    for name in bench.names(&[Muffler, Tissue]) {
        report.write(format!("### {name}"));
        if name == Muffler { muffler(bench, peers, report) } else { tissue(bench, peers, report) }?;
    }
    Ok(())
}

fn muffler(bench: &Bench, peers: &Peers, report: &mut Report) -> Result<()> {
    let Bench { runner, studies, .. } = bench;
    let (ours, count) =
        (bench.job("muffler".into(), &studies.file(Muffler)?)?, studies.frequencies() as f64);
    let (mesh, threads) = (OsString::from(studies.path("straight.msh")), runner.threads as f64);
    let numbers = |all: Vec<f64>| all.into_iter().map(|it| OsString::from(it.to_string()));

    let arguments = [mesh.clone(), peers.mumps.clone().into()]
        .into_iter()
        .chain(numbers(vec![threads, BAND[0], BAND[1], count]));
    let mut trial =
        peers.trial("muffler, the reduced basis".into(), "ngsolve_reduced.py", arguments);
    // MUMPS has no threads but those of the BLAS.
    trial.command.env("OPENBLAS_NUM_THREADS", runner.threads.to_string());
    let reduced: Outcome<Ngsolve> = runner.once(trial)?;
    let hertz =
        (0..FREQUENCIES).map(|it| BAND[0] + (BAND[1] - BAND[0]) * it as f64 / FREQUENCIES as f64);
    let arguments = [mesh].into_iter().chain(numbers([threads].into_iter().chain(hertz).collect()));
    let plain: Outcome<Ngsolve> =
        runner.once(peers.trial("muffler, NGSolve".into(), "ngsolve_sweep.py", arguments))?;

    let (sweep, mut table) = (
        plain.seconds().map(|it| it * count),
        Table::new(1, ["Job", "Seconds", "÷ ours", "Peak MB"]),
    );
    for (what, mark, seconds, peak) in [
        (
            "stochelm, from the mesh file to the report",
            "",
            ours.seconds(),
            ours.median().map(|it| it.peak_bytes),
        ),
        (
            "A reduced basis on NGSolve and MUMPS, for the loss alone",
            "",
            reduced.seconds(),
            reduced.median().map(|it| it.peak_bytes),
        ),
        (
            "NGSolve with a factor for each frequency, and nothing uncertain",
            "≈ ",
            sweep,
            plain.median().map(|it| it.peak_bytes),
        ),
    ] {
        let cells =
            [seconds, ratio(seconds, ours.seconds())].map(|it| format!("{mark}{}", figure(it)));
        table.row(
            [what.to_owned()].into_iter().chain(cells).chain([megabytes(peak.ok().flatten())]),
        );
    }
    report.write(table);
    if let (Ok(peer), Ok(own)) = (reduced.median(), ours.median()) {
        let apart = own
            .result
            .figures
            .iter()
            .chain(&own.result.spreads)
            .zip(&peer.result.figures)
            .map(|(p, q)| (p - q).powi(2));
        report.write(format!(
            "NGSolve {} has the same cells, but straight. The two differ by {} dB in the root mean square of the mean and the spread of the loss.",
            peer.result.version,
            figure((apart.sum::<f64>() / (2.0 * count)).sqrt())
        ));
    }
    report.target(
        "The reduced basis ÷ ours",
        Muffler,
        Bound::AtLeast(5.0),
        ratio(reduced.seconds(), ours.seconds()),
    );
    report.target(
        "NGSolve's deterministic sweep ÷ ours",
        Muffler,
        Bound::AtLeast(200.0),
        ratio(sweep, ours.seconds()),
    );
    report.record("muffler", json!({ "ours": ours, "reduced": reduced, "plain": plain }));
    Ok(())
}

fn tissue(bench: &Bench, peers: &Peers, report: &mut Report) -> Result<()> {
    let ours = bench.job("tissue".into(), &bench.studies.file(Tissue)?)?;
    let Ok(Measured { seconds, result, .. }) = ours.median() else { return Ok(()) };
    let samples = result.samples;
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
            best = Some(best.unwrap_or(f64::INFINITY).min(run.seconds * samples));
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
        "NGSolve's sampling ÷ ours, for the field",
        Tissue,
        Bound::AtLeast(20.0),
        ratio(best, Some(*seconds)),
    );
    Ok(())
}
