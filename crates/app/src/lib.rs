//! Mean, spread and sensitivities of waves in uncertain media.
//!
//! stochelm solves the Helmholtz equation −∇·(a∇u) − k² b u = f with random a and b, in the
//! plane, on bodies of revolution and in space, by the stochastic Galerkin method in low rank. This
//! crate joins the numerical crates, which it re-exports, and is the `stochelm` command.
//!
//! | To | Use |
//! |---|---|
//! | State a problem | [`Problem::load`] for a file, or a [`ProblemBuilder`] |
//! | Do what `stochelm solve` does, files and all | [`solve`] on a [`Problem`] |
//! | Solve in memory | [`solve_keeping`]; or [`Model::new`], then [`Model::solve`] for a [`Run`] |
//! | Get statistics and realisations | [`Solution`], from a run or from [`Solution::load`] |
//! | Get a transmission loss or a cross-section | [`Solution::quantities`], or [`RunSummary::quantity`] |
//! | Find the modes, or an impulse response | [`modes()`]; [`Surrogate::impulse_response`] |
//! | Fit parameters to measurements, or find the best design | [`calibrate`], [`optimise`] |
//! | Follow or cancel long work | A [`Monitor`] |
//! | Solve matrices from another code, or hand ours to one | [`SystemFile`], [`export`] |
//!
//! Work runs on the current rayon pool. Nothing is printed: warnings are values, and logs go to
//! `tracing`.
//!
//! ```
//! use stochelm::{Problem, Solution};
//!
//! let duct = r#"
//!     wavenumber = 6.0
//!     mesh = { shape = "rectangle", size = [1.0, 0.1], spacing = 0.02 }
//!     random = [{ on = "b", shape = 0.02 }]
//!     boundary.left = { type = "dirichlet", value = 1.0 }
//!     boundary.right = { type = "absorbing" }
//! "#;
//! let folder = tempfile::tempdir()?;
//! let summary = stochelm::solve(&Problem::parse(duct, "duct.toml")?, &folder)?;
//! assert!(summary.converged() && summary.warnings().is_empty());
//!
//! // Over a unit length, 2 % of spread in b spreads the phase by about k/2 times that.
//! let solution = Solution::load(folder.path().join("solution.npz"))?;
//! let std = solution.probe([1.0, 0.05])?.variance().sqrt();
//! assert!((std - 0.06).abs() < 0.01);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// A few items serve the command line alone. The build that has it finds any that serve nothing.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod checks;
#[cfg(feature = "cli")]
mod cli;
mod decisions;
mod impulse;
mod input;
mod job;
mod matrices;
mod modes;
mod monitor;
mod named;
mod report;
mod solution;
mod store;
mod study;
mod threads;
mod warning;
mod wave;

pub use checks::verification::Verification;
#[cfg(feature = "cli")]
pub use cli::command_line;
pub use decisions::{calibrate, optimise};
pub use impulse::{DecayTimes, Impulse, ImpulseResponse};
pub use input::{Input, Problem, ProblemBuilder};
pub use job::{JobOptions, Results, solve, solve_keeping};
pub use matrices::{SystemFile, SystemRun, export, export_system};
pub use modes::modes;
pub use monitor::{Event, Monitor, Stage};
pub use report::{Calibration, Mode, Modes, Optimum, RunSummary, Seconds, Summary};
pub use solution::{
    Evaluator, FarField, Output, Probe, Quantity, RandomEntry, Solution, Variable, Variables,
};
pub use stochelm_formats::{Error, Place, Result};
pub use stochelm_problem::{Argument, Batch, Failure, Marginal, TimeConvention};
pub use stochelm_uq::galerkin::Galerkin as System;
pub use study::{Model, Run, Surrogate, Times};
pub use warning::Warning;
pub use wave::inputs::RandomInput;
pub use wave::mesh_file::MeshReport;
pub use {
    stochelm_chaos as chaos, stochelm_fem as fem, stochelm_kl as kl, stochelm_krylov as krylov,
    stochelm_lowrank as lowrank, stochelm_uq as uq,
};
