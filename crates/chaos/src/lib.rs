//! Polynomial chaos: orthonormal bases, Galerkin matrices, moments and Sobol indices.
