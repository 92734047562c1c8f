//! From a problem to its solved runs.
//!
//! | Type | Is |
//! |---|---|
//! | [`Model`] | A problem on one mesh. It solves a run by the method that [`choice`] picks |
//! | [`Stretch`] | The reduced basis that some neighbouring runs share |
//! | [`Study`] | The models of a whole job, and which of its runs may share a basis |
//! | [`Surrogate`] | A study with its bases, which gives the solution anywhere in its band |

mod choice;
mod mean;
mod model;
mod modes;
mod plan;
mod run;
mod sensitive;
mod stretch;
mod surrogate;
mod system;
mod variants;

pub use model::Model;
pub(crate) use plan::Study;
pub use run::{Run, Times};
pub(crate) use stretch::{Basis, Stretch};
pub use surrogate::Surrogate;
