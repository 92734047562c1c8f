//! One sparse factorisation of the mean matrix K_0.
//!
//! A complex symmetric matrix is factorised as L D Lᵀ in a fixed order, which takes half the work
//! and memory of LU. A trial solve checks the result. The missing pivoting often costs a large
//! indefinite matrix a few digits, which one step of iterative refinement recovers. If it has cost
//! more, or the matrix is not symmetric, pivoted LU takes over.

mod front;
mod multifrontal;
mod ordering;
mod pivoted;
mod structure;
mod substitution;
mod symbolic;
mod trial;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use num_complex::Complex64;
use sprs::{CsMat, CsMatView};
use stochelm_lowrank::kernels::{is_symmetric, zeros};

use self::pivoted::Pivoted;
use self::substitution::Panels;
pub use self::symbolic::SymbolicFactor;
use self::trial::Trial;
use crate::cancel::NEVER;
use crate::{Cancel, Error};

/// The largest backward error with which L D Lᵀ is accepted.
const BACKWARD_ERROR: f64 = 1e-12;

/// The largest backward error before refinement, with which L D Lᵀ still serves to precondition.
const REFINABLE: f64 = 1e-9;

/// Where L D Lᵀ would have fewer entries, LU ends too soon to be worth cancelling.
const BRIEF_LU: usize = 2_000_000;

/// A factorised sparse matrix: the mean preconditioner I ⊗ K_0, and the solver for one sample.
#[derive(Debug)]
pub struct Factor {
    size: usize,
    entries: usize,
    kind: Kind,
    /// The matrix, if a solve needs its residual for a step of refinement.
    refine_with: Option<CsMat<Complex64>>,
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
        Self::cancellable(symbolic, matrix, &NEVER)
    }

    /// As [`with_symbolic`](Self::with_symbolic), until `cancel` is raised.
    ///
    /// Pivoted LU cannot be interrupted, so a cancelled one ends on background threads.
    ///
    /// # Errors
    /// As [`with_symbolic`](Self::with_symbolic), and [`Error::Cancelled`].
    pub fn cancellable(
        symbolic: &SymbolicFactor,
        matrix: CsMatView<Complex64>,
        cancel: &Cancel,
    ) -> Result<Self, Error> {
        if !symbolic.matches(matrix) {
            return Err(Error::Pattern);
        }
        if !matrix.data().iter().all(|z| z.is_finite()) {
            return Err(Error::NotFinite { what: "the matrix to factorise" });
        }
        let (size, structure) = (matrix.rows(), symbolic.structure());
        let symmetric_factor =
            || is_symmetric(matrix).then(|| multifrontal::factorise(structure, matrix, cancel));
        let (factor, trial) = rayon::join(symmetric_factor, || Trial::new(matrix));
        let (trial, entries) = (trial?, structure.entries);
        if let Some(factor) = factor.transpose()? {
            let kind =
                Kind::Symmetric { symbolic: symbolic.clone(), factor, panels: Panels::default() };
            let mut factor = Self { size, entries, kind, refine_with: None };
            let mut solution = trial.solve(&factor.inverse(cancel));
            let mut error = trial.backward_error(&solution);
            if error > BACKWARD_ERROR && error <= REFINABLE {
                factor.refine_with = Some(matrix.to_owned());
                solution = trial.solve(&factor.inverse(cancel));
                error = trial.backward_error(&solution);
            }
            cancel.check()?;
            if error <= BACKWARD_ERROR {
                let regular = trial.check_condition(&factor.inverse(cancel), solution);
                return cancel.check().and(regular).map(|()| factor);
            }
            tracing::debug!("L D Lᵀ is inaccurate without pivoting; using LU");
        }
        let lu = Pivoted::new(matrix, if entries < BRIEF_LU { &NEVER } else { cancel })?;
        let factor = Self { size, entries, kind: Kind::General(Box::new(lu)), refine_with: None };
        let solution = trial.solve(&factor.inverse(cancel));
        let regular = trial.check_condition(&factor.inverse(cancel), solution);
        cancel.check().and(regular).map(|()| factor)
    }

    /// K⁻¹ times a block of columns.
    ///
    /// # Errors
    /// If the block has the wrong number of rows.
    pub fn solve(&self, rhs: ArrayView2<Complex64>) -> Result<Array2<Complex64>, Error> {
        Error::check_shape("the right-hand side", rhs.dim(), (self.size, rhs.ncols()))?;
        let mut x = zeros(rhs.nrows(), rhs.ncols());
        x.assign(&rhs);
        self.inverse(&NEVER)(x.view_mut());
        Ok(x)
    }

    /// K⁻ᵀ times a block of columns, without conjugation: the adjoint solutions of outputs.
    ///
    /// # Errors
    /// As [`solve`](Self::solve).
    pub fn solve_transposed(&self, rhs: ArrayView2<Complex64>) -> Result<Array2<Complex64>, Error> {
        if matches!(self.kind, Kind::Symmetric { .. }) {
            return self.solve(rhs);
        }
        Error::check_shape("the right-hand side", rhs.dim(), (self.size, rhs.ncols()))?;
        let mut x = zeros(rhs.nrows(), rhs.ncols());
        x.zip_mut_with(&rhs, |entry, value| *entry = value.conj());
        self.solve_adjoint_in_place(x.view_mut(), &NEVER);
        x.mapv_inplace(|entry| entry.conj());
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

    /// The map x ← K⁻¹ x, with the step of refinement if this factor needs one.
    pub(crate) fn inverse(&self, cancel: &Cancel) -> impl Fn(ArrayViewMut2<Complex64>) {
        |mut x| {
            let Some(matrix) = &self.refine_with else { return self.solve_in_place(x, cancel) };
            let mut residual = x.to_owned();
            self.solve_in_place(x.view_mut(), cancel);
            residual -= &(matrix * &x);
            self.solve_in_place(residual.view_mut(), cancel);
            x += &residual;
        }
    }

    /// x ← K⁻¹ x without refinement, which suffices in a preconditioner.
    pub(crate) fn solve_in_place(&self, x: ArrayViewMut2<Complex64>, cancel: &Cancel) {
        self.substitute(x, false, cancel);
    }

    /// x ← K⁻ᴴ x
    pub(crate) fn solve_adjoint_in_place(&self, x: ArrayViewMut2<Complex64>, cancel: &Cancel) {
        self.substitute(x, true, cancel);
    }

    /// If cancelled, it leaves x with arbitrary entries.
    fn substitute(&self, x: ArrayViewMut2<Complex64>, adjoint: bool, cancel: &Cancel) {
        match &self.kind {
            Kind::Symmetric { symbolic, factor, panels } => {
                substitution::solve(symbolic.structure(), factor, panels, x, adjoint, cancel);
            }
            Kind::General(lu) => lu.solve(x, adjoint, cancel),
        }
    }
}
