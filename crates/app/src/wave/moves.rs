//! The displacement of the nodes as a few fixed modes, whose weights are polynomials.
//!
//! The polynomials are in the value of each scalar parameter, and not in its variable ξ. So a size that
//! is linear in a parameter needs one term, whatever the distribution.

use ndarray::{Array2, ArrayView1, ArrayView2};
use serde::{Deserialize, Serialize};
use stochelm_chaos::Family;
use stochelm_fem::Point3;
use stochelm_problem::Marginal;
use stochelm_uq::Polynomials;

#[derive(Debug)]
pub(crate) struct Moves {
    pub(crate) scales: Scales,
    pub(crate) weights: Polynomials,
    /// A row for each coordinate of each node, and a column for each mode.
    pub(crate) modes: Array2<f64>,
    /// The error of the weights, relative to their spread.
    pub(crate) error: f64,
}

impl Moves {
    /// A row of weights for each row of ξ.
    pub(crate) fn weights(&self, xi: ArrayView2<'_, f64>) -> Array2<f64> {
        self.weights
            .at(Array2::from_shape_fn(xi.dim(), |(row, m)| self.scales.argument(m, xi[[row, m]]))
                .view())
    }

    /// The displacement of every node for one row of weights.
    pub(crate) fn displacements(
        &self,
        weights: ArrayView1<'_, f64>,
        dimension: usize,
    ) -> Vec<Point3> {
        let all = self.modes.dot(&weights).to_vec();
        all.chunks_exact(dimension)
            .map(|it| [0, 1, 2].map(|i| it.get(i).copied().unwrap_or(0.0)))
            .collect()
    }
}

/// For each variable, the distribution of its scalar parameter, unless that is linear in it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Scales(pub(crate) Vec<Option<Marginal>>);

impl Scales {
    /// From the distribution and the number of variables of each entry.
    pub(crate) fn new(entries: impl Iterator<Item = (Option<Marginal>, usize)>) -> Self {
        Self(
            entries
                .flat_map(|(marginal, count)| vec![marginal.filter(|it| !it.is_linear()); count])
                .collect(),
        )
    }

    /// The families of the polynomials, given those of the variables.
    pub(crate) fn families(&self, of_variables: &[Family]) -> Vec<Family> {
        self.0
            .iter()
            .zip(of_variables)
            .map(|(own, &family)| if own.is_some() { Family::Legendre } else { family })
            .collect()
    }

    /// A parameter's place between its bounds, from −√3 to √3.
    fn argument(&self, variable: usize, xi: f64) -> f64 {
        let Some(marginal) = &self.0[variable] else { return xi };
        let [low, high] = marginal.bounds();
        12f64.sqrt() * ((marginal.value(xi) - low) / (high - low) - 0.5)
    }

    /// The value of a parameter at such a place, if the variable has a scale.
    pub(crate) fn value(&self, variable: usize, argument: f64) -> Option<f64> {
        let [low, high] = self.0[variable].as_ref()?.bounds();
        Some(low + (high - low) * (argument / 12f64.sqrt() + 0.5))
    }
}
