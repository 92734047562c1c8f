//! Meshes and finite elements against closed forms.

mod assembly;
mod convergence;
mod generation;
mod mesh;
mod pml;
mod refusals;
mod scattering;
mod support;
