//! The page of a result, which is drawn only if a notebook asks for it.

use std::sync::Arc;

use pyo3::prelude::*;
use stochelm::Result;

use crate::work;

#[pyclass(frozen, module = "stochelm._native")]
pub(crate) struct Page(Arc<dyn Fn() -> Result<String> + Send + Sync>);

impl Page {
    pub(crate) fn new(html: impl Fn() -> Result<String> + Send + Sync + 'static) -> Self {
        Self(Arc::new(html))
    }
}

#[pymethods]
impl Page {
    fn html(&self, py: Python<'_>) -> PyResult<String> {
        let html = self.0.clone();
        work::run(py, move |_| html())
    }
}
