//! Checks and solves problems and systems.
//!
//! Each call reads its keys anew. A problem with a function thus never has the fingerprint of an
//! earlier call, and its sweep cannot resume from results that the function no longer gives.

use std::path::PathBuf;

use numpy::ToPyArray;
use numpy::ndarray::Array2;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use stochelm::Results;
use stochelm::chaos::Family;
use stochelm::{Error, JobOptions, Problem, ProblemBuilder, Result, Summary, SystemFile};
use stochelm_formats::document::{self, Item, Table};
use stochelm_formats::{atomic, text};

use crate::error::exception;
use crate::page::Page;
use crate::progress::monitored;
use crate::solution::{self, Solution};
use crate::surrogate::Surrogate;
use crate::work::{self, Caller};

/// Keys, or else the text of a file and its path.
#[derive(FromPyObject)]
pub(crate) enum Source {
    Keys(Py<PyDict>),
    File(String, PathBuf),
}

impl Source {
    pub(crate) fn problem(self, caller: &Caller) -> Result<Problem> {
        match self {
            Self::Keys(keys) => builder(keys, caller)?.build(),
            Self::File(text, path) => Problem::parse(&text, path),
        }
    }

    fn system(self, caller: &Caller) -> Result<SystemFile> {
        match self {
            Self::Keys(keys) => SystemFile::from_keys(&builder(keys, caller)?),
            Self::File(text, path) => SystemFile::parse(&text, path),
        }
    }
}

fn builder(keys: Py<PyDict>, caller: &Caller) -> Result<ProblemBuilder> {
    let for_functions = caller.clone();
    caller.ask(move |py| crate::input::builder(keys.bind(py), &for_functions))
}

/// The text of a file, in any encoding that the command reads.
#[pyfunction]
pub(crate) fn read_text(path: PathBuf) -> PyResult<String> {
    text::read(&path).map_err(exception)
}

/// The keys of a file, as the command reads them.
#[pyfunction]
pub(crate) fn parse_keys<'py>(
    py: Python<'py>,
    text: &str,
    path: PathBuf,
) -> PyResult<Bound<'py, PyAny>> {
    table(py, &document::parse(text, &path).map_err(exception)?)
}

fn table<'py>(py: Python<'py>, table: &Table) -> PyResult<Bound<'py, PyAny>> {
    let entries = table.items().iter().map(|item| Ok((item.key(), value(py, item)?)));
    Ok(entries.collect::<PyResult<Vec<_>>>()?.into_py_dict(py)?.into_any())
}

fn value<'py>(py: Python<'py>, item: &Item) -> PyResult<Bound<'py, PyAny>> {
    match (item.as_table(), item.as_list(), item.as_text(), item.as_flag()) {
        (Some(inner), ..) => table(py, inner),
        (_, Some(list), ..) => {
            list.iter().map(|it| value(py, it)).collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        (.., Some(text), _) => text.into_bound_py_any(py),
        (.., Some(flag)) => flag.into_bound_py_any(py),
        _ => match item.number().map_err(exception)? {
            whole if whole == whole as i64 as f64 => (whole as i64).into_bound_py_any(py),
            number => number.into_bound_py_any(py),
        },
    }
}

/// The wavenumbers of a sound problem, and its frequencies if it gives them.
#[pyfunction]
pub(crate) fn check_problem(
    py: Python<'_>,
    source: Source,
) -> PyResult<(Vec<f64>, Option<Vec<f64>>)> {
    let problem = work::run(py, |caller| source.problem(caller))?;
    Ok((problem.wavenumbers().into(), problem.frequencies().map(Into::into)))
}

/// The numbers of unknowns and of chaos terms of a sound system.
#[pyfunction]
pub(crate) fn check_system(py: Python<'_>, source: Source) -> PyResult<(usize, usize)> {
    work::run(py, |caller| Ok(source.system(caller)?.operator().shape()))
}

/// The summary as JSON, the solution of each run that has one, the surrogate of a sweep, and the page.
pub(crate) type Solved = (String, Vec<Option<Solution>>, Option<Surrogate>, Page);

#[pyfunction]
pub(crate) fn solve(
    source: Source,
    folder: Option<PathBuf>,
    verify: bool,
    threads: Option<usize>,
    show: &Bound<'_, PyAny>,
) -> PyResult<Solved> {
    let mut options = JobOptions::default();
    (options.folder, options.verify) = (folder, verify);
    monitored(show, threads, move |caller, monitor| {
        let mut results = stochelm::solve_keeping(&source.problem(caller)?, &options, monitor)?;
        let summary = serde_json::to_string(&results.summary).map_err(Error::argument)?;
        let (solutions, band) = take(&mut results);
        Ok((summary, solutions, band, Page::new(move || results.html())))
    })
}

/// Takes the solutions and the surrogate out of some results, which still give their page.
pub(crate) fn take(results: &mut Results) -> (Vec<Option<Solution>>, Option<Surrogate>) {
    (
        results.solutions.drain(..).map(|it| it.map(Into::into)).collect(),
        results.surrogate.take().map(Into::into),
    )
}

/// The fields of a `Modes`, with the summary as JSON.
#[pyfunction]
pub(crate) fn modes<'py>(
    source: Source,
    folder: Option<PathBuf>,
    threads: Option<usize>,
    show: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (found, summary) = monitored(show, threads, move |caller, monitor| {
        let problem = source.problem(caller)?;
        folder.iter().try_for_each(|folder| atomic::ensure_writable(folder))?;
        let found = stochelm::modes(&problem, monitor)?;
        folder.iter().try_for_each(|folder| found.write(folder))?;
        serde_json::to_string(&found).map(|it| (found, it)).map_err(Error::argument)
    })?;
    let (py, fields, mesh) = (show.py(), PyDict::new(show.py()), found.element_mesh());
    let shapes =
        Array2::from_shape_fn((found.modes().len(), mesh.nodes().len()), |(mode, node)| {
            found.modes()[mode].shape()[node]
        });
    fields.set_item("summary", summary)?;
    fields.set_item("nodes", solution::nodes(mesh).to_pyarray(py))?;
    fields.set_item("cells", solution::cells(mesh).to_pyarray(py))?;
    fields.set_item("shapes", shapes.to_pyarray(py))?;
    fields.set_item("_text", found.to_string())?;
    fields.set_item("_page", Page::new(move || found.html()))?;
    Ok(fields)
}

/// The tables that the command prints for a summary.
#[pyfunction]
pub(crate) fn describe(summary: &str) -> PyResult<String> {
    let summary = serde_json::from_str::<Summary>(summary).map_err(Error::argument);
    summary.map(|it| it.to_string()).map_err(exception)
}

/// The fields of a `SystemResult`, with the summary as JSON.
#[pyfunction]
pub(crate) fn solve_system<'py>(
    source: Source,
    folder: Option<PathBuf>,
    threads: Option<usize>,
    show: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (page, run) = monitored(show, threads, move |caller, monitor| {
        let system = source.system(caller)?;
        folder.iter().try_for_each(|folder| atomic::ensure_writable(folder))?;
        let run = system.solve(monitor)?;
        folder.iter().try_for_each(|folder| run.write(folder))?;
        Ok((run.html(), run))
    })?;
    let (py, fields) = (show.py(), PyDict::new(show.py()));
    fields.set_item("summary", run.summary().to_string())?;
    fields.set_item("mean", run.mean().to_pyarray(py))?;
    fields.set_item("variance", run.variance().to_pyarray(py))?;
    fields.set_item("sobol_first", run.sobol().map(|[first, _]| first.to_pyarray(py)))?;
    fields.set_item("sobol_total", run.sobol().map(|[_, total]| total.to_pyarray(py)))?;
    fields.set_item("left", run.output().left().to_pyarray(py))?;
    fields.set_item("right", run.output().right().to_pyarray(py))?;
    let basis = run.basis().map(|basis| {
        let is_uniform = basis.families().iter().map(|&family| family == Family::Legendre);
        (is_uniform.collect::<Vec<_>>(), basis.multi_indices().to_pyarray(py))
    });
    fields.set_item("_basis", basis)?;
    fields.set_item("_text", run.to_string())?;
    fields.set_item("_page", page)?;
    Ok(fields)
}
