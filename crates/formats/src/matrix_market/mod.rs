//! Matrix Market files of every kind: coordinate or array; real, complex, integer or pattern;
//! general, symmetric, skew-symmetric or Hermitian.
//!
//! Reading takes memory for the entries that are there and never for the size that is claimed.

mod banner;
mod matrix;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub use matrix::Matrix;
pub use read::read;
pub use write::{write_dense, write_sparse};
