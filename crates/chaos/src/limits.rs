//! The largest basis that can be built.

/// The highest total degree of a basis.
pub const MAX_DEGREE: usize = 200;

/// The most terms of a basis.
pub const MAX_TERMS: usize = 10_000_000;
