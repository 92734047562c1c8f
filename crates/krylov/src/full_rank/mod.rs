//! The methods that hold the whole J × P matrix: the baselines, and what `auto` falls back on.

mod matrix;
mod schur;
mod space;

use std::ops::ControlFlow::Break;

use num_complex::Complex64;
use stochelm_lowrank::LowRank;
use stochelm_lowrank::kernels::{Kernels, product_add};

use self::matrix::{Matrix, Pool};
use self::schur::Schur;
use self::space::FullSpace;
use crate::job::{Job, Operation, Outcome};
use crate::recurrence::{Iterate, Restarts, bicg, bicgstab, cgs, cocg, leave_breakdown};
use crate::{Error, Method, Stop};

pub(crate) fn solve(job: &Job, method: Method, guess: Option<&LowRank>) -> Result<Outcome, Error> {
    let pool = Pool::new(job);
    let schur = (method == Method::Cocg).then(|| Schur::new(job, &pool)).flatten();
    let space = FullSpace::new(job, &pool, schur.as_ref());
    let columns = job.operator.shape().1;
    let expand = |x: &LowRank| {
        let mut full = pool.zeros(columns);
        product_add(full.view_mut(), Complex64::ONE, x.left(), x.right().t());
        full
    };
    let residual_of = |x: &Matrix| {
        let mut r = expand(job.rhs);
        job.timed(Operation::Matvec, || job.operator.subtract_from(x.view(), &mut r));
        r
    };

    let mut x = guess.map_or_else(|| pool.zeros(columns), expand);
    let mut r = if guess.is_some() { residual_of(&x) } else { expand(job.rhs) };
    let (mut restarts, mut stop) = (Restarts::default(), Stop::Converged);
    loop {
        let residual = r.norm();
        if let Break(stop) = restarts.judge(job, stop, residual) {
            return Ok(Outcome { x: LowRank::from_dense(x.into_array()), residual, stop });
        }
        let broke_down = stop == Stop::Breakdown;
        let run = |start| {
            Iterate::run(job, &space, start, |space, x, r| {
                let r = if broke_down { leave_breakdown(space, x, r)? } else { r };
                match method {
                    Method::Cocg => cocg(space, |x, y| space.bilinear(x, y), x, r),
                    Method::Cgs => cgs(space, x, r),
                    Method::Bicgstab => bicgstab(space, x, r),
                    _ => bicg(space, x, r),
                }
            })
        };
        if let Some(schur) = &schur {
            let (reduced, eliminated) = schur.reduce(&r);
            drop(r);
            let kept;
            (kept, stop) = run((pool.zeros(reduced.ncols()), reduced));
            job.cancel.check()?;
            schur.correct(&mut x, &kept, eliminated);
        } else {
            (x, stop) = run((x, r));
        }
        job.cancel.check()?;
        r = residual_of(&x);
    }
}
