//! One sparse factorisation of the mean matrix K_0.
//!
//! A complex symmetric matrix is factorised as L D Lᵀ in a fixed order, which takes half the work
//! and memory of LU. A trial solve checks the result. The missing pivoting often costs a large
//! indefinite matrix a few digits, which one step of iterative refinement recovers. If it has cost
//! more, or the matrix is not symmetric, pivoted LU takes over. While a `Team` lives, MUMPS makes
//! the factors instead.
//!
//! L D Lᵀ may also be made and kept in single precision. Its solves then take several steps of
//! refinement, each caller as many as its own accuracy calls for.
//!
//! The spans `ordering`, `factorisation` and `sparse solve` of `tracing` tell a profiler how long each takes.

mod branches;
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
mod triangle;

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};
use num_complex::{Complex32, Complex64};
use sprs::CsMatView;
use stochelm_lowrank::kernels::{is_symmetric, zeros};

#[cfg(feature = "mumps")]
pub use self::mumps::Team;
use self::pivoted::Pivoted;
use self::refinement::Refinement;
use self::structure::Structure;
use self::substitution::Ldl;
use self::symbolic::Plan;
pub use self::symbolic::SymbolicFactor;
use self::trial::Trial;
use crate::cancel::NEVER;
use crate::precision::Entry;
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
    Symmetric(Ldl<Complex64>),
    Single(Ldl<Complex32>),
    General(Box<Pivoted>),
    #[cfg(feature = "mumps")]
    Mumps(mumps::Spread),
}

impl Kind {
    /// The most steps of refinement that it is worth, and the least by which each must cut the error.
    fn patience(&self) -> (usize, f64) {
        match self {
            Self::Symmetric(_) => (1, 2.0),
            Self::Single(_) => (8, 10.0),
            Self::General(_) => (0, 2.0),
            #[cfg(feature = "mumps")]
            Self::Mumps(_) => (20, 2.0),
        }
    }

    /// If cancelled, it leaves x with arbitrary entries.
    fn substitute(&self, x: ArrayViewMut2<Complex64>, adjoint: bool, cancel: &Cancel) {
        match self {
            Self::Symmetric(ldl) => ldl.solve(x, adjoint, cancel),
            Self::Single(ldl) => ldl.solve(x, adjoint, cancel),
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
        let _span = tracing::trace_span!("factorisation").entered();
        check(symbolic, matrix)?;
        let entries = symbolic.plan().entries();
        match symbolic.plan() {
            Plan::Own(structure) => {
                let (ldl, trial) = on_trial(structure, matrix, cancel)?;
                if let Some(ldl) = ldl {
                    if let Some(factor) =
                        Self::tried(Kind::Symmetric(ldl), entries, &trial, cancel)?
                    {
                        return Ok(factor);
                    }
                    tracing::debug!("L D Lᵀ is inaccurate without pivoting; using LU");
                }
                let lu = Pivoted::new(matrix, if entries < BRIEF_LU { &NEVER } else { cancel })?;
                let solution = trial.solve(&|x| lu.solve(x, false, cancel));
                let (kind, refinement) = (Kind::General(Box::new(lu)), Refinement::default());
                Self { size: matrix.rows(), entries, kind, refinement }
                    .if_regular(&trial, solution, cancel)
            }
            #[cfg(feature = "mumps")]
            Plan::Mumps(plan) => {
                let trial = Trial::new(matrix)?;
                let kind = Kind::Mumps(mumps::Spread::new(plan, matrix)?);
                Self::tried(kind, entries, &trial, cancel)?.ok_or_else(|| plan.inaccurate())
            }
        }
    }

    /// As [`cancellable`](Self::cancellable), in half the memory and little more than half the time.
    ///
    /// Solves are refined to the usual accuracy, which takes a few steps. New vectors of a basis take
    /// about one. There is no factor if refinement is slow, the matrix is not symmetric, or MUMPS is to factorise it.
    ///
    /// # Errors
    /// As [`cancellable`](Self::cancellable). A singular matrix may also give no factor.
    pub fn in_single_precision(
        symbolic: &SymbolicFactor,
        matrix: CsMatView<Complex64>,
        cancel: &Cancel,
    ) -> Result<Option<Self>, Error> {
        let _span = tracing::trace_span!("factorisation").entered();
        check(symbolic, matrix)?;
        match symbolic.plan() {
            Plan::Own(structure) => match on_trial(structure, matrix, cancel)? {
                (Some(ldl), trial) => {
                    Self::tried(Kind::Single(ldl), structure.entries, &trial, cancel)
                }
                (None, _) => Ok(None),
            },
            #[cfg(feature = "mumps")]
            Plan::Mumps(_) => Ok(None),
        }
    }

    /// The factor with the refinement that the trial calls for, unless that is too much.
    fn tried(
        kind: Kind,
        entries: usize,
        trial: &Trial,
        cancel: &Cancel,
    ) -> Result<Option<Self>, Error> {
        let found =
            Refinement::find(trial, &|x| kind.substitute(x, false, cancel), kind.patience());
        cancel.check()?;
        let Some((refinement, solution)) = found else { return Ok(None) };
        Self { size: solution.len(), entries, kind, refinement }
            .if_regular(trial, solution, cancel)
            .map(Some)
    }

    /// `solution` is that of the trial.
    fn if_regular(
        self,
        trial: &Trial,
        solution: Vec<Complex64>,
        cancel: &Cancel,
    ) -> Result<Self, Error> {
        let regular = trial.check_condition(&self.inverse(cancel), solution);
        cancel.check().and(regular).map(|()| self)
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
        if matches!(self.kind, Kind::Symmetric(_) | Kind::Single(_)) {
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

    /// x ← K⁻¹ x, to about this relative error. It need not be linear in x to more digits than that.
    pub(crate) fn solve_within(&self, x: ArrayViewMut2<Complex64>, error: f64, cancel: &Cancel) {
        self.refined(x, false, self.refinement.steps_within(error), cancel);
    }

    /// x ← K⁻¹ x, well enough for new vectors of a basis. Their error is rough, so it weighs far more
    /// in a residual than in them, and with fewer digits the basis would grow just to cancel it.
    pub fn propose(&self, x: ArrayViewMut2<Complex64>, cancel: &Cancel) {
        self.solve_within(x, 1e-6, cancel);
    }

    fn refined(&self, x: ArrayViewMut2<Complex64>, adjoint: bool, steps: usize, cancel: &Cancel) {
        let _span = tracing::trace_span!("sparse solve").entered();
        self.refinement.solve(&|x| self.kind.substitute(x, adjoint, cancel), x, adjoint, steps);
    }
}

fn check(symbolic: &SymbolicFactor, matrix: CsMatView<Complex64>) -> Result<(), Error> {
    if !symbolic.matches(matrix) {
        return Err(Error::Pattern);
    }
    match matrix.data().iter().all(|z| z.is_finite()) {
        true => Ok(()),
        false => Err(Error::NotFinite { what: "the matrix to factorise" }),
    }
}

/// L D Lᵀ if the matrix is symmetric, and the trial for any factor of it.
fn on_trial<'a, T: Entry>(
    structure: &Arc<Structure>,
    matrix: CsMatView<'a, Complex64>,
    cancel: &Cancel,
) -> Result<(Option<Ldl<T>>, Trial<'a>), Error> {
    let ldl = || is_symmetric(matrix).then(|| Ldl::new(structure, matrix, cancel));
    let (ldl, trial) = rayon::join(ldl, || Trial::new(matrix));
    trial.and_then(|trial| Ok((ldl.transpose()?, trial)))
}
