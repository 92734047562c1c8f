#![doc = include_str!("../README.md")]
//!
//! ## Where to start
//!
//! | Step | Type | Done once for each |
//! |---|---|---|
//! | Make a mesh of some order | [`Mesh`], from a [`Geometry`], a [`Cuboid`] or a [`gmsh`] file | shape |
//! | Choose the kinds of boundary and the layer | [`FunctionSpace`] | mesh |
//! | State the mean medium, the data and the sources | [`WaveProblem`] | wavenumber |
//! | Assemble a matrix and a load | [`WeakForm`] | term or sample |
//!
//! For a medium ā + Σ aₜ ψₜ(ξ), and b likewise, the solution obeys (K₀ + Σ Kₜ ψₜ) u = f₀ + Σ fₜ ψₜ.
//! [`WeakForm::mean`] gives (K₀, f₀) and [`WeakForm::perturbation`] each further pair, all on one
//! sparsity pattern. This crate knows nothing of the ψₜ, and solves nothing.

mod assembly;
mod element;
mod error;
mod generate;
mod geometry;
pub mod gmsh;
mod harmonic;
mod incident;
mod medium;
mod mesh;
mod motion;
mod nearby;
mod pml;
mod section;
mod space;
mod twins;
mod vector;

pub use assembly::far_field::Radiation;
pub use assembly::form::{SampleBubble, Term, WeakForm};
pub use assembly::frame::{Frame, Metric};
pub use assembly::integral::Integral;
pub use assembly::port::uniform::UniformPort;
pub use assembly::port::waves::{Functionals, PortWaves};
pub use assembly::problem::WaveProblem;
pub use assembly::trace::Trace;
pub use assembly::unassembled::Unassembled;
pub use element::lagrange::Barycentric;
pub use element::map::Axis;
pub use error::{Coordinates, Error};
pub use generate::cuboid::Cuboid;
pub use generate::domain::Geometry;
pub use generate::outline::Outline;
pub use generate::shape_mesh::ShapeMesh;
pub use geometry::Point;
pub use harmonic::Harmonic;
pub use incident::IncidentWave;
pub use medium::Medium;
pub use mesh::facets::Facet;
pub use mesh::{Mesh, MeshPoint};
pub use motion::{Guide, Motion, Mover};
pub use nearby::locate_within;
pub use pml::Pml;
pub use section::Section;
pub use space::conditions::Condition;
pub use space::points::QuadraturePoint;
pub use space::{FunctionSpace, FunctionSpaceBuilder};
pub use vector::Point3;
