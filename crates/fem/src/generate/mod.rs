//! Meshes of built-in shapes: a [`cuboid`] in space, and near-equilateral ones of a [`domain`] in
//! the plane.
//!
//! The bubble removes the phase error only on near-equilateral cells, so each zone is filled with
//! an exact equilateral lattice, and only a band of three cells along the outlines is irregular:
//!
//! 1. `arrangement` cuts the outlines where they meet and finds the zone on each side of a piece;
//! 2. `skeleton` divides the pieces into edges, graded towards small features;
//! 3. `lattice` fills the zones;
//! 4. `band` joins the two by a constrained Delaunay triangulation, refined and smoothed.

mod arrangement;
mod band;
mod bisection;
pub(crate) mod cuboid;
mod curve;
mod delaunay;
pub(crate) mod domain;
mod lattice;
mod layer;
pub(crate) mod outline;
mod periodic;
mod rhombus;
pub(crate) mod shape_mesh;
mod skeleton;
