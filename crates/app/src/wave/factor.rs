//! The factors of a grid's matrices.

use num_complex::Complex64;
use sprs::CsMat;
use stochelm_formats::Result;
use stochelm_formats::memory::{available, format_bytes};
use stochelm_krylov::{self as krylov, Cancel, Factor, Method, SymbolicFactor};

use super::grid::Grid;
use super::limits;
use crate::monitor::check;

/// A factor of so many bytes is tried in single precision. A smaller one would not repay the refinement.
const LARGE_FACTOR: u64 = 1 << 29;

impl Grid {
    /// The ordering and structure of the factors, which every matrix shares. It refuses factors
    /// that cannot fit even in single precision.
    pub(crate) fn symbolic(
        &self,
        matrix: &CsMat<Complex64>,
        cancel: &Cancel,
    ) -> Result<&SymbolicFactor> {
        // Not inside `get_or_init`: a thread that waits there could be the one that rayon needs.
        let symbolic = match self.symbolic.get() {
            Some(symbolic) => symbolic,
            None => {
                let symbolic = SymbolicFactor::cancellable(matrix.view(), cancel);
                check(cancel)?;
                let symbolic = symbolic.map_err(|error| self.fault(error))?;
                let (size, peak) = (matrix.rows(), format_bytes(symbolic.peak_bytes()));
                tracing::info!(
                    "factoring {size} unknowns takes up to {peak} and {:.1e} operations",
                    symbolic.operations()
                );
                self.symbolic.get_or_init(|| symbolic)
            }
        };
        self.require_room(symbolic.peak_bytes_in_single_precision())?;
        Ok(symbolic)
    }

    fn require_room(&self, bytes: u64) -> Result<()> {
        let what = format!("factoring the matrix of {} unknowns", self.space.free_nodes().len());
        limits::require(&self.problem.geometry.place, &what, limits::with_gaps(bytes))
    }

    /// Factors the matrix of the mean medium, or of a sample.
    pub(crate) fn factor(
        &self,
        what: &str,
        wavenumber: f64,
        matrix: &CsMat<Complex64>,
        cancel: &Cancel,
    ) -> Result<Factor> {
        let symbolic = self.symbolic(matrix, cancel)?;
        let suits =
            matches!(self.problem.solver_options().method, Method::Auto | Method::Projection);
        let is_large = symbolic.bytes() >= LARGE_FACTOR;
        let single =
            match suits && is_large || limits::with_gaps(symbolic.peak_bytes()) > available() {
                true => Factor::in_single_precision(symbolic, matrix.view(), cancel).transpose(),
                false => None,
            };
        let factor = match single {
            Some(factor) => factor,
            None => {
                self.require_room(symbolic.peak_bytes())?;
                Factor::cancellable(symbolic, matrix.view(), cancel)
            }
        };
        check(cancel)?;
        factor.map_err(|error| match error {
            krylov::Error::Singular { .. } => self.problem.band.place.error(format!(
                "{what} is singular at {}: it resonates, or nothing fixes the level \
                 of the field; add loss or an absorbing or Dirichlet boundary, or change the frequency", self.label(wavenumber)
            )),
            other => self.problem.band.place.error(other),
        })
    }
}
