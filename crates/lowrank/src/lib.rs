//! Factored complex matrices, and the operator that a stochastic Galerkin method applies to them.
//!
//! The Galerkin system (Σ G_tᵀ ⊗ K_t) vec X = vec B is the matrix equation
//!
//! ```text
//! A(X) = Σ_t K_t X G_t = B,
//! ```
//!
//! where X has a row for each of J spatial unknowns and a column for each of P chaos terms.
//! [`KroneckerSum`] is A, and never forms the JP × JP matrix. [`LowRank`] holds X = U Vᵀ in
//! (J + P) r numbers.
//!
//! Dense factorisations run on `faer`, or on the system's OpenBLAS with the `lapack` feature.
//!
//! ```
//! use ndarray::array;
//! use num_complex::Complex64;
//! use sprs::CsMat;
//! use stochelm_lowrank::{KroneckerSum, LowRank};
//!
//! let complex = |x: f64| Complex64::from(x);
//! let swap = CsMat::new((2, 2), vec![0, 1, 2], vec![1, 0], vec![1.0, 1.0]);
//! let identity = CsMat::<f64>::eye(3).map(|&x| complex(x));
//! let operator = KroneckerSum::new([(identity.clone(), CsMat::eye(2)), (identity, swap)])?;
//!
//! let left = array![[1.0], [2.0], [2.0]].mapv(complex);
//! let x = LowRank::new(left, array![[1.0], [0.0]].mapv(complex))?;
//! let image = operator.apply_factored(&x)?.truncated(1e-12)?;
//!
//! assert_eq!(image.rank(), 1);
//! assert!((image.norm() - 18f64.sqrt()).abs() < 1e-12);
//! # Ok::<(), stochelm_lowrank::Error>(())
//! ```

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
    pub use crate::operator::{Image, Kernels, LINE, RowSketch, is_symmetric};
}
