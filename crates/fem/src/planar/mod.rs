//! Straight triangles in the plane, with points `[x, y]` and data as functions of a point.
//!
//! Each type here is a thin layer over a general one, and gives the same numbers.

pub(crate) mod helmholtz;
pub(crate) mod mesh;
mod rhombus;
pub(crate) mod space;
mod subdivision;
