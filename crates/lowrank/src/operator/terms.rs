//! The operator's matrices, in the form in which the kernels read them.

use std::sync::Arc;

use num_complex::Complex64;

use super::coupling::Couplings;
use super::tiles::Tiles;

#[derive(Clone, Debug)]
pub(super) struct Terms {
    pub(super) spatial: Arc<Tiles>,
    /// What multiplies the stored imaginary parts: i, or −i in a symmetric operator's adjoint.
    pub(super) unit: Complex64,
    pub(super) couplings: Couplings,
    /// Whether every K_t equals its transpose.
    pub(super) symmetric_in_space: bool,
}

impl Terms {
    pub(super) fn term_count(&self) -> usize {
        self.couplings.matrices.len()
    }
}
