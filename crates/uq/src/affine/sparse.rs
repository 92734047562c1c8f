//! A real matrix that touches only some of the unknowns.

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::{CsMat, CsMatI};
use stochelm_lowrank::kernels::{is_symmetric, vectorised};

/// The rows of one task.
const ROWS: usize = 256;

pub(crate) struct Sparse {
    /// The unknowns that it touches, in ascending order.
    pub(crate) unknowns: Vec<usize>,
    /// The matrix on those alone.
    local: CsMatI<f64, u32, usize>,
    /// Its transpose, unless it is symmetric.
    transposed: Option<CsMatI<f64, u32, usize>>,
    /// Whether its rows add up to nothing, as those of a stiffness do.
    ignores_constants: bool,
}

impl Sparse {
    /// One real `part` of each entry.
    pub(super) fn new(matrix: &CsMat<Complex64>, part: impl Fn(Complex64) -> f64) -> Self {
        let entries = |row: usize| {
            let places = matrix.indptr().outer_inds_sz(row);
            let entries = matrix.indices()[places.clone()].iter().zip(&matrix.data()[places]);
            entries.map(|(&column, &z)| (column, part(z))).filter(|it| it.1 != 0.0)
        };
        let mut is_touched = vec![false; matrix.rows()];
        for row in 0..matrix.rows() {
            entries(row)
                .for_each(|(column, _)| (is_touched[row], is_touched[column]) = (true, true));
        }
        let unknowns: Vec<_> = (0..matrix.rows()).filter(|&it| is_touched[it]).collect();
        let mut numbers = vec![0; matrix.rows()];
        unknowns.iter().zip(0..).for_each(|(&unknown, number)| numbers[unknown] = number);

        let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for &row in &unknowns {
            for (column, value) in entries(row) {
                columns.push(numbers[column]);
                values.push(value);
            }
            starts.push(values.len());
        }
        let local = CsMatI::new((unknowns.len(), unknowns.len()), starts, columns, values);
        let is_symmetric = is_symmetric(local.to_other_types::<usize, f64, usize>().view());
        let transposed = (!is_symmetric).then(|| local.transpose_view().to_csr());
        let cancels = |row: &[f64]| {
            row.iter().sum::<f64>().abs() <= 1e-12 * row.iter().map(|it| it.abs()).sum::<f64>()
        };
        let ignores_constants = local.outer_iterator().all(|row| cancels(row.data()));
        Self { unknowns, local, transposed, ignores_constants }
    }

    pub(super) fn largest(&self) -> f64 {
        self.local.data().iter().fold(0.0, |most, entry| entry.abs().max(most))
    }

    pub(super) fn bytes(&self) -> u64 {
        (12 * self.local.nnz() + 16 * self.unknowns.len()) as u64
    }

    /// Each entry with its row and its column among all unknowns.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let global = |index: u32| self.unknowns[index as usize];
        self.local.iter().map(move |(&entry, (row, column))| (global(row), global(column), entry))
    }

    /// K x, where x has a row for each of its own unknowns.
    pub(crate) fn times(&self, x: ArrayView2<'_, f64>) -> Array2<f64> {
        match self.ignores_constants && x.nrows() > 0 {
            // So a constant gives exactly nothing, and not the rounding of the entries.
            true => product(&self.local, (&x - &x.row(0)).view()),
            false => product(&self.local, x),
        }
    }

    /// Kᵀ x likewise, unless that is the same.
    pub(crate) fn transposed_times(&self, x: ArrayView2<'_, f64>) -> Option<Array2<f64>> {
        self.transposed.as_ref().map(|matrix| product(matrix, x))
    }
}

fn product(matrix: &CsMatI<f64, u32, usize>, x: ArrayView2<'_, f64>) -> Array2<f64> {
    match x.ncols() {
        16.. => product_by::<16>(matrix, x),
        8.. => product_by::<8>(matrix, x),
        2.. => product_by::<2>(matrix, x),
        _ => product_by::<1>(matrix, x),
    }
}

/// Keeps the sums of `N` columns in registers. The last such group may overlap the one before it.
fn product_by<const N: usize>(
    matrix: &CsMatI<f64, u32, usize>,
    x: ArrayView2<'_, f64>,
) -> Array2<f64> {
    let (width, mut out) = (x.ncols(), Array2::zeros(x.dim()));
    let x = x.as_slice().expect("row-major");
    let slabs = out.axis_chunks_iter_mut(Axis(0), ROWS).into_par_iter().enumerate();
    slabs.for_each(|(slab, mut out)| {
        let out = out.as_slice_mut().expect("row-major");
        vectorised(
            #[inline(always)]
            || {
                for (row, out) in (slab * ROWS..).zip(out.chunks_exact_mut(width.max(1))) {
                    let places = matrix.indptr().outer_inds_sz(row);
                    let (columns, entries) =
                        (&matrix.indices()[places.clone()], &matrix.data()[places]);
                    for first in (0..width).step_by(N).map(|first| first.min(width - N)) {
                        let mut sums = [0.0; N];
                        for (&column, entry) in columns.iter().zip(entries) {
                            let x = &x[column as usize * width + first..][..N];
                            for (sum, x) in sums.iter_mut().zip(x) {
                                *sum += entry * x;
                            }
                        }
                        out[first..][..N].copy_from_slice(&sums);
                    }
                }
            },
        );
    });
    out
}
