//! Mean, spread and sensitivities of waves in uncertain media.

mod atomic;
mod convention;
mod document;
mod error;
mod expression;
mod figures;
mod matrix_market;
mod memory;
mod mesh_file;
mod model;
mod picture;
mod problem;
mod solution;
mod system_file;
mod text;

pub use convention::TimeConvention;
pub use error::{Error, Place, Result};
pub use mesh_file::MeshReport;
pub use model::{Model, RandomInput, Run, System, Times, Verification, Warning};
pub use problem::Problem;
pub use solution::{FarField, Probe, RandomEntry, Solution};
pub use system_file::{SystemFile, SystemRun, export, export_system};
pub use {
    stochelm_chaos as chaos, stochelm_fem as fem, stochelm_kl as kl, stochelm_krylov as krylov,
    stochelm_lowrank as lowrank,
};
