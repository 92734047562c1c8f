#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! All of them use the mean preconditioner I ⊗ K_0 through one sparse [`Factor`], stop on
//! ‖B − A(X)‖_F ≤ tolerance · ‖B‖_F, and return the same [`Report`] with the true residual.
//! [`Method`] says what each is for. The default picks between projection and full rank as it goes.
//! A [`Cancel`] token stops any of this work from another thread.
//!
//! With sample points in place of polynomials, each column of X has a system of its own. A
//! [`DenseSystem`] solves many small ones at once, and [`solve_near`] large ones near one factor.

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
