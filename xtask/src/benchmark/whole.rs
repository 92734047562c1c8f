//! Measures all that `stochelm solve` does, on one process or on the ranks of an MPI job.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use stochelm::Problem;

use super::measure::{Measured, finish, peak_bytes};

const PEAK_SUFFIX: &str = "peak";

/// What the benchmark reads from `summary.json`. Times are seconds, summed over the runs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Digest {
    /// Meshing, the KL modes, assembly, the measurement of the mesh's error, the solve and output.
    pub(super) stages: [f64; 6],
    pub(super) unknowns: f64,
    pub(super) factorisations: f64,
    /// Of the last run: `chaos` or `sampling`, and its samples if it has any.
    pub(super) method: String,
    pub(super) samples: Option<f64>,
    /// The largest of any run.
    pub(super) variance_error: f64,
    /// For each run: the mean transmission loss, or else the variance at the first probe, or else the target strength.
    pub(super) figures: Vec<f64>,
}

pub(super) fn job(file: &Path) -> Result<String> {
    let folder = tempfile::tempdir()?;
    let start = Instant::now();
    let summary = stochelm::solve(&Problem::load(file)?, folder.path())?;
    ensure!(summary.converged(), "did not converge");
    let summary: Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("summary.json"))?)?;
    let all = |pointer: &str| -> Vec<f64> {
        let runs = summary["runs"].as_array().into_iter().flatten();
        runs.filter_map(|run| run.pointer(pointer)?.as_f64()).collect()
    };
    let largest = |pointer: &str| all(pointer).into_iter().fold(0.0, f64::max);
    let stages = ["mesh", "kl", "assembly", "measurement", "solve", "output"].map(|stage| {
        let pointer = &format!("/seconds/{stage}");
        if matches!(stage, "mesh" | "kl") { largest(pointer) } else { all(pointer).iter().sum() }
    });
    let last = &summary["runs"][all("/wavenumber").len() - 1]["statistics"];
    let figures = [
        "/quantities/transmission_loss_db/mean",
        "/probes/0/variance",
        "/quantities/target_strength_db/mean",
    ]
    .map(all);
    let digest = Digest {
        stages,
        unknowns: largest("/unknowns"),
        factorisations: all("/factorisations").iter().sum(),
        method: last["method"].as_str().unwrap_or("none").to_owned(),
        samples: last["samples"].as_f64(),
        variance_error: largest("/variance_error"),
        figures: figures.into_iter().find(|it| !it.is_empty()).unwrap_or_default(),
    };
    finish(start, digest)
}

pub(super) fn modes(file: &Path) -> Result<String> {
    let (folder, start) = (tempfile::tempdir()?, Instant::now());
    let found = stochelm::modes(&Problem::load(file)?, &Default::default())?;
    found.write(folder.path())?;
    let figures = Vec::from_iter(found.modes().iter().map(|it| it.frequency().mean()));
    finish(
        start,
        serde_json::json!({ "unknowns": found.element_mesh().nodes().len(), "figures": figures }),
    )
}

/// A job by a build of the command. Its peak memory is the last that was seen while it ran.
pub(super) fn program(program: &Path, file: &Path) -> Result<String> {
    let (folder, start) = (tempfile::tempdir()?, Instant::now());
    let mut command = Command::new(program);
    command.arg("solve").arg(file).arg("--out").arg(folder.path()).stdout(Stdio::null());
    let (mut child, mut peak) = (command.spawn()?, None);
    while child.try_wait()?.is_none() {
        peak = peak.max(peak_bytes(&child.id().to_string()));
        std::thread::sleep(Duration::from_millis(5));
    }
    ensure!(child.wait()?.success(), "{} failed", program.display());
    let seconds = start.elapsed().as_secs_f64();
    Ok(serde_json::to_string(&Measured { seconds, peak_bytes: peak, result: () })?)
}

/// The first rank prints the measurement. Each other one leaves its peak memory in a file
/// beside the problem's.
#[cfg(feature = "mumps")]
pub(super) fn spread_job(file: &Path, compression: Option<f64>) -> Result<String> {
    let Some(team) = stochelm_krylov::Team::join(compression)? else {
        let peak = peak_bytes("self").unwrap_or(0).to_string();
        let name = format!("{}.{PEAK_SUFFIX}", std::process::id());
        std::fs::write(file.with_file_name(name), peak)?;
        return Ok(String::new());
    };
    let measured = job(file);
    team.check()?;
    measured
}

#[cfg(not(feature = "mumps"))]
pub(super) fn spread_job(_: &Path, _: Option<f64>) -> Result<String> {
    anyhow::bail!("needs the feature `mumps`")
}

/// The peak memory of the largest rank but the first, in the last job of the problem in this file.
pub(super) fn take_largest_peak(file: &Path) -> Result<Option<u64>> {
    let mut largest = None;
    for entry in std::fs::read_dir(file.with_file_name(""))? {
        let path = entry?.path();
        if path.extension().is_some_and(|it| it == PEAK_SUFFIX) {
            largest = largest.max(Some(std::fs::read_to_string(&path)?.parse()?));
            std::fs::remove_file(path)?;
        }
    }
    Ok(largest)
}
