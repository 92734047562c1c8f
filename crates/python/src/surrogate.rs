//! The solution of a sweep anywhere in its band.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use stochelm::Monitor;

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

    fn wavenumber(&self, frequency: f64) -> PyResult<f64> {
        self.0.wavenumber(frequency).map_err(exception)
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
