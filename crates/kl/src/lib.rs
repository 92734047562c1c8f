//! Karhunen-Loève expansions of random fields in one to three dimensions.
//!
//! A field of covariance C on a domain D is Σ_m √λ_m φ_m(x) ξ_m, where the ξ_m are uncorrelated
//! with variance 1, and
//!
//! ∫_D C(x, y) φ_m(y) dy = λ_m φ_m(x), ∫_D φ_m² = 1.
//!
//! No other sum of as many terms holds more of the variance. The domain is given as points with
//! weights, such as a mesh's nodes with their lumped areas or volumes. [`KarhunenLoeve`] uses
//! closed forms where they exist, and otherwise a method whose memory is linear in the number of
//! points. Points have three coordinates, and those of a planar domain share one.
//! [`WholeField`] draws a field with no mode left out, and measures what the modes leave out of a
//! weighted sum of its values.
//!
//! ```
//! use stochelm_kl::{Covariance, KarhunenLoeve, Kernel, Truncation};
//!
//! // The midpoint rule on the unit square.
//! let middle = |i: u32| (f64::from(i) + 0.5) / 20.0;
//! let points: Vec<_> = (0..400).map(|n| [middle(n % 20), middle(n / 20), 0.0]).collect();
//! let weights = vec![1.0 / 400.0; 400];
//!
//! let covariance = Covariance::new(Kernel::Gaussian, 0.1, [0.5; 3])?;
//! let field =
//!     KarhunenLoeve::new(&covariance, &points, &weights, Truncation::CapturedVariance(0.999))?;
//!
//! let variance: f64 = field.modes_at(&[[0.5, 0.5, 0.0]]).iter().map(|mode| mode * mode).sum();
//! assert!((variance.sqrt() - 0.1).abs() < 1e-4);
//! # Ok::<(), stochelm_kl::Error>(())
//! ```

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
