//! Many angles on a body of revolution, the modes of a room, a calibration and a design.

use std::time::Duration;

use anyhow::Result;
use serde_json::json;

use crate::benchmark::measure::Request;
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes, ratio};
use crate::benchmark::runner::{Measurement, Outcome, Trial};
use crate::benchmark::whole::Figures;
use crate::benchmark::{Bench, bands};

/// A soft spheroid of 140 by 20 mm in water, as in Jech et al. (2015), without its mesh.
const SPHEROID: &str = "wave_speed = 1477.3\nboundary.body.type = 'dirichlet'\nincident.angle = 'aspect'\noutput = { fields = false, pictures = false }\n";
const REVOLVED: &str = "pml.thickness = 0.02
mesh = { axis = 'x', shape = 'rectangle', origin = [-0.09, 0], size = [0.18, 0.03], holes.body = { shape = 'ellipse', radii = [0.07, 0.01] } }";

/// The example that goes from a measurement to a design.
const FOAM: [&str; 3] = [
    include_str!("../../../../docs/examples/foam/tube.csv"),
    include_str!("../../../../docs/examples/foam/fit.toml"),
    include_str!("../../../../docs/examples/foam/lining.toml"),
];

pub(crate) fn questions(bench: &Bench, report: &mut Report) -> Result<()> {
    report.write("## Many questions");
    let (quick, mut table) = (
        bench.arguments.quick,
        Table::new(1, ["Job", "Unknowns", "Results", "The last", "Seconds", "MB"]),
    );
    let mut time = |trials: Vec<Trial>| {
        let labels = Vec::from_iter(trials.iter().map(|it| it.label.clone()));
        let outcomes: Vec<Outcome<Figures>> = bench.runner.time(
            trials.into_iter().map(|it| Trial { time_limit: Duration::MAX, ..it }).collect(),
        )?;
        for (label, outcome) in labels.into_iter().zip(&outcomes) {
            let own = outcome.median().ok();
            let figures = [
                own.map(|it| it.result.unknowns),
                own.map(|it| it.result.figures.len() as f64),
                own.and_then(|it| it.result.figures.last().copied()),
                outcome.seconds(),
            ];
            report.record("questions", json!({ "job": label, "outcome": outcome }));
            table.row(
                [label]
                    .into_iter()
                    .chain(figures.map(figure))
                    .chain([megabytes(own.and_then(|it| it.peak_bytes))]),
            );
        }
        anyhow::Ok(Vec::from_iter(outcomes.iter().map(Measurement::seconds).chain([None])))
    };

    let job = |label: &str, rest: &str| {
        let text = format!("frequency = {}\n{SPHEROID}{rest}", if quick { 8000 } else { 38_000 });
        bench.runner.trial(label.into(), &Request::Job(bench.studies.save(label, &text)?))
    };
    let mut spheroids = vec![
        job("one angle", &format!("parameters.aspect = 90\n{REVOLVED}"))?,
        job(
            "46 angles",
            &format!("parameters.aspect.sweep = {{ from = 0, to = 90, count = 46 }}\n{REVOLVED}"),
        )?,
    ];
    let (top, order) = if quick { ("80", "2") } else { ("250", "4") };
    let room = bench
        .studies
        .save("modes", &format!("modes = {{ from = 20, to = {top} }}\n{}", bands::room(quick)))?;
    let mut rooms = vec![
        bench.runner.trial("the room's modes, with their spread".into(), &Request::Modes(room))?,
    ];
    if let Some(peers) = bench.peers {
        peers.prepare(
            "spheroid_mesh.py",
            &[
                bench.studies.path("spheroid.msh").as_os_str(),
                if quick { "0.02" } else { "0.009" }.as_ref(),
            ],
        )?;
        spheroids.push(job(
            "one angle in 3D",
            "parameters.aspect = 90\nmesh.file = 'spheroid.msh'\npml.region = 'pml'",
        )?);
        rooms.push(peers.trial(
            "NGSolve's nominal modes".into(),
            "ngsolve_modes.py",
            [&bench.runner.threads.to_string(), order, top],
        ));
    }
    let (spheroids, rooms) = (time(spheroids)?, time(rooms)?);
    std::fs::write(bench.studies.path("tube.csv"), FOAM[0])?;
    let lining = bench.studies.save("lining", &FOAM[2].replace("../../../out/", ""))?;
    time(vec![
        bench.runner.trial(
            "the foam's calibration".into(),
            &Request::Calibrate(bench.studies.save("fit", FOAM[1])?),
        )?,
        bench.runner.trial("the lining's design".into(), &Request::Optimise(lining))?,
    ])?;
    report.target(
        "46 angles ÷ one",
        "spheroid",
        Bound::AtMost(2.0),
        ratio(spheroids[1], spheroids[0]),
    );
    report.target(
        "46 angles ÷ one in 3D",
        "spheroid",
        Bound::AtMost(0.1),
        ratio(spheroids[1], spheroids[2]),
    );
    report.target(
        "Modes with their spread ÷ NGSolve's nominal ones",
        "room",
        Bound::AtMost(3.0),
        ratio(rooms[0], rooms[1]),
    );
    report.write(table);
    Ok(())
}
