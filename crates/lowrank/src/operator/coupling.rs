//! A matrix G_t, prepared for multiplying rows from the right.

use num_complex::Complex64;
use sprs::CsMat;

use super::panel::LINE;

#[derive(Clone, Debug)]
pub(super) struct Coupling {
    /// G, in CSR form.
    pub(super) matrix: CsMat<f64>,
    pub(super) is_identity: bool,
    /// The lines of a row x that x·G reads. K need not be applied to the others.
    pub(super) lines: Vec<u32>,
    /// (row, column, value)
    entries: Vec<(u32, u32, f64)>,
}

impl Coupling {
    pub(super) fn new(matrix: CsMat<f64>) -> Self {
        let matrix = matrix.into_csr();
        let entries: Vec<_> = (matrix.iter().filter(|&(&value, _)| value != 0.0))
            .map(|(&value, (row, column))| (row as u32, column as u32, value))
            .collect();
        let is_identity = matrix.shape() == (entries.len(), entries.len())
            && entries.iter().all(|&(row, column, value)| row == column && value == 1.0);
        let mut lines: Vec<_> = entries.iter().map(|entry| entry.0 / LINE as u32).collect();
        lines.dedup();
        Self { matrix, is_identity, lines, entries }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// out += x·G
    #[inline(always)]
    pub(super) fn add_product(&self, x: &[Complex64], out: &mut [Complex64]) {
        for &(row, column, value) in &self.entries {
            out[column as usize] += x[row as usize] * value;
        }
    }
}
