//! What `calibrate` and `optimise` put in front of the job with which each ends.

mod calibration;
mod calibration_plots;
mod optimum;
mod optimum_plots;

use std::io::Write;
use std::path::Path;

pub use calibration::Calibration;
pub(crate) use calibration::{Estimate, Fit, Fitted, Part};
pub(crate) use optimum::Found;
pub use optimum::Optimum;
use serde::Serialize;
use stochelm_formats::{Error, Result};

use super::page::Page;
use super::pictures::Drawn;
use crate::input::Problem;
use crate::job::Results;
use crate::monitor::{Event, Monitor};
use crate::store::folder::{self, OutputFile};
use crate::warning::Warning;

/// Puts some warnings before those of a job. One that has resumed may have them already.
fn warn(results: &mut Results, warnings: &[Warning], monitor: &Monitor<'_>) {
    results.summary.warnings.retain(|it| !warnings.contains(it));
    results.summary.warnings.splice(..0, warnings.iter().cloned());
    monitor.tell(Event::Merged { warnings });
}

/// Adds a decision's own file and its pictures to the folder of its job, and replaces the summary and the page.
fn publish(
    folder: &Path,
    (problem, summary): (&Problem, &impl Serialize),
    file: Option<(&str, Vec<u8>)>,
    pictures: &[Drawn],
    page: impl FnOnce() -> Result<Page>,
) -> Result<()> {
    let page = problem.output.report.then(page).transpose()?;
    let own = file.map(|(name, bytes)| OutputFile::new(name, move |file| file.write_all(&bytes)));
    let pictures = pictures.iter().filter(|_| problem.output.pictures).map(Drawn::file);
    let all = pictures.chain(page.iter().map(Page::file)).chain(own).collect();
    folder::amend(
        folder,
        serde_json::to_value(summary).and_then(serde_json::from_value).map_err(Error::argument)?,
        all,
    )
}

/// A decision's keys in `summary.json`, and then those of its job.
#[derive(Serialize)]
struct Joined<'a, T> {
    #[serde(flatten)]
    own: &'a T,
    #[serde(flatten)]
    job: &'a super::Summary,
}
