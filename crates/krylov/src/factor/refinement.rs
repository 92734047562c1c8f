//! Iterative refinement, which makes up for missing pivoting or for a compressed factor.

use ndarray::{ArrayViewMut2, Axis};
use num_complex::Complex64;
use sprs::{CsMat, CsMatView};

use super::trial::Trial;

/// The largest backward error of a solve.
const ACCURATE: f64 = 1e-12;
/// The largest backward error of a solve that only preconditions.
const ROUGH: f64 = 1e-9;
/// Refinement holds two copies of so many columns.
const COLUMNS: usize = 32;

/// x ← K⁻¹ x, or K⁻ᴴ x, by the factor alone.
type Substitute<'a> = &'a dyn Fn(ArrayViewMut2<Complex64>);

/// The steps that a factor's solves need.
#[derive(Debug, Default)]
pub(super) struct Refinement {
    /// It is kept only if some steps are needed.
    matrix: Option<CsMat<Complex64>>,
    pub(super) rough_steps: usize,
    pub(super) accurate_steps: usize,
}

impl Refinement {
    /// Counts the steps that the trial needs, and returns its solution too. It gives up after
    /// `most_steps`, or at a step that does not halve the error.
    pub(super) fn find(
        matrix: CsMatView<Complex64>,
        trial: &Trial,
        substitute: Substitute,
        most_steps: usize,
    ) -> Option<(Self, Vec<Complex64>)> {
        let (mut found, mut last_error) = (Self::default(), f64::INFINITY);
        let mut solution = trial.solve(substitute);
        loop {
            let (error, residual) = trial.backward_error(&solution);
            if error <= ACCURATE {
                found.matrix = (found.accurate_steps > 0).then(|| matrix.to_owned());
                return Some((found, solution));
            }
            if found.accurate_steps == most_steps || error.is_nan() || error > last_error / 2.0 {
                return None;
            }
            let correction = trial.solve_scaled(substitute, residual);
            solution.iter_mut().zip(correction).for_each(|(x, correction)| *x += correction);
            found.accurate_steps += 1;
            found.rough_steps += usize::from(error > ROUGH);
            last_error = error;
        }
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
        for mut x in x.axis_chunks_iter_mut(Axis(1), COLUMNS) {
            let rhs = x.to_owned();
            substitute(x.view_mut());
            for _ in 0..steps {
                let mut residual = match adjoint {
                    false => matrix * &x,
                    true => {
                        (&matrix.transpose_view() * &x.mapv(|z| z.conj())).mapv_into(|z| z.conj())
                    }
                };
                residual.zip_mut_with(&rhs, |product, b| *product = b - *product);
                substitute(residual.view_mut());
                x += &residual;
            }
        }
    }
}
