//! The field at points between the nodes.
//!
//! The total field is interpolated. Adding an exact incident wave to the interpolated scattered
//! field would be worse in a shadow, where the two cancel at the nodes and so must between them.

use ndarray::{Array1, Array2};
use num_complex::Complex64;
use stochelm_chaos::Sobol;
use stochelm_fem::Location;
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;

use super::Solution;

/// The field at one point, from [`Solution::probe`].
#[derive(Clone, Debug)]
pub struct Probe<'a> {
    solution: &'a Solution,
    row: LowRank,
}

impl Probe<'_> {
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
        self.solution.expand(&self.row).sobol_by_variable(self.solution.variance_floor())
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

impl Solution {
    /// The field at a point.
    ///
    /// # Errors
    /// If the point lies outside the mesh or inside the PML.
    pub fn probe(&self, at: [f64; 2]) -> Result<Probe<'_>> {
        Ok(Probe { solution: self, row: self.at(&[at])? })
    }

    /// The chaos coefficients at some points, with a row for each.
    pub(crate) fn at(&self, points: &[[f64; 2]]) -> Result<LowRank> {
        let field = self.coefficients();
        let mut left = Array2::zeros((points.len(), field.rank()));
        for (mut row, &point) in left.outer_iter_mut().zip(points) {
            let location = self.locate(point)?;
            for (node, weight) in location.nodes.into_iter().zip(location.weights) {
                row.scaled_add(weight.into(), &field.left().row(node));
            }
        }
        LowRank::new(left, field.right().to_owned()).map_err(Error::argument)
    }

    pub(crate) fn locate(&self, point @ [x, y]: [f64; 2]) -> Result<Location> {
        let Some(location) = self.mesh().locate(point) else {
            let [[left, bottom], [right, top]] = self.mesh().bounding_box();
            return Err(Error::argument(format!(
                "the probe ({x}, {y}) is outside the mesh, \
                 which lies within x = {left} to {right} and y = {bottom} to {top}"
            )));
        };
        let mut corners = location.nodes.into_iter().zip(location.weights);
        if corners.any(|(node, weight)| weight > 1e-5 && !self.physical[node]) {
            return Err(Error::argument(format!(
                "the probe ({x}, {y}) is inside the PML, where the field is not physical; \
                 move it inward"
            )));
        }
        Ok(location)
    }
}
