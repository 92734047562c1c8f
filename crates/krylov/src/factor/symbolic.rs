//! The part of a sparse factorisation that depends on the pattern alone.

use std::sync::Arc;

use num_complex::Complex64;
use sprs::CsMatView;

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
    /// The pattern that this was made for, by its outer dimension.
    starts: Vec<usize>,
    indices: Vec<u32>,
    structure: Structure,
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
        let structure = ordering::analyse(matrix, cancel)?;
        let starts = matrix.proper_indptr().into_owned();
        let indices = matrix.indices().iter().map(|&index| index as u32).collect();
        Ok(Self(Arc::new(Analysis { starts, indices, structure })))
    }

    /// Whether `matrix` has the pattern that was analysed.
    pub fn matches(&self, matrix: CsMatView<Complex64>) -> bool {
        matrix.rows() == matrix.cols()
            && *matrix.proper_indptr() == *self.0.starts
            && matrix.indices().iter().copied().eq(self.0.indices.iter().map(|&i| i as usize))
    }

    /// About how many real floating-point operations the factorisation of a symmetric matrix takes.
    pub fn operations(&self) -> f64 {
        let nodes = self.structure().supernodes.iter();
        let columns = nodes.flat_map(|node| (0..node.width).map(move |k| node.order() - k));
        columns.map(|length| 4.0 * (length as f64).powi(2)).sum()
    }

    /// The memory that the factor of a symmetric matrix will take.
    pub fn bytes(&self) -> u64 {
        self.structure().entries as u64 * size_of::<Complex64>() as u64
    }

    /// The most memory that factorising a symmetric matrix holds at one time on the current rayon
    /// pool: the factor, the fronts and their updates, and the trial solve.
    ///
    /// It is an upper bound, and comes from the pattern alone. It leaves out the matrix, this
    /// analysis, and the buffer that `faer` keeps in each thread for dense products. Pivoted LU,
    /// which an unsymmetric matrix needs, takes several times more.
    pub fn peak_bytes(&self) -> u64 {
        let (structure, rows) = (self.structure(), self.structure().order.len());
        // A solve with refinement holds a copy of the matrix and two more vectors.
        let number = size_of::<Complex64>() as u64;
        let refinement = (self.0.indices.len() as u64 + 2 * rows as u64) * (number + 8);
        let solving = substitution::panel_bytes(rows) + refinement;
        let working = multifrontal::working_bytes(structure).max(solving);
        self.bytes() + working + trial::BYTES_PER_ROW * rows as u64
    }

    pub(super) fn structure(&self) -> &Structure {
        &self.0.structure
    }
}
