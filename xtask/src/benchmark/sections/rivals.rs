//! Whole studies against scripts on NGSolve and MUMPS, on the same cores.

use std::ffi::OsString;
use std::ops::Range;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::benchmark::Bench;
use crate::benchmark::measure::Measured;
use crate::benchmark::peers::Peers;
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Outcome};
use crate::benchmark::study::BAND;
use crate::benchmark::whole::Digest;
use crate::benchmark::workload::Name::{Muffler, Tissue, Waveguide};

/// NGSolve solves so many of the muffler's frequencies, and so many samples of the others.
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
    for name in bench.names(&[Muffler, Tissue, Waveguide]) {
        report.write(format!("### {name}"));
        let compare = match name {
            Muffler => muffler,
            Tissue => tissue,
            _ => waveguide,
        };
        compare(bench, peers, report)?;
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
    let field = bench.job("tissue, the field alone".into(), &bench.studies.tissue_field()?)?;
    let probe = bench.job("tissue".into(), &bench.studies.file(Tissue)?)?;
    let (mut table, mut ratios) = (Table::new(1, SAMPLER), Vec::new());
    let ours = [("the field", &field), ("the probe", &probe)];
    ours.iter().for_each(|(what, job)| own_row(&mut table, what, job));
    for way in ["refactor", "precondition"] {
        let arguments = [&bench.runner.threads.to_string(), &SAMPLES.to_string(), way];
        let trial =
            peers.trial(format!("tissue, NGSolve, {way}"), "ngsolve_sampling.py", arguments);
        let peer: Outcome<Ngsolve> = bench.runner.once(trial)?;
        let [of_field, _] = [0, 1].map(|it| {
            peer_rows(
                &mut table,
                &format!("{way}, {}", ours[it].0),
                (&peer, it..it + 1),
                ours[it].1,
            )
        });
        ratios.extend(of_field);
        report.record(
            "tissue",
            json!({ "way": way, "ngsolve": peer, "field": field, "probe": probe }),
        );
    }
    report.write(table);
    report.target(
        "NGSolve's sampling ÷ ours, for the field",
        Tissue,
        Bound::AtLeast(20.0),
        ratios.into_iter().reduce(f64::min),
    );
    Ok(())
}

fn waveguide(bench: &Bench, peers: &Peers, report: &mut Report) -> Result<()> {
    let ours = bench.job("waveguide".into(), &bench.studies.file(Waveguide)?)?;
    let arguments = [bench.runner.threads, SAMPLES].map(|it| it.to_string());
    let peer: Outcome<Ngsolve> = bench.runner.once(peers.trial(
        "waveguide, NGSolve".into(),
        "ngsolve_remeshing.py",
        arguments,
    ))?;
    let mut table = Table::new(1, SAMPLER);
    own_row(&mut table, "the six waves", &ours);
    let gain = peer_rows(&mut table, "remeshing", (&peer, 0..6), &ours);
    report.write(table);
    if let (Ok(peer), Ok(own)) = (peer.median(), ours.median()) {
        let listed =
            |all: &[f64]| Vec::from_iter(all.iter().map(|it| format!("{it:.2e}"))).join(", ");
        report.write(format!(
            "The variances of the waves are {}, and {SAMPLES} samples of NGSolve give {}.",
            listed(&own.result.waves),
            listed(&peer.result.figures[6..])
        ));
    }
    report.target(
        "Remeshing and solving each sample ÷ ours",
        Waveguide,
        Bound::AtLeast(10.0),
        gain,
    );
    report.record("waveguide", json!({ "ngsolve": peer, "ours": ours }));
    Ok(())
}

const SAMPLER: [&str; 6] = ["Sampler", "Unknowns", "Error, %", "Samples", "Seconds", "÷ ours"];

fn own_row(table: &mut Table, what: &str, job: &Outcome<Digest>) {
    let Ok(Measured { seconds, result, .. }) = job.median() else { return };
    let cells = [result.unknowns, 100.0 * result.variance_error, result.samples, *seconds, 1.0];
    table.row([format!("stochelm, {what}")].into_iter().chain(cells.map(figure)));
}

/// Adds rows for a plain loop with as many samples as ours, and with as small an error in the variance. Returns
/// how many times as long the second takes. The `watched` figures are the relative errors that one sample leaves.
fn peer_rows(
    table: &mut Table,
    what: &str,
    (peer, watched): (&Outcome<Ngsolve>, Range<usize>),
    ours: &Outcome<Digest>,
) -> Option<f64> {
    let (peer, ours) = (peer.median().ok()?, ours.median().ok()?);
    let scatter = 2.0 * peer.result.figures[watched].iter().copied().fold(0.0, f64::max);
    let needed = (scatter / ours.result.variance_error).powi(2);
    for (goal, count) in [("equal samples", ours.result.samples), ("equal error", needed)] {
        let total = peer.seconds * count;
        let cells = [100.0 * scatter / count.sqrt(), count, total, total / ours.seconds];
        let labels = [format!("NGSolve, {what}, {goal}"), peer.result.unknowns.to_string()];
        table.row(labels.into_iter().chain(cells.map(|it| format!("≈ {}", figure(it)))));
    }
    Some(peer.seconds * needed / ours.seconds)
}
