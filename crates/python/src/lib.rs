//! `stochelm._native`, the compiled part of the Python package.
//!
//! It carries plain data and arrays to the library and back. Whatever knows of SciPy, meshio or
//! matplotlib is Python, in `python/stochelm`, where `_native.pyi` states the types of this module.

#![cfg(feature = "extension")]

mod decisions;
mod error;
mod evaluator;
mod input;
mod job;
mod mesh;
mod page;
mod progress;
mod solution;
mod surrogate;

mod work;

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

/// Runs the `stochelm` command, once in a process, and gives its exit status.
#[pyfunction]
fn command_line(py: Python<'_>, arguments: Vec<OsString>) -> Option<u8> {
    let status = py.detach(|| stochelm::command_line(arguments));
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == status)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::command_line;
    #[pymodule_export]
    use crate::decisions::{calibrate, optimise};
    #[pymodule_export]
    use crate::evaluator::Evaluator;
    #[pymodule_export]
    use crate::input::Leaf;
    #[pymodule_export]
    use crate::job::{
        check_problem, check_system, describe, modes, parse_keys, read_text, solve, solve_system,
    };
    #[pymodule_export]
    use crate::mesh::Mesh;
    #[pymodule_export]
    use crate::page::Page;
    #[pymodule_export]
    use crate::solution::Solution;
    #[pymodule_export]
    use crate::surrogate::Surrogate;
    #[pymodule_export]
    use crate::work::wind_down;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
