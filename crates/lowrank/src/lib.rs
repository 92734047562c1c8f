#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! [`KroneckerSum`] is the operator A, and [`LowRank`] holds X = U Vᵀ.

mod dense;
mod error;
mod factored;
mod operator;
mod truncation;

pub use dense::product;
pub use error::Error;
pub use factored::LowRank;
pub use operator::KroneckerSum;

/// The kernels on which solvers are built. They panic where the shapes of their arguments disagree.
pub mod kernels {
    pub use crate::dense::decompose::{Lu, eigenpairs, general_eigenpairs, inverse};
    pub use crate::dense::memory::{
        joined, keep_freed_memory, reserved, return_freed_memory, shared_zeros, zeroed, zeros,
    };
    pub use crate::dense::multiply::{
        Precision, Real, add_multiple, add_real_multiple, adjoint, adjoint_multiply_add,
        adjoint_product, gram, multiply_add, multiply_into, norm, product, product_add,
        real_multiply_add, squared_norm,
    };
    pub use crate::dense::simd::vectorised;
    pub use crate::operator::{Image, Kernels, LINE, RowSketch, is_symmetric};
}
