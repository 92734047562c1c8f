#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! A [`Model`] is K(p) u = f(p) with the field y = P u + d(p). A [`Point`] p holds the inputs that are
//! swept, such as a frequency, and the standard random [`Variables`] ξ.
//!
//! | Method | Needs | Suits |
//! |---|---|---|
//! | [`ReducedBasis`] | An [`Affine`] form Σ θₜ(p) (Kₜ, fₜ) | Named parameters, resonances, kinks and whole bands |
//! | [`galerkin`] | Terms whose θₜ are polynomials | Many weak modes, and small tolerances |
//! | [`blocks`] | Only K(p) and f(p) | Rough media, whose samples have no low rank |
//!
//! Each gives an [`Outcome`]: a [`Surrogate`], and the [`Budget`] of its errors. [`Rows`] are what is
//! read off a surrogate, and [`Distribution`] has the statistics of any real number that follows. [`modes`] finds where K is singular.
//! On a surrogate, [`posterior`] fits the inputs to data, and [`optimum`] finds the best design.

mod affine;
pub mod blocks;
mod budget;
mod coefficients;
mod distribution;
pub mod galerkin;
mod gaussian;
mod goal;
mod margins;
mod matrices;
mod memo;
mod model;
pub mod optimum;
pub mod posterior;
mod rare;
mod reduced;
mod surrogate;
mod tally;
mod tie;
mod variables;

pub use affine::Affine;
pub use budget::{Budget, Outcome, Shortfall};
pub use coefficients::{Coefficients, Polynomials};
pub use distribution::{Distribution, quantile};
pub use gaussian::Gaussian;
pub use goal::{Control, Degrees, Goal, Progress, Tuning};
pub use margins::Margins;
pub use matrices::{Matrices, sample};
pub use model::{Functional, Layout, Model, Part, Piece, Point, Separable, System};
pub use rare::{Chance, LEAST_CHANCE, rare_chance};
pub use reduced::{Band, Grown, ReducedBasis, modes};
pub use surrogate::{Gram, Joint, Method, Points, Readout, Reduced, Rows, Surrogate, Values};
pub use tie::Tie;
pub use variables::Variables;

/// Why there is no result. A model's own error comes back as it was given.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// The result of anything that calls a model.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The error that a sample of a reduced basis has no finite solution.
#[derive(Clone, Copy, Debug)]
pub struct Singular;

impl std::fmt::Display for Singular {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a sample is singular")
    }
}

impl std::error::Error for Singular {}
