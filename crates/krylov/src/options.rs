//! Which solver runs, and how far.

use std::str::FromStr;

use crate::{Error, Method};

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|method| method.name().eq_ignore_ascii_case(name));
        found.copied().ok_or_else(|| Error::UnknownMethod(name.to_owned()))
    }
}

/// The settings of a solve. Start from [`Default`] and set the fields.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The solver.
    pub method: Method,
    /// The relative residual to reach (1e-6).
    pub tolerance: f64,
    /// The relative error of each truncation in LRBiCG. By default it starts at a tenth of the
    /// tolerance and loosens as the residual falls; if that stalls, it stays at a hundredth.
    pub truncation: Option<f64>,
    /// The most iterations, restarts included (1000).
    pub max_iterations: usize,
    /// The most bytes for the iterates.
    pub memory_limit: Option<u64>,
    /// Seeds the sketches.
    pub seed: u64,
    /// Tightens the tolerance to this fraction of the relative residual that the mean problem's
    /// solution leaves, so that a weak random field keeps its variance. If that residual is only
    /// rounding error, the mean problem's solution is returned without any iteration.
    pub mean_residual_fraction: Option<f64>,
    /// Lets projection check its result on a large system by a fresh sketch, where that lies four
    /// standard errors within the tolerance. The report then gives the sketched residual, which is
    /// within a few per cent of the true one. That saves up to half of the time.
    pub sketched_check: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: 1e-6,
            truncation: None,
            max_iterations: 1000,
            memory_limit: None,
            seed: 0,
            mean_residual_fraction: None,
            sketched_check: false,
        }
    }
}

impl Options {
    pub(crate) fn check(&self) -> Result<(), Error> {
        let fractions = [
            ("tolerance", Some(self.tolerance)),
            ("truncation", self.truncation),
            ("mean_residual_fraction", self.mean_residual_fraction),
        ];
        for (name, value) in fractions {
            if let Some(value) = value.filter(|&value| !(value > 0.0 && value < 1.0)) {
                return Err(Error::Option { name, value });
            }
        }
        Ok(())
    }
}
