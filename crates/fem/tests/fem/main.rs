//! Meshes and finite elements against closed forms.

mod assembly;
mod convergence;
mod generation;
mod grating;
mod measures;
mod mesh;
mod orders;
mod periodic;
mod pml;
mod ports;
mod refusals;
mod scattering;
mod sensitivity;
mod solids;
mod support;
mod unassembled;
