//! From a problem to its solved runs.
//!
//! | Type | Is |
//! |---|---|
//! | [`Model`] | Some rows of a sweep on one mesh. They have the same media and walls |
//! | [`Stretch`] | The reduced basis that neighbouring wavenumbers and the loads of one matrix share |
//! | [`Batch`] | The runs of a model at some wavenumbers. Each load goes to its stretch, or to the method that [`choice`] picks |
//! | [`Study`] | The models of a whole job, and which of its runs may share a basis |
//! | [`Surrogate`] | A study with its bases, which gives the solution anywhere in its band |

mod batch;
mod choice;
mod factors;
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

pub(crate) use batch::{Basis, Batch};
pub use model::Model;
pub(crate) use plan::{Cohort, Study};
pub use run::{Run, Times};
pub(crate) use stretch::{Stretch, resonances};
pub use surrogate::Surrogate;
