//! The solution of a sweep anywhere in its band.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use stochelm::{Error, Impulse, Monitor};

use crate::error::exception;
use crate::solution::Solution;
use crate::work;

#[pyclass(frozen, module = "stochelm._native")]
pub(crate) struct Surrogate(Arc<stochelm::Surrogate>);

impl From<stochelm::Surrogate> for Surrogate {
    fn from(surrogate: stochelm::Surrogate) -> Self {
        Self(Arc::new(surrogate))
    }
}

#[pymethods]
impl Surrogate {
    /// From the bytes of a stored surrogate.
    #[new]
    fn new(py: Python<'_>, stored: &[u8]) -> PyResult<Self> {
        let stored = stored.to_vec();
        work::run(py, move |_| stochelm::Surrogate::from_bytes(&stored)).map(Into::into)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyBytes>,)> {
        let surrogate = self.0.clone();
        Ok((PyBytes::new(py, &work::run(py, move |_| Ok(surrogate.to_bytes()))?),))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        work::run(py, |_| stochelm::Surrogate::load(path)).map(Into::into)
    }

    /// The surrogate where some swept parameters have these values.
    fn select(&self, values: Vec<(String, f64)>) -> PyResult<Self> {
        values
            .iter()
            .try_fold(self.0.as_ref().clone(), |own, (name, value)| own.select(name, *value))
            .map(Into::into)
            .map_err(exception)
    }

    fn wavenumber(&self, frequency: f64) -> PyResult<f64> {
        self.0.wavenumber(frequency).map_err(exception)
    }

    /// Its figures as JSON, a row of values for each probe, and its table.
    fn impulse_response<'py>(
        &self,
        py: Python<'py>,
        values: Vec<(String, f64)>,
        rate: Option<u32>,
        samples: usize,
        wav: Option<PathBuf>,
    ) -> PyResult<(String, Bound<'py, PyArray2<f64>>, String)> {
        let (surrogate, mut asked) = (self.0.clone(), Impulse::default());
        (asked.values, asked.rate, asked.samples) = (values, rate, samples);
        let (figures, text, response) = work::run(py, move |caller| {
            let response = surrogate.impulse_response(
                &asked,
                &Monitor::default().cancelled_by(caller.cancel.clone()),
            )?;
            wav.iter().try_for_each(|it| response.write_wav(it))?;
            Ok((
                serde_json::to_string(&response).map_err(Error::argument)?,
                response.to_string(),
                response,
            ))
        })?;
        Ok((figures, response.values.into_pyarray(py), text))
    }

    fn has_basis_at(&self, wavenumber: f64) -> bool {
        self.0.has_basis_at(wavenumber)
    }

    fn at(&self, py: Python<'_>, wavenumber: f64) -> PyResult<Solution> {
        let surrogate = self.0.clone();
        work::run(py, move |caller| {
            surrogate.at(wavenumber, &Monitor::default().cancelled_by(caller.cancel.clone()))
        })
        .map(Into::into)
    }
}
