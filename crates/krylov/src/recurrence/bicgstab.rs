//! BiCGSTAB: each BiCG step is followed by one that minimises the residual.
//! Preconditioned from the right, so R is the residual of the system itself.
//!
//! H. A. van der Vorst, *Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the
//! solution of nonsymmetric linear systems*, SIAM Journal on Scientific and Statistical Computing
//! 13 (1992), 631–644.

use super::iterate::{Ended, Iterate, ratio};
use super::space::Space;

pub(crate) fn bicgstab<S: Space>(space: &S, x: &mut Iterate<S>, mut r: S::Vector) -> Ended {
    let r_t = r.clone(); // R̃ = R
    let mut p = r.clone(); // P = R
    let mut rho = space.inner(&r_t, &r); // ρ = ⟨R̃, R⟩
    loop {
        let y = space.precondition(&p); // Y = M⁻¹P
        let v = space.apply(&y); // V = AY
        let alpha = ratio(rho, space.inner(&r_t, &v))?; // α = ρ / ⟨R̃, V⟩
        r = space.add(r, -alpha, &v); // R ← R − αV

        let z = space.precondition(&r); // Z = M⁻¹R
        let t = space.apply(&z); // T = AZ
        // ω = ⟨T, R⟩ / ⟨T, T⟩, or zero if the BiCG step has solved the system.
        let omega =
            ratio(space.inner(&t, &r), space.inner(&t, &t)).continue_value().unwrap_or_default();
        r = space.add(r, -omega, &t); // R ← R − ωT
        drop(t);
        x.advance(alpha, &space.add(y, omega.fdiv(alpha), &z), &r)?; // X ← X + αY + ωZ

        let rho_1 = std::mem::replace(&mut rho, space.inner(&r_t, &r)); // ρ₁ = ρ, ρ ← ⟨R̃, R⟩
        let beta = ratio(rho, rho_1)? * ratio(alpha, omega)?; // β = (ρ / ρ₁)(α / ω)
        p = space.add(r.clone(), beta, &space.add(p, -omega, &v)); // P ← R + β(P − ωV)
    }
}
