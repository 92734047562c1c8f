//! Tells whether a factorisation is accurate, and whether its matrix is singular.

use ndarray::ArrayViewMut2;
use num_complex::Complex64;
use sprs::CsMatView;
use stochelm_lowrank::kernels::norm;

use crate::{Error, random};

/// A matrix whose scaled condition number is above this counts as singular.
const SINGULAR: f64 = 1e14;

/// A trial holds two real and at most four complex vectors.
pub(super) const BYTES_PER_ROW: u64 = 80;

/// x ← K⁻¹ x, by the factor on trial.
type Inverse<'a> = &'a dyn Fn(ArrayViewMut2<Complex64>);

/// A solve with a random right-hand side, judged on the scaled matrix R K C whose rows and columns
/// have entries of at most about one. Units and penalty terms then play no part.
pub(super) struct Trial<'a> {
    pub(super) matrix: CsMatView<'a, Complex64>,
    /// The diagonals of R⁻¹ and C⁻¹.
    row_sizes: Vec<f64>,
    column_sizes: Vec<f64>,
    rhs: Vec<Complex64>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(matrix: CsMatView<'a, Complex64>) -> Result<Self, Error> {
        let size = matrix.rows();
        let (mut row_sizes, mut column_sizes) = (vec![0f64; size], vec![0f64; size]);
        for (value, (row, _)) in matrix.iter() {
            row_sizes[row] = row_sizes[row].max(value.l1_norm());
        }
        for (value, (row, column)) in matrix.iter() {
            column_sizes[column] = column_sizes[column].max(value.l1_norm() / row_sizes[row]);
        }
        if row_sizes.contains(&0.0) || column_sizes.contains(&0.0) {
            return Err(Error::Singular { condition: f64::INFINITY });
        }
        let generator = &mut random::generator(0);
        let rhs = (0..size).map(|_| random::phase(generator)).collect();
        Ok(Self { matrix, row_sizes, column_sizes, rhs })
    }

    pub(super) fn solve(&self, inverse: Inverse) -> Vec<Complex64> {
        self.solve_scaled(inverse, self.rhs.clone())
    }

    /// (R K C)⁻¹ x
    pub(super) fn solve_scaled(&self, inverse: Inverse, mut x: Vec<Complex64>) -> Vec<Complex64> {
        x.iter_mut().zip(&self.row_sizes).for_each(|(x, size)| *x *= size);
        inverse(ArrayViewMut2::from_shape((x.len(), 1), &mut x).expect("a column"));
        x.iter_mut().zip(&self.column_sizes).for_each(|(x, size)| *x *= size);
        x
    }

    /// It comes with the scaled residual.
    pub(super) fn backward_error(&self, solution: &[Complex64]) -> (f64, Vec<Complex64>) {
        let x: Vec<_> = solution.iter().zip(&self.column_sizes).map(|(x, size)| x / size).collect();
        let mut residual: Vec<_> =
            self.rhs.iter().zip(&self.row_sizes).map(|(b, size)| b * size).collect();
        for (value, (row, column)) in self.matrix.iter() {
            residual[row] -= value * x[column];
        }
        residual.iter_mut().zip(&self.row_sizes).for_each(|(r, size)| *r /= size);
        (norm(&residual) / (norm(solution) + norm(&self.rhs)).max(f64::MIN_POSITIVE), residual)
    }

    /// Estimates ‖(R K C)⁻¹‖. A random vector misses it by about √J, so only a suspect matrix
    /// needs the second step of inverse iteration.
    pub(super) fn check_condition(
        &self,
        inverse: Inverse,
        solution: Vec<Complex64>,
    ) -> Result<(), Error> {
        let length = norm(&solution);
        if length < 1e-3 * SINGULAR {
            return Ok(());
        }
        let condition =
            norm(&self.solve_scaled(inverse, solution.iter().map(|x| x.conj() / length).collect()));
        match condition < SINGULAR {
            true => Ok(()),
            false => Err(Error::Singular {
                condition: if condition.is_nan() { f64::INFINITY } else { condition },
            }),
        }
    }
}
