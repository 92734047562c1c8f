//! Preconditioned BiCG. On factored iterates this is Algorithm 1 of Kaya and Freitag, P-LRBICG:
//! each `add` is one of its sums followed by the truncation 𝒯. A name ending in `_t` has a tilde
//! there.

use super::{Ended, Iterate, Space, ratio};

pub(crate) fn bicg<S: Space>(space: &S, x: &mut Iterate<S>, mut r: S::Vector) -> Ended {
    let mut r_t = r.clone();
    let mut p = space.precondition(&r);
    let mut p_t = space.precondition_adjoint(&r_t);
    let mut rho = space.inner(&r_t, &p);
    loop {
        let q = space.apply(&p);
        let alpha = ratio(rho, space.inner(&p_t, &q))?;
        r = space.add(r, -alpha, &q);
        drop(q);
        x.advance(alpha, &p, &r)?;

        r_t = space.add(r_t, -alpha.conj(), &space.apply_adjoint(&p_t));

        let z = space.precondition(&r);
        let rho_1 = std::mem::replace(&mut rho, space.inner(&r_t, &z));
        let beta = ratio(rho, rho_1)?;
        p = space.add(z, beta, &p);

        let z_t = space.precondition_adjoint(&r_t);
        p_t = space.add(z_t, beta.conj(), &p_t);
    }
}
