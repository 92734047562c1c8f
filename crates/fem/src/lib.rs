//! Triangle meshes and finite elements for the Helmholtz equation.

mod assembly;
mod element;
mod error;
mod generate;
mod geometry;
pub mod gmsh;
mod medium;
mod mesh;
mod pml;
mod space;

pub use assembly::{Assembler, FarField, Helmholtz, SampleBubble, Term};
pub use element::Element;
pub use error::Error;
pub use generate::{Geometry, Outline};
pub use geometry::Point;
pub use medium::Medium;
pub use mesh::{Location, TriangleMesh};
pub use pml::Pml;
pub use space::{Condition, Space, SpaceBuilder};
