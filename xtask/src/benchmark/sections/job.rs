//! The whole job, and how its time divides.

use anyhow::Result;
use serde_json::json;

use crate::benchmark::Bench;
use crate::benchmark::report::{Bound, Report, Table, figure, megabytes};
use crate::benchmark::runner::Measurement;
use crate::benchmark::whole::Digest;
use crate::benchmark::workload::Name::{self, *};

const GIB: f64 = (1u64 << 30) as f64;

pub(crate) fn job(bench: &Bench, report: &mut Report) -> Result<()> {
    report.write("## The whole job");
    report.write(
        "Seconds of `stochelm solve` with all its output. *Measuring* is the measurement of the \
         mesh's error. Runs of a sweep that go side by side count in full, so the rest can be \
         negative.",
    );
    let stages = ["Mesh", "KL", "Assembly", "Measuring", "Solve", "Output", "Rest", "Peak MB"];
    let mut table = Table::new(1, ["Problem", "Total"].into_iter().chain(stages));
    for name in
        bench.names(&[Open, Strong, Cavity, Large, Huge, Muffler, Tissue, TissueRough, Cube])
    {
        let outcome = bench.job(format!("{name}, whole job"), &bench.studies.file(name)?)?;
        let cells = match outcome.median() {
            Ok(run) => {
                let rest = run.seconds - run.result.stages.iter().sum::<f64>();
                let times = [run.seconds].into_iter().chain(run.result.stages).chain([rest]);
                times.map(figure).chain([megabytes(run.peak_bytes)]).collect()
            }
            Err(reason) => vec![reason.to_owned()],
        };
        table.row([name.to_string()].into_iter().chain(cells));
        report.record("job", json!({ "workload": name, "outcome": outcome }));
        let run = outcome.median().ok();
        targets(name, run.and_then(|it| it.peak_bytes), run.map(|it| &it.result), report);
    }
    report.write(table);
    Ok(())
}

fn targets(name: Name, peak_bytes: Option<u64>, digest: Option<&Digest>, report: &mut Report) {
    let memory = match name {
        Open => Some(("GB", 1e9, 0.5)),
        Tissue | TissueRough => Some(("GB", 1e9, 1.0)),
        Large => Some(("GiB", GIB, 2.0)),
        Huge => Some(("GiB", GIB, 3.0)),
        Cube => Some(("GiB", GIB, 5.0)),
        _ => None,
    };
    if let Some((unit, bytes, most)) = memory {
        let peak = peak_bytes.map(|peak| peak as f64 / bytes);
        report.target(&format!("Peak {unit} of the whole job"), name, Bound::AtMost(most), peak);
    }
    if matches!(name, Open | Large) {
        let share = digest.map(|digest| {
            let [mesh, kl, assembly, _, solve, output] = digest.stages;
            (mesh + kl + assembly + output) / solve
        });
        report.target("Meshing, KL, assembly and output ÷ solve", name, Bound::AtMost(0.3), share);
    }
    if name == Muffler {
        let count = digest.map(|it| it.factorisations);
        report.target("Factorisations", name, Bound::AtMost(10.0), count);
    }
}
