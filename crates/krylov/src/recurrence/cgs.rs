//! Conjugate gradients squared (Sonneveld): BiCG's residual polynomial, applied twice.
//! Preconditioned from the right, so R is the residual of the system itself.

use num_complex::Complex64;

use super::{Ended, Iterate, Space, ratio};

pub(crate) fn cgs<S: Space>(space: &S, x: &mut Iterate<S>, mut r: S::Vector) -> Ended {
    let shadow = r.clone();
    let (mut u, mut p) = (r.clone(), r.clone());
    let mut rho = space.inner(&shadow, &r);
    loop {
        let v = space.apply(&space.precondition(&p));
        let alpha = ratio(rho, space.inner(&shadow, &v))?;
        let q = space.add(u.clone(), -alpha, &v);
        drop(v);
        let step = space.precondition(&space.add(u, Complex64::ONE, &q));
        r = space.add(r, -alpha, &space.apply(&step));
        x.advance(alpha, &step, &r)?;
        drop(step);

        let previous_rho = std::mem::replace(&mut rho, space.inner(&shadow, &r));
        let beta = ratio(rho, previous_rho)?;
        u = space.add(r.clone(), beta, &q);
        p = space.add(u.clone(), beta, &space.add(q, beta, &p));
    }
}
