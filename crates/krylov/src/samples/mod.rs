//! One system for each of many samples: Σ_t θ_ts K_t x_s = Σ_t θ_ts f_t.
//!
//! That is Σ_t K_t X G_t = B again, with G_t = diag(θ_t1, θ_t2, …).

mod change;
mod dense;
mod elimination;
mod near;

pub use change::Change;
pub use dense::DenseSystem;
pub use near::solve_near;
