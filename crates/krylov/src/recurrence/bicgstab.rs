//! BiCGSTAB (van der Vorst): each BiCG step is followed by one that minimises the residual.
//! Preconditioned from the right, so R is the residual of the system itself.

use super::{Ended, Iterate, Space, ratio};

pub(crate) fn bicgstab<S: Space>(space: &S, x: &mut Iterate<S>, mut r: S::Vector) -> Ended {
    let shadow = r.clone();
    let mut p = r.clone();
    let mut rho = space.inner(&shadow, &r);
    loop {
        let p_hat = space.precondition(&p);
        let v = space.apply(&p_hat);
        let alpha = ratio(rho, space.inner(&shadow, &v))?;
        r = space.add(r, -alpha, &v);

        let s_hat = space.precondition(&r);
        let t = space.apply(&s_hat);
        // The BiCG step may have solved the system, which leaves t = 0.
        let omega =
            ratio(space.inner(&t, &r), space.inner(&t, &t)).continue_value().unwrap_or_default();
        r = space.add(r, -omega, &t);
        drop(t);
        x.advance(alpha, &space.add(p_hat, omega.fdiv(alpha), &s_hat), &r)?;

        let previous_rho = std::mem::replace(&mut rho, space.inner(&shadow, &r));
        let beta = ratio(rho, previous_rho)? * ratio(alpha, omega)?;
        p = space.add(r.clone(), beta, &space.add(p, -omega, &v));
    }
}
