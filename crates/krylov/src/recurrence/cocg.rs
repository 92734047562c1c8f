//! Conjugate orthogonal CG (van der Vorst and Melissen): CG with the bilinear form xᵀy.
//!
//! For A = Aᵀ it is BiCG with the shadow residual conj(R), whose half of the work is then not
//! needed.

use num_complex::Complex64;

use super::{Ended, Iterate, Space, ratio};

pub(crate) fn cocg<S: Space>(
    space: &S,
    bilinear: impl Fn(&S::Vector, &S::Vector) -> Complex64,
    x: &mut Iterate<S>,
    mut r: S::Vector,
) -> Ended {
    let mut p = space.precondition(&r);
    let mut rho = bilinear(&r, &p);
    loop {
        let q = space.apply(&p);
        let alpha = ratio(rho, bilinear(&p, &q))?;
        r = space.add(r, -alpha, &q);
        drop(q);
        x.advance(alpha, &p, &r)?;

        let z = space.precondition(&r);
        let previous_rho = std::mem::replace(&mut rho, bilinear(&r, &z));
        p = space.add(z, ratio(rho, previous_rho)?, &p);
    }
}
