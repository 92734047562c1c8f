//! Simplex meshes and finite elements for the Helmholtz equation
//!
//! −∇·(a∇u) − k² b u = f,
//!
//! in the plane, on bodies of revolution and in space. The time factor is e^{+iωt}: an outgoing wave
//! is e^{−ikr}, and loss is Im b < 0.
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
//!
//! ```
//! use stochelm_fem::{Condition, Cuboid, FunctionSpace, Medium, WaveProblem};
//!
//! let duct = Cuboid::new([0.0; 3], [1.0, 0.2, 0.2])?
//!     .region("filling", [0.4, 0.0, 0.0], [0.2, 0.2, 0.2])?;
//! let space = FunctionSpace::builder(duct.triangulate(0.1)?.at_order(2)?)
//!     .boundary("left", Condition::Dirichlet)
//!     .boundary("right", Condition::Absorbing)
//!     .build()?;
//! let ones = vec![1.0.into(); space.value_points("left").len()];
//! let form = WaveProblem::new(&space, 10.0, |_| Medium::UNIT).value("left", ones).prepare()?;
//!
//! // In the filling, b = 1 + 0.1 ξ.
//! let mean = form.mean()?;
//! let term = form.perturbation(space.mesh().region("filling"), |_| Medium::new(0.0, 0.1))?;
//! assert_eq!(mean.load.len(), space.free_nodes().len());
//! assert_eq!(mean.matrix.indices(), term.matrix.indices());
//! # Ok::<(), stochelm_fem::Error>(())
//! ```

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
