//! Iterative refinement, which makes up for missing pivoting, single precision or a compressed factor.

use ndarray::{ArrayView2, ArrayViewMut2, Axis, Zip, s};
use num_complex::Complex64;
use sprs::{CsMatI, CsMatView};
use stochelm_lowrank::kernels::{joined, norm};

use super::trial::Trial;

/// The largest backward error of a solve.
const ACCURATE: f64 = 1e-12;
/// The largest backward error of a solve that only preconditions.
const ROUGH: f64 = 1e-9;
/// Refinement holds one or two copies of so many columns for each thread.
const COLUMNS: usize = 8;

/// x ← K⁻¹ x, or K⁻ᴴ x, by the factor alone.
type Substitute<'a> = &'a dyn Fn(ArrayViewMut2<Complex64>);

/// The steps that a factor's solves need.
#[derive(Debug, Default)]
pub(super) struct Refinement {
    /// It is kept only if some steps are needed.
    matrix: Option<Parts>,
    pub(super) rough_steps: usize,
    pub(super) accurate_steps: usize,
    /// The relative change that each step made to the trial's solution.
    changes: Vec<f64>,
}

impl Refinement {
    /// Counts the steps that the trial needs, and returns its solution too. It gives up after
    /// `most_steps`, or at a step that does not cut the error by `least_gain`.
    pub(super) fn find(
        trial: &Trial,
        substitute: Substitute,
        (most_steps, least_gain): (usize, f64),
    ) -> Option<(Self, Vec<Complex64>)> {
        let (mut found, mut last_error) = (Self::default(), f64::INFINITY);
        let mut solution = trial.solve(substitute);
        loop {
            let (error, residual) = trial.backward_error(&solution);
            if error <= ACCURATE {
                found.matrix = (found.accurate_steps > 0).then(|| Parts::new(trial.matrix));
                return Some((found, solution));
            }
            if found.accurate_steps == most_steps
                || error.is_nan()
                || error > last_error / least_gain
            {
                return None;
            }
            let correction = trial.solve_scaled(substitute, residual);
            found.changes.push(norm(&correction) / norm(&solution));
            solution.iter_mut().zip(correction).for_each(|(x, correction)| *x += correction);
            found.accurate_steps += 1;
            found.rough_steps += usize::from(error > ROUGH);
            last_error = error;
        }
    }

    /// The steps that leave about this relative error in a solution.
    pub(super) fn steps_within(&self, error: f64) -> usize {
        self.changes.iter().take_while(|&&change| change > error).count().min(self.rough_steps)
    }

    /// Solves with so many steps.
    pub(super) fn solve(
        &self,
        substitute: Substitute,
        mut x: ArrayViewMut2<Complex64>,
        adjoint: bool,
        steps: usize,
    ) {
        let Some(matrix) = self.matrix.as_ref().filter(|_| steps > 0) else { return substitute(x) };
        for mut x in x.axis_chunks_iter_mut(Axis(1), COLUMNS * rayon::current_num_threads()) {
            let mut residual = joined(Axis(1), x.view(), x.slice(s![.., ..0]));
            let rhs = (steps > 1).then(|| residual.clone());
            substitute(x.view_mut());
            for step in 0..steps {
                rhs.iter().filter(|_| step > 0).for_each(|rhs| residual.assign(rhs));
                matrix.subtract_product(x.view(), residual.view_mut(), adjoint);
                substitute(residual.view_mut());
                Zip::from(x.rows_mut()).and(residual.rows()).par_for_each(|mut x, step| x += &step);
            }
        }
    }
}

/// A matrix by rows, as its real and its imaginary part. The latter is most often nearly empty.
#[derive(Debug)]
struct Parts([CsMatI<f64, u32>; 2]);

impl Parts {
    fn new(matrix: CsMatView<Complex64>) -> Self {
        let part = |of: fn(&Complex64) -> f64| {
            let count = matrix.data().iter().filter(|z| of(z) != 0.0).count();
            let (mut starts, mut indices, mut values) = (
                Vec::with_capacity(matrix.rows() + 1),
                Vec::with_capacity(count),
                Vec::with_capacity(count),
            );
            starts.push(0);
            for line in matrix.outer_iterator() {
                for (index, z) in line.iter().filter(|(_, z)| of(z) != 0.0) {
                    indices.push(index as u32);
                    values.push(of(z));
                }
                starts.push(indices.len() as u32);
            }
            let part = CsMatI::new(matrix.shape(), starts, indices, values);
            if matrix.is_csr() { part } else { part.transpose_into().into_csr() }
        };
        Self(rayon::join(|| part(|z| z.re), || part(|z| z.im)).into())
    }

    /// y −= K x, or Kᴴ x.
    fn subtract_product(
        &self,
        x: ArrayView2<Complex64>,
        mut y: ArrayViewMut2<Complex64>,
        adjoint: bool,
    ) {
        for (part, unit) in self.0.iter().zip([Complex64::ONE, Complex64::I]) {
            if adjoint {
                for (value, (row, column)) in part {
                    y.row_mut(column as usize)
                        .scaled_add(-value * unit.conj(), &x.row(row as usize));
                }
                continue;
            }
            Zip::indexed(y.rows_mut()).par_for_each(|row, y| {
                let y = y.into_slice().expect("row-major");
                for (column, &value) in part.outer_view(row).expect("a row").iter() {
                    let (factor, x) = (value * unit, x.row(column).to_slice().expect("row-major"));
                    y.iter_mut().zip(x).for_each(|(y, x)| *y -= factor * x);
                }
            });
        }
    }
}
