//! The parts of the benchmark.

mod jobs;
mod questions;
mod rivals;
mod sizing;
mod solvers;

pub(super) use jobs::jobs;
pub(super) use questions::questions;
pub(super) use rivals::rivals;
pub(super) use sizing::sizing;
pub(super) use solvers::solvers;
