//! The field at a point between the nodes.

use ndarray::Array1;
use num_complex::Complex64;
use stochelm_chaos::Sobol;
use stochelm_formats::Result;
use stochelm_lowrank::LowRank;

use super::parts::SolutionParts;

/// The field at one point, from [`Solution::probe_at`](crate::Solution::probe_at).
#[derive(Clone, Debug)]
pub struct Probe<'a> {
    solution: &'a SolutionParts,
    row: LowRank,
}

impl<'a> Probe<'a> {
    pub(super) fn new(solution: &'a SolutionParts, row: LowRank) -> Self {
        Self { solution, row }
    }

    /// The coefficient of each chaos term.
    pub fn coefficients(&self) -> Array1<Complex64> {
        self.row.right().dot(&self.row.left().row(0))
    }

    /// E u.
    pub fn mean(&self) -> Complex64 {
        self.solution.expand(&self.row).mean()[0]
    }

    /// E|u − E u|².
    pub fn variance(&self) -> f64 {
        self.solution.expand(&self.row).variance()[0]
    }

    /// The Sobol indices of each variable. The probe is quantity 0.
    pub fn sobol_by_variable(&self) -> Sobol {
        self.solution.expand(&self.row).sobol_by_variable(self.solution.variance_floor)
    }

    /// The Sobol indices of each `[[random]]` entry. The probe is quantity 0.
    pub fn sobol_by_entry(&self) -> Sobol {
        self.solution.sobol(&self.row, &self.solution.entry_groups())
    }

    /// The field when the variables take the values ξ.
    ///
    /// # Errors
    /// Unless there is one finite value for each variable.
    pub fn value(&self, xi: &[f64]) -> Result<Complex64> {
        Ok(self.solution.realise(&self.row, xi)?[0])
    }
}
