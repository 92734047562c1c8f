//! Triangle meshes and finite elements for the Helmholtz equation.

mod error;
mod geometry;
mod mesh;

pub use error::Error;
pub use geometry::Point;
pub use mesh::{Location, TriangleMesh};
