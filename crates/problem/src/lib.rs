//! A problem as plain data, checked as far as is possible without a mesh.
//!
//! A file and a program give the same tree of keys, and one set of readers turns that into a
//! [`Statement`]. Every part keeps its place in the file, so that a later error can name its line.
//! A [`Value`] is evaluated for a [`State`]: a wavenumber, and a draw of the parameters. Values come
//! out with the time factor e^{+iωt}, whatever the problem's own is.
//!
//! ```
//! use stochelm_formats::document;
//! use stochelm_problem::{Draw, Drawn, State, Statement};
//!
//! let text = r#"
//!     wavenumber = 2
//!     parameters.n = { distribution = "uniform", range = [1, 2] }
//!     medium.refractive_index = "n"
//!     mesh = { shape = "disk", radius = 1 }
//! "#;
//! let statement = Statement::read(&document::parse(text, "disk.toml".as_ref())?)?;
//!
//! let draw = Draw(vec![(0, Drawn::Scalar(1.25))]);
//! let state = State { draw: &draw, ..statement.band.state(2.0) };
//! assert_eq!(statement.materials.background_at(state, &[[0.0; 3]])?[0].b.re, 1.5625);
//! # Ok::<(), stochelm_formats::Error>(())
//! ```

#![expect(
    missing_docs,
    reason = "an item without a comment is the key of that name in docs/problem-file.md"
)]

mod band;
mod conditions;
mod convention;
mod dimension;
mod displacement;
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
mod value;
mod variants;
mod wall;

pub use band::Band;
pub use conditions::{Boundary, Condition, Incident, Layer, Pml, Source};
pub use convention::TimeConvention;
pub use displacement::Displacement;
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
pub use parameters::{Dependence, Draw, Drawn, MEANS, Parameter, Parameters, State};
pub use port::{Mixture, Port};
pub use quantiles::Quantiles;
pub use random::{Correlated, Distribution, Field, Kernel, Random, Truncation};
pub use settings::{Approach, Chaos, MAX_DEGREE, Statistics, Verify, seconds};
pub use statement::Statement;
pub use surface::Surface;
pub use sweep::{Role, Sweep};
pub use tables::Files;
pub use ties::{Joint, Tie};
pub use value::{Array, Value};
pub use variants::Variant;
pub use wall::{Wall, WallPoints};

/// A point. On a planar mesh its z is 0.
pub type Point3 = [f64; 3];
