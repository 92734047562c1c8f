//! What a solution is made of, and the statistics of anything that is linear in its field.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, Axis, aview1};
use num_complex::Complex64;
use stochelm_chaos::{Basis, Expansion, Sobol};
use stochelm_fem::{IncidentWave, Mesh, MeshPoint};
use stochelm_formats::{Error, Result};
use stochelm_lowrank::LowRank;
use stochelm_sampling::Design;

use super::far_field::FarField;
use super::observation::Observation;
use crate::convention::TimeConvention;
use crate::problem::Marginal;
use crate::quantity;

/// A `[[random]]` entry of the problem file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RandomEntry {
    name: String,
    variables: Range<usize>,
    marginal: Option<Marginal>,
}

impl RandomEntry {
    pub(crate) fn new(name: String, variables: Range<usize>) -> Self {
        Self { name, variables, marginal: None }
    }

    /// The entry's `name`, or else "random 1", "random 2" and so on.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The entry's variables among all, counted from 0.
    pub fn variables(&self) -> Range<usize> {
        self.variables.clone()
    }

    /// The distribution of a scalar parameter in its own unit. No other entry has one.
    pub fn marginal(&self) -> Option<&Marginal> {
        self.marginal.as_ref()
    }

    pub(crate) fn with_marginal(self, marginal: Option<Marginal>) -> Self {
        Self { marginal, ..self }
    }
}

/// What a [`Solution`](super::Solution) is made of. The sizes must agree.
#[derive(Clone, Debug)]
pub(crate) struct SolutionParts {
    pub(crate) mesh: Arc<Mesh>,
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
    pub(crate) observations: Vec<Observation>,
    /// With the time factor e^{+iωt}, whatever the convention.
    pub(crate) incident: Option<IncidentWave>,
}

impl SolutionParts {
    /// The statistics of quantities that are linear in the field, such as its values at points.
    pub(crate) fn expand<'a>(&'a self, quantities: &'a LowRank) -> Expansion<'a> {
        Expansion::new(&self.basis, quantities.left(), quantities.right())
            .expect("there is a coefficient for each chaos term")
    }

    pub(crate) fn sobol(&self, quantities: &LowRank, groups: &[Vec<usize>]) -> Sobol {
        let indices = self.expand(quantities).sobol(groups, self.variance_floor);
        indices.expect("the groups hold variables of the basis")
    }

    pub(crate) fn entry_names(&self) -> Vec<&str> {
        self.entries.iter().map(RandomEntry::name).collect()
    }

    /// The ports whose modes have amplitudes.
    #[cfg(feature = "cli")]
    pub(crate) fn ports(&self) -> Vec<String> {
        let modes = self.observations.iter().filter_map(Observation::mode);
        let mut ports: Vec<String> = modes.map(|(port, _)| port.into()).collect();
        ports.dedup();
        ports
    }

    /// Where to sample what is not linear in the field.
    pub(super) fn design(&self, samples: usize, seed: u64) -> Option<Design> {
        let sizes: Vec<_> = self.entries.iter().map(|entry| entry.variables.len()).collect();
        quantity::design(&sizes, samples, seed)
    }

    pub(crate) fn entry_groups(&self) -> Vec<Vec<usize>> {
        self.entries.iter().map(|entry| entry.variables().collect()).collect()
    }

    /// A group for each `[[random]]` entry, then one for each variable.
    pub(crate) fn all_groups(&self) -> Vec<Vec<usize>> {
        let variables = (0..self.basis.variable_count()).map(|variable| vec![variable]);
        self.entry_groups().into_iter().chain(variables).collect()
    }

    pub(crate) fn realise(&self, quantities: &LowRank, xi: &[f64]) -> Result<Array1<Complex64>> {
        let count = self.basis.variable_count();
        if xi.len() != count || !xi.iter().all(|value| value.is_finite()) {
            return Err(Error::argument(format!(
                "a realisation needs a finite value for each of the {count} variables, not {xi:?}"
            )));
        }
        let values = self.expand(quantities).evaluate(aview1(xi).insert_axis(Axis(0)));
        Ok(values.map_err(Error::argument)?.remove_axis(Axis(1)))
    }
}

/// The nodes and weights whose sum is the total field at a point, with the incident wave exact.
pub(crate) fn interpolation(
    mesh: &Mesh,
    incident: Option<&IncidentWave>,
    convention: TimeConvention,
    point: MeshPoint,
) -> Vec<(usize, Complex64)> {
    let Some(wave) = incident else {
        return mesh.interpolation(point).map(|(node, weight)| (node, weight.into())).collect();
    };
    let turn = |weight: Complex64| {
        if convention == TimeConvention::Negative { weight.conj() } else { weight }
    };
    wave.interpolation(mesh, point).into_iter().map(|(node, weight)| (node, turn(weight))).collect()
}
