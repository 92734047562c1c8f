//! Preconditioned BiCG. On factored iterates this is Algorithm 1 of Kaya and Freitag, P-LRBICG:
//! each `add` is one of its sums followed by the truncation 𝒯. A name ending in `_t` has a tilde
//! there.
//!
//! - R. Fletcher, *Conjugate gradient methods for indefinite systems*, in Numerical Analysis,
//!   Lecture Notes in Mathematics 506, Springer (1976), 73–89.
//! - A. Kaya and M. A. Freitag, *Low-rank solutions to the stochastic Helmholtz equation*,
//!   arXiv:2302.08393.

use super::iterate::{Ended, Iterate, ratio};
use super::space::Space;

pub(crate) fn bicg<S: Space>(space: &S, x: &mut Iterate<S>, mut r: S::Vector) -> Ended {
    let mut r_t = r.clone(); // R̃ = R
    let mut p = space.precondition(&r); // P = M⁻¹R
    let mut p_t = space.precondition_adjoint(&r_t); // P̃ = M⁻ᴴR̃
    let mut rho = space.inner(&r_t, &p); // ρ = ⟨R̃, P⟩
    loop {
        let q = space.apply(&p); // Q = AP
        let alpha = ratio(rho, space.inner(&p_t, &q))?; // α = ρ / ⟨P̃, Q⟩
        r = space.add(r, -alpha, &q); // R ← R − αQ
        drop(q);
        x.advance(alpha, &p, &r)?; // X ← X + αP

        r_t = space.add(r_t, -alpha.conj(), &space.apply_adjoint(&p_t)); // R̃ ← R̃ − ᾱAᴴP̃

        let z = space.precondition(&r); // Z = M⁻¹R
        let rho_1 = std::mem::replace(&mut rho, space.inner(&r_t, &z)); // ρ₁ = ρ, ρ ← ⟨R̃, Z⟩
        let beta = ratio(rho, rho_1)?; // β = ρ / ρ₁
        p = space.add(z, beta, &p); // P ← Z + βP

        let z_t = space.precondition_adjoint(&r_t); // Z̃ = M⁻ᴴR̃
        p_t = space.add(z_t, beta.conj(), &p_t); // P̃ ← Z̃ + β̄P̃
    }
}
