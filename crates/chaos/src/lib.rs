#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! - A [`Family`] holds the orthonormal polynomials of one variable and their Gauss rules.
//! - A [`Basis`] lists these multi-indices α, or a downward-closed part of them, and builds
//!   the Galerkin matrices E[ψ_α ψ_β ψ_γ].
//! - An [`Expansion`] is a basis with coefficients, and gives moments and [`Sobol`] indices.

mod basis;
mod error;
mod expansion;
mod family;
mod galerkin;
mod interpolation;
mod limits;
mod lognormal;
mod multi_index;
mod partial_variance;
mod sobol;

pub use basis::{Basis, term_count};
pub use error::Error;
pub use expansion::Expansion;
pub use family::{Family, GaussRule};
pub use interpolation::{Accuracy, Interpolant, interpolate};
pub use limits::{MAX_DEGREE, MAX_TERMS};
pub use multi_index::MultiIndex;
pub use sobol::Sobol;
