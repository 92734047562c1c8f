//! Triangle meshes and finite elements for the Helmholtz equation
//!
//! −∇·(a∇u) − k² b u = f,
//!
//! with the time factor e^{+iωt}: an outgoing wave is e^{−ikr}, and loss is Im b < 0.
//!
//! | Step | Type | Done once for each |
//! |---|---|---|
//! | Make a mesh | [`TriangleMesh`], from a [`Geometry`] or a [`gmsh`] file | shape |
//! | Choose the element, the kinds of boundary and the layer | [`Space`] | mesh |
//! | State the mean medium, the data and the sources | [`Helmholtz`] | wavenumber |
//! | Assemble a matrix and a load | [`Assembler`] | term or sample |
//!
//! For a medium ā + Σ aₜ ψₜ(ξ), and b likewise, the solution obeys (K₀ + Σ Kₜ ψₜ) u = f₀ + Σ fₜ ψₜ.
//! [`Assembler::mean`] gives (K₀, f₀) and [`Assembler::perturbation`] each further pair, all on one
//! sparsity pattern. This crate knows nothing of the ψₜ, and solves nothing.
//!
//! ```
//! use stochelm_fem::{Condition, Geometry, Helmholtz, Medium, Outline, Space};
//!
//! let duct = Geometry::new(Outline::rectangle([0.0, 0.0], [1.0, 0.2])?)
//!     .region("filling", Outline::rectangle([0.4, 0.0], [0.2, 0.2])?);
//! let space = Space::builder(duct.mesh(0.02)?)
//!     .boundary("left", Condition::Dirichlet)
//!     .boundary("right", Condition::Absorbing)
//!     .build()?;
//! let problem = Helmholtz::new(&space, 20.0, |_| Medium::UNIT).value("left", |_| 1.0.into());
//! let assembler = problem.prepare()?;
//!
//! // In the filling, b = 1 + 0.1 ξ.
//! let mean = assembler.mean()?;
//! let term = assembler.perturbation(space.mesh().region("filling"), |_| Medium::new(0.0, 0.1))?;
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
