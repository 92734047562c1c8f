//! The operator A(X) = Σ_t K_t X G_t.

mod blocks;
mod coupling;
mod expand;
mod kernels;
mod kronecker_sum;
mod panel;
mod project;
mod sparse;
mod stack;
mod terms;
mod tiles;

pub use self::kernels::Kernels;
pub use self::kronecker_sum::{KroneckerSum, is_symmetric};
pub use self::panel::LINE;
pub use self::project::{Image, RowSketch};
