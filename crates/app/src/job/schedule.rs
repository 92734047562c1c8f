//! The runs of a sweep, side by side or one after another.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use stochelm_formats::{Error, Result, memory};

use super::sweep::{BYTES_PER_NODE, SMALL_MESH};
use crate::model::Model;

/// What `solve` gives for each of some ascending indices of wavenumbers.
///
/// A write that fails ends all, and so do a caller's function that fails and a cancellation. Any
/// other error is the outcome of its own run alone.
pub(super) fn each<T: Send>(
    model: &Model,
    indices: &[usize],
    solve: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<Result<T>>> {
    let (queue, stop) = (Mutex::new(indices.iter()), AtomicBool::new(false));
    let next = || queue.lock().ok()?.next().filter(|_| !stop.load(Ordering::Relaxed));
    let attempt = |&index: &usize| match solve(index) {
        Err(error @ (Error::Io { .. } | Error::Cancelled | Error::Callback { .. })) => {
            stop.store(true, Ordering::Relaxed);
            Err(error)
        }
        outcome => Ok((index, outcome)),
    };
    let work = || std::iter::from_fn(next).map(attempt).collect::<Result<Vec<_>>>();
    let shares = match workers(model) {
        Some(count) => pool(count.min(indices.len()).max(1))?.broadcast(|_| pool(1)?.install(work)),
        None => vec![work()],
    };
    let mut outcomes = Vec::new();
    for share in shares {
        outcomes.extend(share?);
    }
    outcomes.sort_by_key(|&(index, _)| index);
    Ok(outcomes.into_iter().map(|(_, outcome)| outcome).collect())
}

/// How many runs to solve side by side on one thread each, if that is the faster way.
fn workers(model: &Model) -> Option<usize> {
    let (threads, nodes) = (rayon::current_num_threads(), model.element_mesh().nodes().len());
    let many = model.problem().wavenumbers().len() >= 2 * threads;
    let room = memory::available() / (BYTES_PER_NODE * nodes.max(2000) as u64);
    (threads > 1 && many && nodes <= SMALL_MESH).then(|| room.min(threads as u64) as usize)
}

fn pool(threads: usize) -> Result<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(|error| {
        Error::argument(format!("cannot start a thread ({error}); use fewer threads"))
    })
}
