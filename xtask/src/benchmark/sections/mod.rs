//! The parts of the benchmark.

mod choice;
mod job;
mod methods;
mod peers;
mod questions;
mod ranks;
mod reference;
mod release;
mod sampling;
mod scaling;

pub(super) use choice::choice;
pub(super) use job::job;
pub(super) use methods::methods;
pub(super) use peers::peers;
pub(super) use questions::questions;
pub(super) use ranks::ranks;
pub(super) use release::{release, variables};
pub(super) use sampling::sampling;
pub(super) use scaling::{growth, threads};
