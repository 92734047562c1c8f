//! The terms of a chaos from an affine form, whose φ are expanded in polynomials.

use std::sync::Arc;

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use stochelm_chaos::{Basis, MultiIndex};

use super::{Polynomial, Terms};
use crate::affine::Fixed;
use crate::{Affine, Control, Goal, Polynomials, Result, System};

/// The terms of one run of an [`Affine`] form.
pub struct Expanded<'a> {
    affine: &'a Affine,
    /// The system at ξ = 0, which is the first term.
    mean: &'a System,
    /// θ = M φ.
    mixing: Array2<Complex64>,
    functions: Arc<Polynomials>,
    error: f64,
}

impl<'a> Expanded<'a> {
    /// `mean` is the system of the run at ξ = 0.
    ///
    /// # Errors
    /// Those of the model.
    pub fn new(
        affine: &'a Affine,
        swept: &[f64],
        mean: &'a System,
        goal: &Goal,
        control: &dyn Control,
    ) -> Result<Self> {
        let Fixed { functions, mixing, error, .. } =
            Fixed::new(&affine.thetas, swept, goal, control)?;
        let families = affine.thetas.model.variables().families();
        let points = 4 * (goal.tuning.fit_points + families.len());
        let (functions, misfit) = functions.fitted(families, goal.term_error(), points)?;
        Ok(Self { affine, mean, mixing, functions, error: error.max(misfit) })
    }

    fn polynomial(&self, function: usize) -> Polynomial {
        let column = self.functions.coefficients.column(function);
        let least = 1e-12 * column.fold(0.0, |most, c| c.abs().max(most));
        Polynomial(
            self.functions
                .basis
                .terms()
                .zip(column.to_vec())
                .filter(|it| it.1.abs() > least)
                .collect(),
        )
    }

    /// The share of one φ in some vectors, each with the number of its θ.
    fn sum(
        &self,
        function: usize,
        vectors: &[(usize, Array1<Complex64>)],
        length: usize,
    ) -> Array1<Complex64> {
        let mut sum = Array1::zeros(length);
        vectors
            .iter()
            .for_each(|(term, vector)| sum.scaled_add(self.mixing[[*term, function]], vector));
        sum
    }
}

impl Terms for Expanded<'_> {
    fn basis(&self, degree: usize) -> Result<Basis> {
        Ok(Basis::new(self.functions.basis.families(), degree)?)
    }

    fn polynomials(&self, _basis: &Basis) -> Result<Vec<Polynomial>> {
        let others = (1..self.mixing.ncols()).map(|function| self.polynomial(function));
        Ok([MultiIndex::default().into()].into_iter().chain(others).collect())
    }

    fn term(&self, number: usize, _theta: &Polynomial) -> Result<System> {
        if number == 0 {
            return Ok(self.mean.clone());
        }
        let (size, weights) = (self.mean.load.len(), self.mixing.column(number));
        let mut matrix = self.mean.matrix.map(|_| Complex64::ZERO);
        self.affine.add_to(&mut matrix, weights);
        // A sum of symmetric terms is symmetric only to rounding, which would cost the solvers that property.
        if stochelm_lowrank::kernels::is_symmetric(self.mean.matrix.view()) {
            let mirrored = matrix.transpose_view().to_csr();
            matrix
                .data_mut()
                .iter_mut()
                .zip(mirrored.data())
                .for_each(|(own, other)| *own = 0.5 * (*own + other));
        }
        Ok(System { matrix, load: self.sum(number, &self.affine.loads, size) })
    }

    fn known(&self) -> Result<Vec<(Polynomial, Array1<Complex64>)>> {
        let length = self.affine.thetas.model.layout().weights.len();
        let sums =
            (0..self.mixing.ncols()).map(|it| (it, self.sum(it, &self.affine.known, length)));
        let nonzero =
            sums.filter(|(it, sum)| *it == 0 || sum.iter().any(|&z| z != Complex64::ZERO));
        Ok(nonzero.map(|(function, sum)| (self.polynomial(function), sum)).collect())
    }

    fn error(&self) -> f64 {
        self.error
    }
}
