//! Conjugate gradients squared: BiCG's residual polynomial, applied twice.
//! Preconditioned from the right, so R is the residual of the system itself.
//!
//! P. Sonneveld, *CGS, a fast Lanczos-type solver for nonsymmetric linear systems*, SIAM Journal on
//! Scientific and Statistical Computing 10 (1989), 36–52.

use num_complex::Complex64;

use super::iterate::{Ended, Iterate, ratio};
use super::shadow::Shadow;
use super::space::Space;

pub(crate) fn cgs<S: Space>(space: &S, x: &mut Iterate<S>, mut r: S::Vector) -> Ended {
    let mut r_t = Shadow::new(space, &r, x.residual()); // R̃ = R
    let (mut u, mut p) = (r.clone(), r.clone()); // U = P = R
    let mut rho = r_t.inner(&r); // ρ = ⟨R̃, R⟩
    loop {
        let v = space.apply(&space.precondition(&p)); // V = AM⁻¹P
        let alpha = ratio(rho, r_t.inner(&v))?; // α = ρ / ⟨R̃, V⟩
        let q = space.add(u.clone(), -alpha, &v); // Q = U − αV
        drop(v);
        let z = space.precondition(&space.add(u, Complex64::ONE, &q)); // Z = M⁻¹(U + Q)
        r = space.add(r, -alpha, &space.apply(&z)); // R ← R − αAZ
        x.advance(alpha, &z, &r)?; // X ← X + αZ
        drop(z);

        let rho_1 = std::mem::replace(&mut rho, r_t.next_rho(&r, x.residual())?); // ρ ← ⟨R̃, R⟩
        let beta = ratio(rho, rho_1)?; // β = ρ / ρ₁
        u = space.add(r.clone(), beta, &q); // U ← R + βQ
        p = space.add(u.clone(), beta, &space.add(q, beta, &p)); // P ← U + β(Q + βP)
    }
}
