//! The field at a point between the nodes.

use ndarray::Array1;
use num_complex::Complex64;
use stochelm_chaos::Sobol;
use stochelm_formats::Result;

use super::parts::SolutionParts;
use super::rows::Rows;

/// The field at one point, from [`Solution::probe_at`](crate::Solution::probe_at).
#[derive(Clone, Debug)]
pub struct Probe<'a> {
    solution: &'a SolutionParts,
    row: Rows,
}

impl<'a> Probe<'a> {
    pub(super) fn new(solution: &'a SolutionParts, row: Rows) -> Self {
        Self { solution, row }
    }

    /// The coefficient of each chaos term, or of the functions that [take their place](crate::Solution::coefficients).
    pub fn coefficients(&self) -> Array1<Complex64> {
        self.row.coefficients.right().dot(&self.row.coefficients.left().row(0))
    }

    /// E u.
    pub fn mean(&self) -> Complex64 {
        self.row.mean()[0]
    }

    /// E|u − E u|².
    pub fn variance(&self) -> f64 {
        self.solution.variance(&self.row)[0]
    }

    /// Two standard errors of the mean and of the variance, if the solution was sampled.
    pub fn sampling_error(&self) -> Option<[f64; 2]> {
        self.solution.errors(&self.row).map(|errors| [errors[[0, 0]], errors[[0, 1]]])
    }

    /// The Sobol indices of each variable. The probe is quantity 0.
    pub fn sobol_by_variable(&self) -> Sobol {
        self.solution.sobol(&self.row, &self.solution.variable_groups())
    }

    /// The Sobol indices of each `[[random]]` entry. The probe is quantity 0.
    pub fn sobol_by_entry(&self) -> Sobol {
        self.solution.sobol(&self.row, &self.solution.entry_groups())
    }

    /// The field when the variables take the values ξ.
    ///
    /// # Errors
    /// As [`Solution::realisation`](crate::Solution::realisation).
    pub fn value(&self, xi: &[f64]) -> Result<Complex64> {
        Ok(self.solution.realise(&self.row, xi)?[0])
    }
}
