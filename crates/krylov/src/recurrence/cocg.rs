//! Conjugate orthogonal CG: CG with the bilinear form xᵀy.
//!
//! For A = Aᵀ it is BiCG with the shadow residual conj(R), whose half of the work is then not
//! needed.
//!
//! H. A. van der Vorst and J. B. M. Melissen, *A Petrov-Galerkin type method for solving Ax = b,
//! where A is symmetric complex*, IEEE Transactions on Magnetics 26 (1990), 706–708.

use num_complex::Complex64;

use super::iterate::{Ended, Iterate, ratio};
use super::space::Space;

pub(crate) fn cocg<S: Space>(
    space: &S,
    bilinear: impl Fn(&S::Vector, &S::Vector) -> Complex64,
    x: &mut Iterate<S>,
    mut r: S::Vector,
) -> Ended {
    let mut p = space.precondition(&r); // P = M⁻¹R
    let mut rho = bilinear(&r, &p); // ρ = RᵀP
    loop {
        let q = space.apply(&p); // Q = AP
        let alpha = ratio(rho, bilinear(&p, &q))?; // α = ρ / PᵀQ
        r = space.add(r, -alpha, &q); // R ← R − αQ
        drop(q);
        x.advance(alpha, &p, &r)?; // X ← X + αP

        let z = space.precondition(&r); // Z = M⁻¹R
        let rho_1 = std::mem::replace(&mut rho, bilinear(&r, &z)); // ρ₁ = ρ, ρ ← RᵀZ
        p = space.add(z, ratio(rho, rho_1)?, &p); // P ← Z + (ρ / ρ₁)P
    }
}
