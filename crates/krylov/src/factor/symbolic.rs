//! The part of a sparse factorisation that depends on the pattern alone.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use sprs::CsMatView;

#[cfg(feature = "mumps")]
use super::mumps;
use super::structure::Structure;
use super::{multifrontal, ordering, substitution, trial};
use crate::cancel::NEVER;
use crate::{Cancel, Error};

/// A fill-reducing order and the structure of the factor, for any matrix with one pattern.
///
/// Clones share their contents.
#[derive(Clone, Debug)]
pub struct SymbolicFactor(Arc<Analysis>);

#[derive(Debug)]
struct Analysis {
    pattern: Pattern,
    plan: Plan,
}

/// What tells a pattern from any other. A copy of it would take a twentieth as much memory as a large factor.
#[derive(Debug, PartialEq)]
struct Pattern {
    shape: (usize, usize),
    entries: usize,
    digest: u64,
}

impl Pattern {
    fn of(matrix: CsMatView<Complex64>) -> Self {
        let digest = BuildHasherDefault::<DefaultHasher>::default()
            .hash_one((matrix.proper_indptr(), matrix.indices()));
        Self { shape: matrix.shape(), entries: matrix.nnz(), digest }
    }
}

/// Who factorises, and how.
#[derive(Debug)]
pub(super) enum Plan {
    Own(Arc<Structure>),
    #[cfg(feature = "mumps")]
    Mumps(mumps::Plan),
}

impl Plan {
    fn new(matrix: CsMatView<Complex64>, cancel: &Cancel) -> Result<Self, Error> {
        #[cfg(feature = "mumps")]
        if let Some(leader) = mumps::Leader::current().filter(|_| matrix.nnz() > 0) {
            return mumps::Plan::new(leader, matrix, cancel).map(Self::Mumps);
        }
        Ok(Self::Own(Arc::new(ordering::analyse(matrix, cancel, Structure::new)?)))
    }

    /// The entries in the factor's lower triangle.
    pub(super) fn entries(&self) -> usize {
        match self {
            Self::Own(structure) => structure.entries,
            #[cfg(feature = "mumps")]
            Self::Mumps(plan) => plan.entries,
        }
    }
}

impl SymbolicFactor {
    /// Analyses the pattern of a square matrix. Its values play no part.
    ///
    /// # Errors
    /// If the matrix is not square, or too large.
    pub fn new(matrix: CsMatView<Complex64>) -> Result<Self, Error> {
        Self::cancellable(matrix, &NEVER)
    }

    /// As [`new`](Self::new), until `cancel` is raised.
    ///
    /// Nested dissection cannot be interrupted, so a cancelled one ends on a background thread.
    ///
    /// # Errors
    /// As [`new`](Self::new), and [`Error::Cancelled`].
    pub fn cancellable(matrix: CsMatView<Complex64>, cancel: &Cancel) -> Result<Self, Error> {
        let size = matrix.rows();
        Error::check_shape("the matrix to factorise", matrix.shape(), (size, size))?;
        let _span = tracing::trace_span!("ordering").entered();
        let plan = Plan::new(matrix, cancel)?;
        Ok(Self(Arc::new(Analysis { pattern: Pattern::of(matrix), plan })))
    }

    /// Whether `matrix` has the pattern that was analysed.
    pub fn matches(&self, matrix: CsMatView<Complex64>) -> bool {
        Pattern::of(matrix) == self.0.pattern
    }

    /// About how many real floating-point operations the factorisation of a symmetric matrix takes.
    pub fn operations(&self) -> f64 {
        match self.plan() {
            Plan::Own(structure) => structure.operations(),
            #[cfg(feature = "mumps")]
            Plan::Mumps(plan) => plan.operations,
        }
    }

    /// The memory that the factor of a symmetric matrix will take.
    pub fn bytes(&self) -> u64 {
        self.plan().entries() as u64 * size_of::<Complex64>() as u64
    }

    /// The most memory that factorising a symmetric matrix holds at one time on the current rayon
    /// pool: the factor, the fronts and their updates, and the trial solve.
    ///
    /// It is an upper bound, and comes from the pattern alone. It leaves out the matrix, this
    /// analysis, and the buffer that `faer` keeps in each thread for dense products. Pivoted LU,
    /// which an unsymmetric matrix needs, takes several times more.
    ///
    /// Where MUMPS factorises, this is its own estimate for the first rank.
    pub fn peak_bytes(&self) -> u64 {
        self.peak_with::<Complex64>()
    }

    /// The same for [`Factor::in_single_precision`](super::Factor::in_single_precision).
    pub fn peak_bytes_in_single_precision(&self) -> u64 {
        self.peak_with::<Complex32>()
    }

    fn peak_with<T>(&self) -> u64 {
        let rows = self.0.pattern.shape.0;
        // A solve with refinement holds a copy of the matrix and two more vectors.
        let number = size_of::<Complex64>() as u64;
        let refinement = (self.0.pattern.entries as u64 + 2 * rows as u64) * (number + 8);
        let factoring = match self.plan() {
            Plan::Own(structure) => {
                let solving = substitution::working_bytes(structure) + refinement;
                let factor = (structure.entries * size_of::<T>()) as u64;
                factor + multifrontal::working_bytes::<T>(structure).max(solving)
            }
            #[cfg(feature = "mumps")]
            Plan::Mumps(plan) => plan.peak_bytes + refinement,
        };
        factoring + trial::BYTES_PER_ROW * rows as u64
    }

    pub(super) fn plan(&self) -> &Plan {
        &self.0.plan
    }
}
