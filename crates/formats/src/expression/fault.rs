//! Why a formula cannot be read or evaluated.

/// What is wrong with a formula, and what to do. The caller adds the formula's place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub(super) String);
