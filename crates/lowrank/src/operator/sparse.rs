//! The SIMD kernel: one row of a sparse matrix times a row-major panel.
//!
//! A complex matrix is kept as two real ones. In wave problems the imaginary part is mostly absent
//! or confined to the boundary, and a real entry takes half the multiplications.

use num_complex::Complex64;
use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use super::panel::{Line, Panel};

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

    /// out[l] += factor · Σ_k value_k · source[column_k][first + l] for each l in `lines`.
    #[inline(always)]
    pub(super) fn add_row<S: Simd>(
        &self,
        simd: S,
        row: usize,
        factor: Option<Complex64>,
        (source, first): (&Panel, usize),
        lines: &[u32],
        out: &mut [Line],
    ) {
        let (columns, values) = self.row(row);
        for (columns, values) in columns.chunks(8).zip(values.chunks(8)) {
            macro_rules! unrolled {
                ($($n:literal)*) => {
                    match columns.len() {
                        $($n => combine::<S, $n>(simd, columns, values, factor, (source, first), lines, out),)*
                        _ => unreachable!("chunks of at most eight"),
                    }
                };
            }
            unrolled!(1 2 3 4 5 6 7 8);
        }
    }
}

/// Keeps N entries and the addresses of their rows in registers while it sweeps the lines.
#[inline(always)]
fn combine<S: Simd, const N: usize>(
    simd: S,
    columns: &[u32],
    values: &[f64],
    factor: Option<Complex64>,
    (source, first): (&Panel, usize),
    lines: &[u32],
    out: &mut [Line],
) {
    let mut weights = [simd.splat_f64s(0.0); N];
    let mut rows: [&[Line]; N] = [&[]; N];
    for k in 0..N {
        weights[k] = simd.splat_f64s(values[k]);
        rows[k] = &source.lines(columns[k] as usize)[first..][..out.len()];
    }
    for &line in lines {
        let line = line as usize;
        match factor {
            None => add_line(simd, &weights, &rows, line, &mut out[line]),
            Some(factor) => {
                let mut sum = Line::default();
                add_line(simd, &weights, &rows, line, &mut sum);
                out[line].iter_mut().zip(sum).for_each(|(out, sum)| *out += factor * sum);
            }
        }
    }
}

#[inline(always)]
fn add_line<S: Simd, const N: usize>(
    simd: S,
    weights: &[S::f64s; N],
    rows: &[&[Line]; N],
    line: usize,
    out: &mut Line,
) {
    for (v, sum) in cast_slice_mut::<_, S::f64s>(out).iter_mut().enumerate() {
        let mut total = *sum;
        for k in 0..N {
            total = simd.mul_add_e_f64s(weights[k], cast_slice(&rows[k][line])[v], total);
        }
        *sum = total;
    }
}
