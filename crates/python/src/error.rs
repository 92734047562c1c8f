//! The library's errors as Python's exceptions.

use std::io;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use stochelm::Error;

/// A file that cannot be used gives the `OSError` of its kind. All else is bad input.
pub(crate) fn exception(error: Error) -> PyErr {
    match &error {
        Error::Io { source, .. } => io::Error::new(source.kind(), error.to_string()).into(),
        _ => PyValueError::new_err(error.to_string()),
    }
}
