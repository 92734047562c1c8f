//! A real matrix that touches only some of the unknowns.

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::{CsMat, CsMatI};
use stochelm_lowrank::kernels::is_symmetric;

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
    /// The columns whose sums stay in registers.
    const LANES: usize = 8;
    let (width, mut out) = (x.ncols(), Array2::zeros(x.dim()));
    let x = x.as_slice().expect("row-major");
    let slabs = out.axis_chunks_iter_mut(Axis(0), ROWS).into_par_iter().enumerate();
    slabs.for_each(|(slab, mut out)| {
        let out = out.as_slice_mut().expect("row-major");
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (row, out) in (slab * ROWS..).zip(out.chunks_exact_mut(width.max(1))) {
                    let places = matrix.indptr().outer_inds_sz(row);
                    let entries = || {
                        let columns = matrix.indices()[places.clone()].iter();
                        columns
                            .map(|&it| &x[it as usize * width..])
                            .zip(&matrix.data()[places.clone()])
                    };
                    let (whole, rest) = out.as_chunks_mut::<LANES>();
                    for (out, first) in whole.iter_mut().zip((0..).step_by(LANES)) {
                        let mut sums = [0.0; LANES];
                        for (x, entry) in entries() {
                            let x = x[first..].first_chunk::<LANES>().expect("a whole row");
                            (0..LANES).for_each(|lane| sums[lane] += entry * x[lane]);
                        }
                        *out = sums;
                    }
                    for (out, column) in rest.iter_mut().zip(width - width % LANES..) {
                        *out = entries().map(|(x, entry)| entry * x[column]).sum();
                    }
                }
            },
        );
    });
    out
}
