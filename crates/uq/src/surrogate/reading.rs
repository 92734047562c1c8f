//! Outputs whose matrix depends on ξ.
//!
//! Such an output is C(ξ) z. The matrix knows nothing of a resonance, so polynomials follow it even
//! where they cannot follow z.

use std::sync::Arc;

use ndarray::{Array2, Array3, Axis, s};
use num_complex::Complex64;
use stochelm_chaos::Accuracy;
use stochelm_lowrank::LowRank;

use super::{Rows, Surrogate, Values};
use crate::{Coefficients, Goal, Polynomials, Result};

/// A matrix that changes by less than this share of itself does not depend on ξ.
const CONSTANT: f64 = 1e-9;

impl Surrogate {
    /// Rows that are this matrix times the coordinates.
    ///
    /// # Panics
    /// Unless it has a column for each coordinate.
    pub fn linear(&self, left: Array2<Complex64>) -> Rows {
        LowRank::new(left, self.right().to_owned()).expect("a column for each coordinate").into()
    }

    /// Some sets of rows, each of which is a matrix times the coordinates, given the `nominal` matrices at ξ = 0 and all as a
    /// function of ξ. Returns the error of their fit too, relative to their spread.
    ///
    /// # Errors
    /// Those of the function.
    pub fn read(
        &self,
        goal: &Goal,
        nominal: Vec<Array2<Complex64>>,
        matrices: impl Fn(&[f64]) -> Result<Vec<Array2<Complex64>>> + Sync,
    ) -> Result<(Vec<Rows>, f64)> {
        let families = self.variables.families();
        let scales =
            self.right().fold_axis(Axis(0), 0.0, |sum, z| sum + z.norm_sqr()).mapv(f64::sqrt);
        let size =
            |matrix: &Array2<Complex64>| (matrix * &scales).mapv(|z| z.norm_sqr()).sum().sqrt();
        let mut varies = vec![false; nominal.len()];
        for sign in [1.0, -1.0].into_iter().filter(|_| !families.is_empty()) {
            let somewhere: Vec<_> =
                (0..families.len()).map(|m| sign * 1.7 * (1.5 + m as f64).sin()).collect();
            for ((varies, own), nominal) in
                varies.iter_mut().zip(matrices(&somewhere)?).zip(&nominal)
            {
                *varies |= size(&(own - nominal)) > CONSTANT * size(nominal);
            }
        }
        if !varies.contains(&true) {
            return Ok((nominal.into_iter().map(|it| self.linear(it)).collect(), 0.0));
        }

        let mut accuracy = Accuracy::new(goal.term_error(), 2 * scales.len(), usize::MAX);
        accuracy.points = goal.tuning.fit_points / 5 + 20 * families.len();
        let (Polynomials { basis, coefficients }, error) =
            Polynomials::fit(families, accuracy, |xi| {
                let varying = matrices(xi)?.into_iter().zip(&varies).filter(|it| *it.1);
                let scaled = varying
                    .flat_map(|(matrix, _)| (matrix * &scales).as_standard_layout().into_owned());
                Ok(scaled.flat_map(|z| [z.re, z.im]).collect())
            })?;
        let (terms, mut first) = (basis.term_count(), 0);
        let weights = Coefficients::Polynomials(Arc::new(Polynomials {
            basis,
            coefficients: Array2::eye(terms),
        }));
        let rows = |(nominal, varies): (Array2<Complex64>, &bool)| {
            if !varies {
                return Ok(self.linear(nominal));
            }
            let own = coefficients.slice(s![.., first..first + 2 * nominal.len()]);
            first += own.ncols();
            let all = Array3::from_shape_fn(
                (terms, nominal.nrows(), scales.len()),
                |(term, row, column)| {
                    let entry = 2 * (row * scales.len() + column);
                    Complex64::new(own[[term, entry]], own[[term, entry + 1]])
                        / scales[column].max(f64::MIN_POSITIVE)
                },
            );
            self.sampled_rows(nominal.nrows(), Values::Weighted(weights.clone(), all))
        };
        Ok((nominal.into_iter().zip(&varies).map(rows).collect::<Result<_>>()?, error))
    }
}
