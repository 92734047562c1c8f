//! Solvers for the stochastic Galerkin system Σ_t K_t X G_t = B, in full rank and in low rank.
//!
//! All of them use the mean preconditioner I ⊗ K_0 through one sparse [`Factor`], stop on
//! ‖B − A(X)‖_F ≤ tolerance · ‖B‖_F, and return the same [`Report`] with the true residual.
//! [`Method`] says what each is for. The default picks between projection and full rank as it goes.
//! A [`Cancel`] token stops any of this work from another thread.
//!
//! With sample points in place of polynomials, each column of X has a system of its own. A
//! [`DenseSystem`] solves many small ones at once, and [`solve_near`] large ones near one factor.
//!
//! ```
//! use ndarray::array;
//! use num_complex::Complex64;
//! use sprs::CsMat;
//! use stochelm_krylov::{Factor, Solver};
//! use stochelm_lowrank::{KroneckerSum, LowRank};
//!
//! // (2 + ξ) u = 1 in the basis {1, ξ}: 2 u₀ + u₁ = 1 and u₀ + 2 u₁ = 0.
//! let scalar = |x: f64| CsMat::new((1, 1), vec![0, 1], vec![0], vec![Complex64::from(x)]);
//! let xi = CsMat::new((2, 2), vec![0, 1, 2], vec![1, 0], vec![1.0, 1.0]);
//! let factor = Factor::new(scalar(2.0).view())?;
//! let operator = KroneckerSum::new([(scalar(2.0), CsMat::eye(2)), (scalar(1.0), xi)])?;
//! let rhs = LowRank::from_dense(array![[Complex64::ONE, Complex64::ZERO]]);
//!
//! let (x, report) = Solver::new(&operator, &factor).solve(&rhs)?;
//!
//! assert!(report.converged());
//! assert!((x.to_dense()[[0, 1]] + 1.0 / 3.0).norm() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod auto;
mod cancel;
mod cholesky;
mod directions;
mod error;
mod factor;
mod full_rank;
mod job;
mod lrbicg;
mod method;
mod options;
mod parity;
mod precision;
mod projection;
mod random;
mod recurrence;
mod report;
mod samples;
mod solver;
mod two_level;

pub use cancel::Cancel;
pub use cholesky::orthonormalising_weights;
pub use directions::Directions;
pub use error::Error;
#[cfg(feature = "mumps")]
pub use factor::Team;
pub use factor::{Factor, SymbolicFactor};
pub use method::Method;
pub use options::Options;
pub use report::{Report, Step, Stop, Timings};
pub use samples::{Change, DenseSystem, solve_near};
pub use solver::Solver;
pub use two_level::{FineMatrix, TwoLevel};
