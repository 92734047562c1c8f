#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! A [`Statement`] is the checked problem. A [`Value`] in it is evaluated for a [`State`], which is a
//! wavenumber and a draw of the parameters.

#![expect(
    missing_docs,
    reason = "an item without a comment is the key of that name in docs/problem-file.md"
)]

mod band;
mod conditions;
mod convention;
mod dimension;
mod displacement;
mod draw;
mod drawing;
pub mod figures;
mod function;
mod geometry;
mod goal;
mod law;
mod loads;
mod losses;
mod marginal;
mod measurement;
mod medium;
mod modes;
mod name;
mod output;
mod parameters;
mod porous;
mod port;
mod quantiles;
mod quantities;
mod random;
pub mod request;
mod rule;
mod settings;
mod statement;
mod surface;
mod sweep;
mod tables;
mod ties;
mod usage;
mod value;
mod variants;
mod wall;

pub use band::Band;
pub use conditions::{Boundary, Condition, Incident, Layer, Pml, Source};
pub use convention::TimeConvention;
pub use displacement::Displacement;
pub use draw::{Dependence, Draw, Drawn, MEANS, State};
pub use drawing::{Drawing, Figure, Line, Outline};
pub use function::{Argument, Batch, Failure, Function};
pub use geometry::{Domain, Element, Geometry, Given, GivenMesh, Resolution};
pub use goal::{Aim, DesignVariable, Goal};
pub use law::{Law, Tabulated};
pub use marginal::Marginal;
pub use measurement::Measurement;
pub use medium::{Material, Materials, Medium};
pub use modes::Modes;
pub use name::Name;
pub use output::{Output, ProbePoint, Slice};
pub use parameters::{Parameter, Parameters};
pub use port::{Mixture, Port};
pub use quantiles::Quantiles;
pub use random::{Correlated, Distribution, Field, Kernel, Random, Truncation};
pub use settings::{Approach, Chaos, MAX_DEGREE, Statistics, Verify, seconds};
pub use statement::Statement;
pub use surface::Surface;
pub use sweep::{Role, Sweep};
pub use tables::Files;
pub use ties::{Joint, Tie};
pub use usage::Face;
pub use value::{Array, Value};
pub use variants::Variant;
pub use wall::{Wall, WallPoints};

/// A point. On a planar mesh its z is 0.
pub type Point3 = [f64; 3];
