//! Polynomial chaos: orthonormal bases, Galerkin matrices, moments and Sobol indices.
//!
//! A quantity that depends on independent random variables ξ = (ξ₀, …, ξ_{N−1}), each of mean 0
//! and variance 1, is expanded as
//!
//! u(ξ) = Σ_α x_α ψ_α(ξ), with ψ_α(ξ) = Π_m ψ_{α_m}(ξ_m) and |α| = Σ_m α_m ≤ Q.
//!
//! - A [`Family`] holds the orthonormal polynomials of one variable and their Gauss rules.
//! - A [`Basis`] lists these multi-indices α, or a downward-closed part of them, and builds
//!   the Galerkin matrices E[ψ_α ψ_β ψ_γ].
//! - An [`Expansion`] is a basis with coefficients, and gives moments and [`Sobol`] indices.
//!
//! ```
//! use ndarray::array;
//! use num_complex::Complex64;
//! use stochelm_chaos::{Basis, Expansion, Family};
//!
//! // u = 5 + 3 ξ₀ + 4 ξ₁, with ξ₀ uniform and ξ₁ normal.
//! let basis = Basis::new(&[Family::Legendre, Family::Hermite], 1)?;
//! let coefficients = array![5.0, 3.0, 4.0].mapv(Complex64::from);
//! let u = Expansion::scalar(&basis, coefficients.view())?;
//!
//! assert_eq!(u.mean()[0].re, 5.0);
//! assert_eq!(u.variance()[0], 25.0);
//! assert_eq!(u.sobol_by_variable(0.0).first(0, 1), Some(16.0 / 25.0));
//! # Ok::<(), stochelm_chaos::Error>(())
//! ```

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
