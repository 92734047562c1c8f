//! Measures the factorisation of a problem's mean matrix, at its highest wavenumber.

use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result};
use ndarray::Array2;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};
use sprs::CsMat;
use stochelm::{Model, Problem};
use stochelm_krylov::{Cancel, Factor, SymbolicFactor};

use super::measure::{Measured, finish, mean_matrix, peak_bytes};

/// What goes with the seconds of a factorisation. The MUMPS peer prints the same.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Factored {
    /// Seconds.
    pub(super) ordering: f64,
    /// Seconds, for one right-hand side.
    pub(super) solve: f64,
    /// Real floating-point operations.
    pub(super) operations: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Size {
    pub(super) unknowns: f64,
    pub(super) factor_bytes: f64,
    pub(super) peak_bytes: f64,
    pub(super) operations: f64,
}

fn matrix(file: &Path) -> Result<CsMat<Complex64>> {
    let problem = Problem::load(file)?;
    let wavenumber = problem.wavenumbers().iter().copied().fold(0.0, f64::max);
    mean_matrix(Model::new(&problem, &Default::default())?.system(wavenumber, 0)?.operator())
}

/// In the form that `mumps_peer.c` describes.
pub(super) fn write_matrix(file: &Path, out: &Path) -> Result<String> {
    let (matrix, start) = (matrix(file)?, Instant::now());
    let lower = || matrix.iter().filter(|(_, (row, column))| row >= column);
    let mut out = BufWriter::new(std::fs::File::create(out)?);
    for count in [matrix.rows(), lower().count()] {
        out.write_all(&(count as i64).to_ne_bytes())?;
    }
    for index in lower().map(|(_, at)| at.0).chain(lower().map(|(_, at)| at.1)) {
        out.write_all(&(index as i32 + 1).to_ne_bytes())?;
    }
    for part in lower().flat_map(|(value, _)| [value.re, value.im]) {
        out.write_all(&part.to_ne_bytes())?;
    }
    out.flush()?;
    finish(start, ())
}

pub(super) fn factor(file: &Path, is_single: bool) -> Result<String> {
    let matrix = matrix(file)?;
    let load = Array2::from_elem((matrix.rows(), 1), Complex64::ONE);
    let mut clock = Instant::now();
    let mut lap = || std::mem::replace(&mut clock, Instant::now()).elapsed().as_secs_f64();
    let symbolic = SymbolicFactor::new(matrix.view())?;
    let ordering = lap();
    let factor = match is_single {
        true => Factor::in_single_precision(&symbolic, matrix.view(), &Cancel::default())?
            .context("single precision does not suffice")?,
        false => Factor::with_symbolic(&symbolic, matrix.view())?,
    };
    let seconds = lap();
    std::hint::black_box(factor.solve(load.view())?);
    let result = Factored { ordering, solve: lap(), operations: symbolic.operations() };
    Ok(serde_json::to_string(&Measured { seconds, peak_bytes: peak_bytes("self"), result })?)
}

pub(super) fn analysis(file: &Path) -> Result<String> {
    let (matrix, start) = (matrix(file)?, Instant::now());
    let symbolic = SymbolicFactor::new(matrix.view())?;
    let size = Size {
        unknowns: matrix.rows() as f64,
        factor_bytes: symbolic.bytes() as f64,
        peak_bytes: symbolic.peak_bytes() as f64,
        operations: symbolic.operations(),
    };
    finish(start, size)
}
