//! The random wave field at one wavenumber, and its statistics.
//!
//! At node j the field is u_j(ξ) = Σ_p X_jp ψ_p(ξ), with X = U Vᵀ. Every statistic comes from the
//! factors; X itself is never formed.

mod far_field;
mod probe;
mod sampling;
mod stored;

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Axis, aview1};
use num_complex::Complex64;
use stochelm_chaos::{Basis, Expansion, Sobol};
use stochelm_fem::TriangleMesh;
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;

pub use far_field::FarField;
pub use probe::Probe;
pub(crate) use sampling::{Amplitudes, Histogram, Sampling};

use crate::TimeConvention;

/// A `[[random]]` entry of the problem file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RandomEntry {
    name: String,
    variables: Range<usize>,
}

impl RandomEntry {
    pub(crate) fn new(name: String, variables: Range<usize>) -> Self {
        Self { name, variables }
    }

    /// The entry's `name`, or else "random 1", "random 2" and so on.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The entry's variables among all, counted from 0.
    pub fn variables(&self) -> Range<usize> {
        self.variables.clone()
    }
}

/// What a [`Solution`] is made of. The sizes must agree.
#[derive(Clone, Debug)]
pub(crate) struct SolutionParts {
    pub(crate) mesh: Arc<TriangleMesh>,
    /// The region that absorbs, in which the field is not physical.
    pub(crate) pml_region: Option<String>,
    pub(crate) basis: Arc<Basis>,
    /// The total field on all nodes.
    pub(crate) coefficients: LowRank,
    pub(crate) wavenumber: f64,
    pub(crate) frequency: Option<f64>,
    pub(crate) convention: TimeConvention,
    pub(crate) entries: Vec<RandomEntry>,
    /// The variance that the solver's error could account for.
    pub(crate) variance_floor: f64,
    pub(crate) far_field: Option<FarField>,
}

/// The total wave field at one wavenumber, as a function of place and of the random variables.
///
/// Arrays have an entry for each node of the [mesh](Self::mesh). Inside a PML they are not physical.
#[derive(Clone, Debug)]
pub struct Solution {
    parts: SolutionParts,
    /// Whether each node belongs to a cell outside the PML.
    physical: Vec<bool>,
}

impl Solution {
    pub(crate) fn new(parts: SolutionParts) -> Self {
        let mut solution = Self { physical: vec![false; parts.mesh.nodes().len()], parts };
        for cell in solution.physical_cells() {
            for node in solution.parts.mesh.triangles()[cell] {
                solution.physical[node] = true;
            }
        }
        solution
    }

    /// The mesh, with its PML.
    pub fn mesh(&self) -> &TriangleMesh {
        &self.parts.mesh
    }

    /// The polynomials ψ_p.
    pub fn basis(&self) -> &Basis {
        &self.parts.basis
    }

    /// The coefficients X, of size nodes × chaos terms.
    pub fn coefficients(&self) -> &LowRank {
        &self.parts.coefficients
    }

    /// The wavenumber k.
    pub fn wavenumber(&self) -> f64 {
        self.parts.wavenumber
    }

    /// The frequency in Hz, if the problem gave one.
    pub fn frequency(&self) -> Option<f64> {
        self.parts.frequency
    }

    /// The time factor of all complex values.
    pub fn convention(&self) -> TimeConvention {
        self.parts.convention
    }

    /// The `[[random]]` entries, in file order.
    pub fn random_entries(&self) -> &[RandomEntry] {
        &self.parts.entries
    }

    /// The far field, if the problem has one.
    pub fn far_field(&self) -> Option<&FarField> {
        self.parts.far_field.as_ref()
    }

    /// E u at each node.
    pub fn mean(&self) -> Array1<Complex64> {
        self.expand(self.coefficients()).mean()
    }

    /// E|u − E u|² at each node.
    pub fn variance(&self) -> Array1<f64> {
        self.expand(self.coefficients()).variance()
    }

    /// The Sobol indices of each variable at each node. They are undefined where the variance is no
    /// larger than the solver's error.
    pub fn sobol_by_variable(&self) -> Sobol {
        self.expand(self.coefficients()).sobol_by_variable(self.variance_floor())
    }

    /// The Sobol indices of each `[[random]]` entry at each node, undefined likewise.
    pub fn sobol_by_entry(&self) -> Sobol {
        self.sobol(self.coefficients(), &self.entry_groups())
    }

    /// The field at each node when the variables take the values ξ.
    ///
    /// # Errors
    /// Unless there is one finite value for each variable.
    pub fn realisation(&self, xi: &[f64]) -> Result<Array1<Complex64>> {
        self.realise(self.coefficients(), xi)
    }

    pub(crate) fn variance_floor(&self) -> f64 {
        self.parts.variance_floor
    }

    /// The cells of the PML, in ascending order.
    pub(crate) fn pml_cells(&self) -> &[usize] {
        let region = self.parts.pml_region.as_deref();
        region.and_then(|name| self.mesh().region(name)).unwrap_or_default()
    }

    pub(crate) fn physical_cells(&self) -> Vec<usize> {
        let pml = self.pml_cells();
        (0..self.mesh().triangles().len()).filter(|cell| pml.binary_search(cell).is_err()).collect()
    }

    /// The greatest of these non-negative nodal values outside the PML.
    pub(crate) fn physical_maximum(&self, values: impl Iterator<Item = f64>) -> f64 {
        let values = values.zip(&self.physical).filter(|&(_, &physical)| physical);
        values.fold(0.0, |greatest, (value, _)| value.max(greatest))
    }

    /// The statistics of quantities that are linear in the field, such as its values at points.
    pub(crate) fn expand<'a>(&'a self, quantities: &'a LowRank) -> Expansion<'a> {
        Expansion::new(self.basis(), quantities.left(), quantities.right())
            .expect("there is a coefficient for each chaos term")
    }

    pub(crate) fn sobol(&self, quantities: &LowRank, groups: &[Vec<usize>]) -> Sobol {
        let indices = self.expand(quantities).sobol(groups, self.variance_floor());
        indices.expect("the groups hold variables of the basis")
    }

    pub(crate) fn entry_groups(&self) -> Vec<Vec<usize>> {
        self.random_entries().iter().map(|entry| entry.variables().collect()).collect()
    }

    /// A group for each `[[random]]` entry, then one for each variable.
    pub(crate) fn all_groups(&self) -> Vec<Vec<usize>> {
        let variables = (0..self.basis().variable_count()).map(|variable| vec![variable]);
        self.entry_groups().into_iter().chain(variables).collect()
    }

    pub(crate) fn realise(&self, quantities: &LowRank, xi: &[f64]) -> Result<Array1<Complex64>> {
        let count = self.basis().variable_count();
        if xi.len() != count || !xi.iter().all(|value| value.is_finite()) {
            return Err(Error::argument(format!(
                "a realisation needs a finite value for each of the {count} variables, not {xi:?}"
            )));
        }
        let values = self.expand(quantities).evaluate(aview1(xi).insert_axis(Axis(0)));
        Ok(values.map_err(Error::argument)?.remove_axis(Axis(1)))
    }
}

#[cfg(test)]
pub(crate) mod tests;
