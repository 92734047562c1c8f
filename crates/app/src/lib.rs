//! Mean, spread and sensitivities of waves in uncertain media.

mod atomic;
mod convention;
mod document;
mod error;
mod expression;
mod matrix_market;
mod memory;
mod picture;
mod mesh_file;
mod solution;
mod text;

pub use convention::TimeConvention;
pub use error::{Error, Place, Result};
pub use mesh_file::MeshReport;
pub use solution::{FarField, Probe, RandomEntry, Solution};
pub use {
    stochelm_chaos as chaos, stochelm_fem as fem, stochelm_kl as kl, stochelm_krylov as krylov,
    stochelm_lowrank as lowrank,
};
