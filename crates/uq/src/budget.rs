//! What a method gives, and how far that can be trusted.

use stochelm_krylov::Report;

use crate::Surrogate;

/// The result of one run.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The field as a function of ξ.
    pub surrogate: Surrogate,
    /// What the solver did. In sampling, its residual is the estimated relative error of a sample.
    pub report: Report,
    /// The rank of the solution.
    pub rank: usize,
    /// The errors.
    pub budget: Budget,
    /// The matrices that were factored for single samples.
    pub factorisations: usize,
}

/// The estimated relative error of the variance by its cause. Each figure is the largest among the
/// field as a whole and the monitored outputs.
#[derive(Clone, Debug, Default)]
pub struct Budget {
    /// From the polynomials that a chaos leaves out.
    pub degree: f64,
    /// From the number of samples, as two standard errors.
    pub samples: f64,
    /// From the solves of the samples.
    pub solves: f64,
    /// From coefficients that were fitted by polynomials.
    pub terms: f64,
    /// Why the tolerance was not met, if it was not.
    pub shortfall: Option<Shortfall>,
}

impl Budget {
    /// The whole error. It is at most 1, which means no correct digit.
    pub fn variance(&self) -> f64 {
        (self.degree + self.samples + self.solves).max(self.terms).min(1.0)
    }
}

/// What kept a method from its tolerance.
#[derive(Clone, Debug, PartialEq)]
pub enum Shortfall {
    /// The degree of a chaos is too low for the variance.
    Degree {
        /// Why it was not raised, unless it was fixed.
        obstacle: Option<String>,
        /// Whether the terms decay as slowly as they do near a resonance.
        is_slow: bool,
    },
    /// It suffices for the variance, but not for the moduli of the outputs.
    Level,
    /// The samples ran out.
    Samples,
    /// The chance of a field above x falls only as x to minus this power, so the variance may be infinite.
    HeavyTail(f64),
}
