//! A problem as plain data, checked as far as is possible without a mesh.
//!
//! A file and a [`ProblemBuilder`] give the same tree of keys, and one set of readers turns that
//! into a [`Problem`].

mod band;
mod builder;
mod conditions;
mod dimension;
mod displacement;
mod drawing;
mod function;
mod geometry;
pub(crate) mod identity;
mod input;
mod law;
mod marginal;
mod medium;
mod name;
mod output;
mod parameters;
mod porous;
mod port;
mod quantiles;
mod quantities;
mod random;
mod rule;
mod settings;
mod statement;
mod surface;
mod value;
mod wall;

pub use builder::ProblemBuilder;
pub(crate) use conditions::{Layer, Pml, Source};
pub(crate) use drawing::{Drawing, Figure};
pub use function::{Argument, Batch, Failure};
pub(crate) use geometry::{Domain, Element, Resolution};
pub use input::Input;
pub(crate) use law::Law;
pub use marginal::Marginal;
pub(crate) use medium::{Material, Materials};
pub(crate) use name::Name;
pub(crate) use output::Slice;
pub(crate) use parameters::{Draw, Drawn, MEANS, Tone};
pub(crate) use random::{Correlated, Distribution, Field, Random};
pub(crate) use settings::{Approach, Chaos, MAX_DEGREE, solver_options};
pub use statement::Problem;
pub(crate) use surface::Surface;
pub(crate) use value::Value;
