//! Sparse LU with row pivoting, for matrices that L D Lᵀ cannot take.

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::LuError;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use ndarray::{ArrayViewMut2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use sprs::{CsMat, CsMatView};

use crate::{Cancel, Error};

#[derive(Debug)]
pub(super) struct Pivoted(Lu<usize, Complex64>);

impl Pivoted {
    pub(super) fn new(matrix: CsMatView<Complex64>, cancel: &Cancel) -> Result<Self, Error> {
        let matrix = matrix.to_csc();
        cancel.wait_for(rayon::current_num_threads(), move || Self::of_columns(&matrix))?
    }

    fn of_columns(matrix: &CsMat<Complex64>) -> Result<Self, Error> {
        let (size, starts) = (matrix.rows(), matrix.proper_indptr());
        let pattern =
            SymbolicSparseColMatRef::new_checked(size, size, &starts, None, matrix.indices());
        match SparseColMatRef::new(pattern, matrix.data()).sp_lu() {
            Ok(lu) => Ok(Self(lu)),
            Err(LuError::SymbolicSingular { .. }) => {
                Err(Error::Singular { condition: f64::INFINITY })
            }
            Err(LuError::Generic(_)) => Err(Error::TooLarge { rows: size }),
        }
    }

    /// x ← K⁻¹ x, or K⁻ᴴ x. If cancelled, it leaves some columns as they are.
    pub(super) fn solve(&self, mut x: ArrayViewMut2<Complex64>, adjoint: bool, cancel: &Cancel) {
        let width = x.ncols().div_ceil(rayon::current_num_threads()).clamp(1, 16);
        x.axis_chunks_iter_mut(Axis(1), width).into_par_iter().for_each(|mut columns| {
            if cancel.is_cancelled() {
                return;
            }
            let mut panel = Mat::from_fn(columns.nrows(), columns.ncols(), |i, j| columns[[i, j]]);
            match adjoint {
                true => self.0.solve_adjoint_in_place(&mut panel),
                false => self.0.solve_in_place(&mut panel),
            }
            columns.indexed_iter_mut().for_each(|(index, z)| *z = panel[index]);
        });
    }
}
