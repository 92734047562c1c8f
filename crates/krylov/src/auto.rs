//! Starts with projection, and finishes in full rank where that is predicted to cost less.

use std::ops::ControlFlow::Break;

use stochelm_lowrank::LowRank;

use crate::job::{Job, Outcome};
use crate::projection::Projection;
use crate::{Error, Method, Stop, full_rank};

pub(crate) fn solve(job: &Job, guess: Option<&LowRank>) -> Result<(Method, Outcome), Error> {
    let (rows, columns) = job.operator.shape();
    let fallback = if job.operator.is_symmetric() { Method::Cocg } else { Method::Bicg };
    let fits =
        job.options.memory_limit.is_none_or(|limit| fallback.least_memory(rows, columns) <= limit);
    let mut projection = Projection::new(job, guess)?;
    let start = loop {
        match projection.iterate()? {
            Break(outcome) if fits && outcome.stop == Stop::Stagnation => break outcome.x,
            Break(outcome) => return Ok((Method::Projection, outcome)),
            _ => {}
        }
    };
    drop(projection);
    Ok((fallback, full_rank::solve(job, fallback, Some(&start))))
}
