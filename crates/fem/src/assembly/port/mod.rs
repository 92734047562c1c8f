//! Ports: flat ends beyond which a duct or waveguide goes on unchanged for ever.
//!
//! There the field is a sum of modes φₙ e^{∓iβₙz}, with z along the outward normal. On the nodes of
//! the port they solve A φ = β² M φ, where
//!
//! M = ∫ a φ v and A = ∫ k² b φ v − a ∇φ·∇v − ik ∮ a β_wall φ v.
//!
//! Waves that only leave obey a ∂u/∂z = −D u with D = i M √(M⁻¹A), so the matrix gains D. A wave
//! u_in that is sent in adds 2 D u_in to the load.
//!
//! | File | Its job |
//! |---|---|
//! | [`section`] | A and M |
//! | [`spectrum`] | Their eigenpairs, in a subspace if the port is large |
//! | [`naming`] | The order, sign and label of each mode of the nominal medium |
//! | [`modes`] | The modes of any medium, aligned with those, and D |
//! | [`waves`] | The amplitudes and powers that leave |
//! | [`uniform`] | D as a short sum, where the modes never change |
//! | [`set`] | All ports of a problem, and the phase between its periodic sides |

mod dense;
mod modes;
mod naming;
mod section;
pub(super) mod set;
mod spectrum;
pub(crate) mod uniform;
pub(crate) mod waves;
