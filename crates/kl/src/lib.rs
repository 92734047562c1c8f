#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! [`KarhunenLoeve`] uses closed forms where they exist, and otherwise a method whose memory is
//! linear in the number of points. [`WholeField`] draws a field with no mode left out.

mod closed_form;
mod correlation;
mod covariance;
mod error;
mod expansion;
mod lattice;
mod matern;
mod numerical;
mod orientation;
mod quadrature;
mod span;
mod spectral;
mod truncation;
mod whole_field;

pub use covariance::{Covariance, Kernel};
pub use error::{Error, MAX_MODES};
pub use expansion::KarhunenLoeve;
pub use truncation::Truncation;
pub use whole_field::WholeField;
