#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! Start with a [`Design`].

mod design;
mod estimate;
mod normal;
mod points;
mod tail;

pub use design::{BLOCKS, Design, Indices, Moments, Redrawn};
pub use estimate::Estimate;
pub use normal::normal_quantile;
pub use points::SobolPoints;
pub use tail::tail_index;
