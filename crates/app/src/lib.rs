#![doc = include_str!("../README.md")]
//!
//! ## Where to start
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
