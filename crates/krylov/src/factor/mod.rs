//! One sparse factorisation of the mean matrix K_0.
//!
//! A complex symmetric matrix is factorised as L D Lᵀ in a fixed order, which takes half the work
//! and memory of LU. A trial solve checks the result. If the missing pivoting has cost accuracy, or
//! the matrix is not symmetric, pivoted LU takes over.

mod multifrontal;
mod pivoted;
mod substitution;
mod symbolic;
mod trial;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use num_complex::Complex64;
use sprs::CsMatView;
use stochelm_lowrank::kernels::{is_symmetric, zeros};

use self::pivoted::Pivoted;
use self::substitution::Panels;
pub use self::symbolic::SymbolicFactor;
use self::trial::Trial;
use crate::Error;

/// The largest backward error with which L D Lᵀ is accepted.
const BACKWARD_ERROR: f64 = 1e-12;

/// A factorised sparse matrix: the mean preconditioner I ⊗ K_0, and the solver for one sample.
#[derive(Debug)]
pub struct Factor {
    size: usize,
    entries: usize,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    Symmetric { symbolic: SymbolicFactor, factor: Vec<Complex64>, panels: Panels },
    General(Box<Pivoted>),
}

impl Factor {
    /// Orders and factorises a square matrix.
    ///
    /// # Errors
    /// If the matrix is singular, not square, or has an entry that is not finite.
    pub fn new(matrix: CsMatView<Complex64>) -> Result<Self, Error> {
        Self::with_symbolic(&SymbolicFactor::new(matrix)?, matrix)
    }

    /// Factorises a matrix whose pattern has been analysed.
    ///
    /// # Errors
    /// As [`new`](Self::new), and if the pattern is another.
    pub fn with_symbolic(
        symbolic: &SymbolicFactor,
        matrix: CsMatView<Complex64>,
    ) -> Result<Self, Error> {
        if !symbolic.matches(matrix) {
            return Err(Error::Pattern);
        }
        if !matrix.data().iter().all(|z| z.is_finite()) {
            return Err(Error::NotFinite { what: "the matrix to factorise" });
        }
        let (size, entries) = (matrix.rows(), symbolic.0.entries);
        let symmetric_factor =
            || is_symmetric(matrix).then(|| multifrontal::factorise(&symbolic.0, matrix));
        let (factor, trial) = rayon::join(symmetric_factor, || Trial::new(matrix));
        let trial = trial?;
        if let Some(factor) = factor {
            let kind =
                Kind::Symmetric { symbolic: symbolic.clone(), factor, panels: Panels::default() };
            let factor = Self { size, entries, kind };
            let solution = trial.solve(&factor);
            if trial.backward_error(&solution) <= BACKWARD_ERROR {
                return trial.check_condition(&factor, solution).map(|()| factor);
            }
            tracing::debug!("L D Lᵀ is inaccurate without pivoting; using LU");
        }
        let factor = Self { size, entries, kind: Kind::General(Box::new(Pivoted::new(matrix)?)) };
        trial.check_condition(&factor, trial.solve(&factor)).map(|()| factor)
    }

    /// K⁻¹ times a block of columns.
    ///
    /// # Errors
    /// If the block has the wrong number of rows.
    pub fn solve(&self, rhs: ArrayView2<Complex64>) -> Result<Array2<Complex64>, Error> {
        Error::check_shape("the right-hand side", rhs.dim(), (self.size, rhs.ncols()))?;
        let mut x = zeros(rhs.nrows(), rhs.ncols());
        x.assign(&rhs);
        self.solve_in_place(x.view_mut());
        Ok(x)
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// About how many complex multiplications one column's solve takes.
    pub(crate) fn solve_cost(&self) -> f64 {
        // Pivoted LU has about twice the fill, and a slower kernel.
        let passes = if matches!(self.kind, Kind::Symmetric { .. }) { 2.0 } else { 8.0 };
        passes * self.entries as f64
    }

    /// x ← K⁻¹ x
    pub(crate) fn solve_in_place(&self, x: ArrayViewMut2<Complex64>) {
        self.substitute(x, false);
    }

    /// x ← K⁻ᴴ x
    pub(crate) fn solve_adjoint_in_place(&self, x: ArrayViewMut2<Complex64>) {
        self.substitute(x, true);
    }

    fn substitute(&self, x: ArrayViewMut2<Complex64>, adjoint: bool) {
        match &self.kind {
            Kind::Symmetric { symbolic, factor, panels } => {
                substitution::solve(&symbolic.0, factor, panels, x, adjoint);
            }
            Kind::General(lu) => lu.solve(x, adjoint),
        }
    }
}
