//! Calibrates and optimises.

use std::path::PathBuf;

use numpy::ToPyArray;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use stochelm::{Error, JobOptions};

use crate::job::{Solved, Source, take};
use crate::page::Page;
use crate::progress::monitored_hurrying;

/// The job under the posterior, the samples of each parameter, and the command's tables.
#[pyfunction]
pub(crate) fn calibrate<'py>(
    source: Source,
    folder: Option<PathBuf>,
    threads: Option<usize>,
    show: &Bound<'py, PyAny>,
) -> PyResult<(Solved, Bound<'py, PyDict>, String)> {
    let (solved, samples, text) = monitored_hurrying(show, threads, move |caller, monitor| {
        let mut found = stochelm::calibrate(&source.problem(caller)?, &options(folder), monitor)?;
        let samples = Vec::from_iter(
            found
                .parameters()
                .filter_map(|name| Some((name.to_owned(), found.samples(name)?.to_owned()))),
        );
        let (summary, text) =
            (serde_json::to_string(&found).map_err(Error::argument)?, found.to_string());
        let (solutions, band) = take(&mut found.results);
        Ok(((summary, solutions, band, Page::new(move || found.html())), samples, text))
    })?;
    let samples = samples.into_iter().map(|(name, it)| (name, it.to_pyarray(show.py())));
    Ok((solved, samples.into_py_dict(show.py())?, text))
}

/// The job at the best design, the summary of the stated one as JSON, and the command's tables.
#[pyfunction]
pub(crate) fn optimise(
    source: Source,
    folder: Option<PathBuf>,
    threads: Option<usize>,
    show: &Bound<'_, PyAny>,
) -> PyResult<(Solved, String, String)> {
    monitored_hurrying(show, threads, move |caller, monitor| {
        let mut found = stochelm::optimise(&source.problem(caller)?, &options(folder), monitor)?;
        let before = serde_json::to_string(&found.before()).map_err(Error::argument)?;
        let (summary, text) =
            (serde_json::to_string(&found).map_err(Error::argument)?, found.to_string());
        let (solutions, band) = take(&mut found.results);
        Ok(((summary, solutions, band, Page::new(move || found.html())), before, text))
    })
}

fn options(folder: Option<PathBuf>) -> JobOptions {
    let mut options = JobOptions::default();
    options.folder = folder;
    options
}
