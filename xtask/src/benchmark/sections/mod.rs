//! The parts of the benchmark.

mod job;
mod methods;
mod reference;
mod sampling;
mod scaling;

pub(super) use job::job;
pub(super) use methods::methods;
pub(super) use sampling::sampling;
pub(super) use scaling::{growth, threads};
