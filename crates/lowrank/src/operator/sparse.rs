//! The SIMD kernel: one row of a sparse matrix times a row-major panel.
//!
//! A complex matrix is kept as two real ones. In wave problems the imaginary part is mostly absent
//! or confined to the boundary, and a real entry takes half the multiplications.

use std::ops::Range;
use std::sync::Arc;

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use super::panel::{Line, Lines};

/// Rows of a real sparse matrix. Columns count the nodes of a tile.
#[derive(Debug)]
pub(super) struct RealRows {
    /// Where each row ends. Empty rows after the last entry are left out.
    ends: Arc<[u32]>,
    columns: Arc<[u32]>,
    values: Box<[f64]>,
}

/// Such rows while they are written.
#[derive(Default)]
pub(super) struct Draft {
    ends: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Draft {
    /// Appends an entry to a row that is not before the last one pushed.
    #[inline]
    pub(super) fn push(&mut self, row: usize, column: u32, value: f64) {
        if value != 0.0 {
            while self.ends.len() <= row {
                self.ends.push(self.columns.len() as u32);
            }
            self.columns.push(column);
            self.values.push(value);
            self.ends[row] += 1;
        }
    }

    /// The rows, which share the pattern of `like` if it is theirs too. The draft starts afresh.
    pub(super) fn finish(&mut self, like: Option<&RealRows>) -> RealRows {
        let like = like.filter(|it| *it.ends == *self.ends && *it.columns == *self.columns);
        let (ends, columns) = match like {
            Some(like) => (like.ends.clone(), like.columns.clone()),
            None => (self.ends[..].into(), self.columns[..].into()),
        };
        let rows = RealRows { ends, columns, values: self.values[..].into() };
        self.ends.clear();
        self.columns.clear();
        self.values.clear();
        rows
    }
}

impl RealRows {
    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> (&[u32], &[f64]) {
        (&self.columns[self.range(row)], &self.values[self.range(row)])
    }

    #[inline(always)]
    fn range(&self, row: usize) -> Range<usize> {
        let Some(&end) = self.ends.get(row) else { return 0..0 };
        row.checked_sub(1).map_or(0, |above| self.ends[above]) as usize..end as usize
    }

    pub(super) fn shares_pattern_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.columns, &other.columns)
    }
}

/// For each of M matrices with one pattern, Σ_k value_k · (W lines of the source's row
/// column_k). The sums stay in registers, and each line of the source is loaded once for all M.
#[inline(always)]
pub(super) fn row_products<S: Simd, const M: usize, const W: usize>(
    simd: S,
    matrices: [&RealRows; M],
    row: usize,
    source: Lines,
) -> [[Line; W]; M] {
    let mut sums = [[Line::default(); W]; M];
    let range = matrices[0].range(row);
    let mut values: [&[f64]; M] = [&[]; M];
    for (values, matrix) in values.iter_mut().zip(matrices) {
        *values = &matrix.values[range.clone()];
    }
    for (k, &column) in matrices[0].columns[range].iter().enumerate() {
        let x: &[S::f64s] = cast_slice(source.of_row::<W>(column as usize));
        for (sum, values) in sums.iter_mut().zip(values) {
            let weight = simd.splat_f64s(values[k]);
            for (sum, &x) in cast_slice_mut(sum).iter_mut().zip(x) {
                *sum = simd.mul_add_e_f64s(weight, x, *sum);
            }
        }
    }
    sums
}
