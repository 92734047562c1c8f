//! The SIMD kernel: one row of a sparse matrix times a row-major panel.
//!
//! A complex matrix is kept as two real ones. In wave problems the imaginary part is mostly absent
//! or confined to the boundary, and a real entry takes half the multiplications.

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use super::panel::{Line, Lines};

/// Rows of a real sparse matrix. Columns count the nodes of a tile.
#[derive(Debug, Default)]
pub(super) struct RealRows {
    /// Where each row ends. Empty rows after the last entry are left out.
    ends: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl RealRows {
    /// Appends an entry to a row that is not before the last one pushed.
    pub(super) fn push(&mut self, row: usize, column: u32, value: f64) {
        if value != 0.0 {
            self.ends.resize(row + 1, self.columns.len() as u32);
            self.columns.push(column);
            self.values.push(value);
            self.ends[row] += 1;
        }
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.ends.shrink_to_fit();
        self.columns.shrink_to_fit();
        self.values.shrink_to_fit();
    }

    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let Some(&end) = self.ends.get(row) else { return (&[], &[]) };
        let range = row.checked_sub(1).map_or(0, |above| self.ends[above]) as usize..end as usize;
        (&self.columns[range.clone()], &self.values[range])
    }

    /// sum += Σ_k value_k · (W lines of the source's row column_k).
    /// The sum stays in registers.
    #[inline(always)]
    pub(super) fn add_row<S: Simd, const W: usize>(
        &self,
        simd: S,
        row: usize,
        source: Lines,
        sum: &mut [Line; W],
    ) {
        let (columns, values) = self.row(row);
        let sum: &mut [S::f64s] = cast_slice_mut(sum);
        for (&column, &value) in columns.iter().zip(values) {
            let weight = simd.splat_f64s(value);
            let x: &[S::f64s] = cast_slice(source.of_row::<W>(column as usize));
            for (sum, &x) in sum.iter_mut().zip(x) {
                *sum = simd.mul_add_e_f64s(weight, x, *sum);
            }
        }
    }
}
