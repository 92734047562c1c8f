//! The matrices and loads of the weak form
//!
//! ∫ a ∇u·∇v − k² ∫ b u v + ik ∫_Γ a β u v = ∫ f v + ∫_Γ a h v.
//!
//! Apart from f and the bubble, both sides are linear in (a, b). So a medium ā + Σ aₜ ψₜ(ξ) gives a
//! system (K₀ + Σ Kₜ ψₜ) u = f₀ + Σ fₜ ψₜ, and one routine assembles every pair (Kₜ, fₜ), with the
//! bubble linearised about the mean. Dirichlet values g are lifted through each matrix: fₜ gains
//! −Kₜ g.
//!
//! With an incident wave the unknown is u_s = u − u_inc, and the load gains −(K − K_background)
//! applied to the *nodal values* of u_inc, bubbles included. The total field then meets the
//! scatterer's own discrete equation, so the bubble keeps its accuracy, and cells of the background
//! contribute nothing. The background is whatever u_inc travels in, so it may be layered. Inside the
//! PML the incident wave drives nothing.

mod bloch;
mod cells;
mod coupling;
pub(crate) mod far_field;
pub(crate) mod form;
pub(crate) mod frame;
pub(crate) mod integral;
mod mirrors;
mod opening;
pub(crate) mod port;
pub(crate) mod problem;
mod ring;
mod sensitivity;
mod shares;
mod sources;
pub(crate) mod trace;
pub(crate) mod unassembled;
mod walls;
mod wave;
