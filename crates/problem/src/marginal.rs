//! The link between a scalar parameter in its own unit and its standard variable.

use serde::{Deserialize, Serialize};

use crate::law::Law;
use crate::random::{Field, Random};

/// The distribution of a scalar parameter.
///
/// The parameter is a rising function of one standard variable ξ, which is uniform for a uniform
/// parameter and otherwise normal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Marginal(Law);

// The numbers of a distribution are finite.
impl Eq for Marginal {}

impl Marginal {
    /// That of an entry which is a scalar parameter.
    pub fn of(entry: &Random) -> Option<Self> {
        let (_, law) = entry.parameter.filter(|_| matches!(entry.field, Field::Shape(_)))?;
        Some(Self(law))
    }

    /// The mean of the parameter.
    pub fn mean(&self) -> f64 {
        self.0.mean()
    }

    /// Its least and its greatest value. A side without an end counts as ending at ξ = ±6.
    pub fn bounds(&self) -> [f64; 2] {
        self.0.bounds()
    }

    /// Whether it is linear in ξ.
    pub fn is_linear(&self) -> bool {
        matches!(
            self.0,
            Law::Uniform { .. }
                | Law::Samples { .. }
                | Law::Normal { cut: None, is_logarithm: false, .. }
        )
    }

    /// Its value at ξ.
    pub fn value(&self, xi: f64) -> f64 {
        self.0.value(xi)
    }

    /// The ξ at which it has this value, or none beyond its [bounds](Self::bounds).
    pub fn variable(&self, value: f64) -> Option<f64> {
        self.0.variable(value)
    }
}
