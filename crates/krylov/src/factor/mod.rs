//! One sparse factorisation of the mean matrix K_0.
//!
//! A complex symmetric matrix is factorised as L D Lᵀ in a fixed order, which takes half the work
//! and memory of LU. A trial solve checks the result. The missing pivoting often costs a large
//! indefinite matrix a few digits, which one step of iterative refinement recovers. If it has cost
//! more, or the matrix is not symmetric, pivoted LU takes over. While a `Team` lives, MUMPS makes
//! the factors instead.

mod elimination;
mod front;
mod multifrontal;
#[cfg(feature = "mumps")]
mod mumps;
mod ordering;
mod pivoted;
mod refinement;
mod skeleton;
mod strips;
mod structure;
mod substitution;
mod symbolic;
mod trial;

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use num_complex::Complex64;
use sprs::CsMatView;
use stochelm_lowrank::kernels::{is_symmetric, zeros};

#[cfg(feature = "mumps")]
pub use self::mumps::Team;
use self::pivoted::Pivoted;
use self::refinement::Refinement;
use self::structure::Structure;
use self::substitution::Panels;
use self::symbolic::Plan;
pub use self::symbolic::SymbolicFactor;
use self::trial::Trial;
use crate::cancel::NEVER;
use crate::{Cancel, Error};

/// Where L D Lᵀ would have fewer entries, LU ends too soon to be worth cancelling.
const BRIEF_LU: usize = 2_000_000;

/// A factorised sparse matrix: the mean preconditioner I ⊗ K_0, and the solver for one sample.
#[derive(Debug)]
pub struct Factor {
    size: usize,
    entries: usize,
    kind: Kind,
    refinement: Refinement,
}

#[derive(Debug)]
enum Kind {
    Symmetric {
        structure: Arc<Structure>,
        factor: Vec<Complex64>,
        panels: Panels,
    },
    General(Box<Pivoted>),
    #[cfg(feature = "mumps")]
    Mumps(mumps::Spread),
}

impl Kind {
    /// If cancelled, it leaves x with arbitrary entries.
    fn substitute(&self, x: ArrayViewMut2<Complex64>, adjoint: bool, cancel: &Cancel) {
        match self {
            Self::Symmetric { structure, factor, panels } => {
                substitution::solve(structure, factor, panels, x, adjoint, cancel);
            }
            Self::General(lu) => lu.solve(x, adjoint, cancel),
            #[cfg(feature = "mumps")]
            Self::Mumps(spread) => spread.solve(x, adjoint, cancel),
        }
    }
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
        let (size, entries) = (matrix.rows(), symbolic.plan().entries());
        let refine = |kind: &Kind, trial: &Trial, most_steps| {
            let substitute = |x: ArrayViewMut2<Complex64>| kind.substitute(x, false, cancel);
            let found = Refinement::find(matrix, trial, &substitute, most_steps);
            cancel.check().map(|()| found)
        };
        let accept = |kind, trial: &Trial, (refinement, solution)| {
            let factor = Self { size, entries, kind, refinement };
            let regular = trial.check_condition(&factor.inverse(cancel), solution);
            cancel.check().and(regular).map(|()| factor)
        };
        match symbolic.plan() {
            Plan::Own(structure) => {
                let symmetric_factor = || {
                    is_symmetric(matrix).then(|| multifrontal::factorise(structure, matrix, cancel))
                };
                let (factor, trial) = rayon::join(symmetric_factor, || Trial::new(matrix));
                let trial = trial?;
                if let Some(factor) = factor.transpose()? {
                    let (structure, panels) = (structure.clone(), Panels::default());
                    let kind = Kind::Symmetric { structure, factor, panels };
                    if let Some(found) = refine(&kind, &trial, 1)? {
                        return accept(kind, &trial, found);
                    }
                    tracing::debug!("L D Lᵀ is inaccurate without pivoting; using LU");
                }
                let lu = Pivoted::new(matrix, if entries < BRIEF_LU { &NEVER } else { cancel })?;
                let solution = trial.solve(&|x| lu.solve(x, false, cancel));
                accept(Kind::General(Box::new(lu)), &trial, (Refinement::default(), solution))
            }
            #[cfg(feature = "mumps")]
            Plan::Mumps(plan) => {
                /// A compressed factor that needs more steps is not worth its solves.
                const MOST_STEPS: usize = 20;
                let trial = Trial::new(matrix)?;
                let kind = Kind::Mumps(mumps::Spread::new(plan, matrix)?);
                let found = refine(&kind, &trial, MOST_STEPS)?;
                accept(kind, &trial, found.ok_or_else(|| plan.inaccurate())?)
            }
        }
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
        self.refined(x.view_mut(), true, self.refinement.accurate_steps, &NEVER);
        x.mapv_inplace(|entry| entry.conj());
        Ok(x)
    }

    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// About how many complex multiplications one column's solve takes.
    pub(crate) fn solve_cost(&self) -> f64 {
        // Pivoted LU has about twice the fill, and a slower kernel.
        let passes = if matches!(self.kind, Kind::General(_)) { 8.0 } else { 2.0 };
        passes * self.entries as f64 * (1 + self.refinement.rough_steps) as f64
    }

    /// The map x ← K⁻¹ x, to full accuracy.
    pub(crate) fn inverse(&self, cancel: &Cancel) -> impl Fn(ArrayViewMut2<Complex64>) {
        |x| self.refined(x, false, self.refinement.accurate_steps, cancel)
    }

    /// x ← K⁻¹ x, to the nine digits or more that suffice in a preconditioner.
    pub(crate) fn solve_in_place(&self, x: ArrayViewMut2<Complex64>, cancel: &Cancel) {
        self.refined(x, false, self.refinement.rough_steps, cancel);
    }

    /// x ← K⁻ᴴ x, likewise.
    pub(crate) fn solve_adjoint_in_place(&self, x: ArrayViewMut2<Complex64>, cancel: &Cancel) {
        self.refined(x, true, self.refinement.rough_steps, cancel);
    }

    fn refined(&self, x: ArrayViewMut2<Complex64>, adjoint: bool, steps: usize, cancel: &Cancel) {
        self.refinement.solve(&|x| self.kind.substitute(x, adjoint, cancel), x, adjoint, steps);
    }
}
