//! Factored complex matrices and sums of Kronecker products.
