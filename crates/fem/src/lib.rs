//! Triangle meshes and finite elements for the Helmholtz equation.

mod error;
mod geometry;
pub mod gmsh;
mod mesh;

pub use error::Error;
pub use geometry::Point;
pub use mesh::{Location, TriangleMesh};
