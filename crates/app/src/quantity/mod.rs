//! Real numbers that follow from the field, such as a transmission loss: their names, what a
//! problem asks of them, and their statistics.

mod bands;
mod named;
pub(crate) mod names;
mod request;
mod sound;
mod statistics;
mod vocabulary;

pub(crate) use bands::{Average, Width};
pub(crate) use named::Named;
pub(crate) use request::{Limit, Request};
pub(crate) use sound::{sound_reference, sound_reference_name};
pub use statistics::Quantity;
pub(crate) use statistics::{Spread, design, quantile};
pub(crate) use vocabulary::Vocabulary;
