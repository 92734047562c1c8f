//! BiCGSTAB: each BiCG step is followed by one that minimises the residual.
//! Preconditioned from the right, so R is the residual of the system itself.
//!
//! - H. A. van der Vorst, *Bi-CGSTAB: a fast and smoothly converging variant of Bi-CG for the
//!   solution of nonsymmetric linear systems*, SIAM Journal on Scientific and Statistical Computing
//!   13 (1992), 631–644.
//! - G. Sleijpen and H. A. van der Vorst, *Maintaining convergence properties of BiCGstab methods
//!   in finite precision arithmetic*, Numerical Algorithms 10 (1995), from page 203.

use num_complex::Complex64;

use super::iterate::{Ended, Iterate, ratio};
use super::shadow::Shadow;
use super::space::Space;

/// The cosine between T and R below which the step is lengthened, after Sleijpen and van der Vorst.
const LEAST_COSINE: f64 = 0.7;

pub(crate) fn bicgstab<S: Space>(space: &S, x: &mut Iterate<S>, mut r: S::Vector) -> Ended {
    let mut r_t = Shadow::new(space, &r, x.residual()); // R̃ = R
    let mut p = r.clone(); // P = R
    let mut rho = r_t.inner(&r); // ρ = ⟨R̃, R⟩
    loop {
        let y = space.precondition(&p); // Y = M⁻¹P
        let v = space.apply(&y); // V = AY
        let alpha = ratio(rho, r_t.inner(&v))?; // α = ρ / ⟨R̃, V⟩
        r = space.add(r, -alpha, &v); // R ← R − αV

        let z = space.precondition(&r); // Z = M⁻¹R
        let t = space.apply(&z); // T = AZ
        let omega = step_length(space, &t, &r); // ω ≈ ⟨T, R⟩ / ⟨T, T⟩
        r = space.add(r, -omega, &t); // R ← R − ωT
        drop(t);
        x.advance(alpha, &space.add(y, omega.fdiv(alpha), &z), &r)?; // X ← X + αY + ωZ

        let rho_1 = std::mem::replace(&mut rho, r_t.next_rho(&r, x.residual())?); // ρ ← ⟨R̃, R⟩
        let beta = ratio(rho, rho_1)? * ratio(alpha, omega)?; // β = (ρ / ρ₁)(α / ω)
        p = space.add(r.clone(), beta, &space.add(p, -omega, &v)); // P ← R + β(P − ωV)
    }
}

/// The ω that minimises ‖R − ωT‖, or a longer one of the same phase where T is nearly orthogonal
/// to R. The next ρ is proportional to ω, so short steps would soon leave only its rounding error.
fn step_length<S: Space>(space: &S, t: &S::Vector, r: &S::Vector) -> Complex64 {
    let square = space.inner(t, t);
    // The BiCG step may have solved the system, which leaves T = 0.
    let Some(omega) = ratio(space.inner(t, r), square).continue_value() else {
        return Complex64::ZERO;
    };
    let cosine = omega.norm() * square.re.sqrt() / space.norm(r);
    omega * (LEAST_COSINE / cosine).max(1.0)
}
