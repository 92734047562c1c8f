//! The runs of a sweep: on the basis of their band or by themselves, side by side or one after another.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use stochelm_formats::{Error, Result, memory};

use crate::model::{Band, Model, Run};
use crate::monitor::Monitor;

/// Up to this many nodes, a thread for each run is faster than all threads on one run.
const SMALL_MESH: usize = 50_000;
/// The memory set aside for each run beside others: full-rank iterates of about 1000 chaos terms.
const BYTES_PER_NODE: u64 = 100_000;
/// The same for a run on the basis of its band.
const BAND_BYTES_PER_NODE: u64 = 10_000;

/// Solves the wavenumbers with these ascending indices, and returns what `finish` makes of each
/// index, its run and the time when that began. Those for which no time was left are missing.
///
/// A write that fails ends all, and so do a caller's function that fails and a cancellation. Any
/// other error is the outcome of its own run alone.
pub(super) fn each<T: Send>(
    model: &Model,
    indices: &[usize],
    monitor: &Monitor<'_>,
    finish: impl Fn(usize, Run, Instant) -> Result<T> + Sync,
) -> Result<BTreeMap<usize, Result<T>>> {
    let (wavenumbers, nodes) = (model.problem().wavenumbers(), model.element_mesh().nodes().len());
    let (mut outcomes, mut stretches) = (BTreeMap::new(), model.stretches());
    let own = |runs: &[usize]| -> Vec<usize> {
        runs.iter().copied().filter(|run| indices.binary_search(run).is_ok()).collect()
    };
    while let Some(runs) = stretches.pop() {
        if own(&runs).is_empty() || monitor.is_late() {
            continue;
        }
        let on_band = |band: &Band<'_>| {
            let mut solved = Vec::new();
            for runs in band.windows().filter(|runs| !own(runs).is_empty() && !monitor.is_late()) {
                monitor.check()?;
                let (window, workers) = (band.window(runs)?, workers(model, BAND_BYTES_PER_NODE));
                solved.extend(share_out(&own(runs), workers, monitor, |index| {
                    let start = Instant::now();
                    let run = band.solve(&window, wavenumbers[index], monitor)?;
                    run.map(|run| finish(index, run, start)).transpose()
                })?);
            }
            Ok(solved)
        };
        match model.with_band(&runs, monitor, on_band) {
            Ok(Some(solved)) => outcomes.extend(
                solved.into_iter().filter_map(|(index, it)| Some((index, it.transpose()?))),
            ),
            Err(error) if ends_all(&error) => return Err(error),
            // A narrower stretch may do, or may leave out the wavenumber that fails.
            _ => {
                let halves = runs.chunks(runs.len().div_ceil(2)).map(<[usize]>::to_vec);
                stretches.extend(halves.filter(|half| model.repays_a_basis(half.len())));
            }
        }
    }
    let rest: Vec<_> =
        indices.iter().copied().filter(|index| !outcomes.contains_key(index)).collect();
    let alone = |index: usize| {
        let start = Instant::now();
        finish(index, model.solve_with(wavenumbers[index], monitor)?, start)
    };
    let workers = workers(model, BYTES_PER_NODE).filter(|_| nodes <= SMALL_MESH);
    outcomes.extend(share_out(&rest, workers, monitor, alone)?);
    Ok(outcomes)
}

fn ends_all(error: &Error) -> bool {
    matches!(error, Error::Io { .. } | Error::Cancelled | Error::Callback { .. })
}

fn share_out<T: Send>(
    indices: &[usize],
    workers: Option<usize>,
    monitor: &Monitor<'_>,
    solve: impl Fn(usize) -> Result<T> + Sync,
) -> Result<Vec<(usize, Result<T>)>> {
    let (queue, stop) = (Mutex::new(indices.iter()), AtomicBool::new(false));
    let next = || {
        queue.lock().ok()?.next().filter(|_| !stop.load(Ordering::Relaxed) && !monitor.is_late())
    };
    let attempt = |&index: &usize| match solve(index) {
        Err(error) if ends_all(&error) => {
            stop.store(true, Ordering::Relaxed);
            Err(error)
        }
        outcome => Ok((index, outcome)),
    };
    let work = || std::iter::from_fn(next).map(attempt).collect::<Result<Vec<_>>>();
    let shares = match workers {
        Some(count) => pool(count.min(indices.len()).max(1))?.broadcast(|_| pool(1)?.install(work)),
        None => vec![work()],
    };
    Ok(shares.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

/// How many runs of so many bytes for each node to solve side by side, on one thread each.
///
/// The last bits of a result depend on its thread count. So the choice of way depends on the whole
/// sweep alone, and neither on this job's share nor on the free memory.
fn workers(model: &Model, bytes: u64) -> Option<usize> {
    let (threads, nodes) = (rayon::current_num_threads(), model.element_mesh().nodes().len());
    let many = model.problem().wavenumbers().len() >= 2 * threads;
    let room = memory::available() / (bytes * nodes.max(2000) as u64);
    (threads > 1 && many).then(|| room.min(threads as u64) as usize)
}

fn pool(threads: usize) -> Result<rayon::ThreadPool> {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(|error| {
        Error::argument(format!("cannot start a thread ({error}); lower --threads"))
    })
}
