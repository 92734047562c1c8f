//! The factors that several loads at one wavenumber share.

use std::sync::{Arc, Mutex, PoisonError};

use num_complex::Complex64;
use sprs::CsMat;
use stochelm_formats::{Result, memory};
use stochelm_krylov::Factor;

use crate::monitor::Monitor;
use crate::wave::grid::Grid;

type Kept = Vec<(CsMat<Complex64>, Arc<Factor>)>;

/// The default keeps none.
#[derive(Default)]
pub(super) struct Factors(Option<Mutex<Kept>>);

impl Factors {
    pub(super) fn keeping(is_wanted: bool) -> Self {
        Self(is_wanted.then(Mutex::default))
    }

    /// The factor of a matrix, and whether it is new. `what` names the matrix in an error.
    pub(super) fn of(
        &self,
        grid: &Grid,
        what: &str,
        wavenumber: f64,
        matrix: &CsMat<Complex64>,
        monitor: &Monitor<'_>,
    ) -> Result<(Arc<Factor>, bool)> {
        let factor = || grid.factor(what, wavenumber, matrix, &monitor.cancel).map(Arc::new);
        let Some(kept) = &self.0 else { return Ok((factor()?, true)) };
        let kept = || kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = kept().iter().find(|it| it.0 == *matrix) {
            return Ok((known.clone(), false));
        }
        if memory::available() < 4 * grid.symbolic(matrix, &monitor.cancel)?.peak_bytes() {
            kept().clear();
        }
        let new = factor()?;
        kept().push((matrix.clone(), new.clone()));
        Ok((new, true))
    }
}
