//! The runs of a sweep: on the basis of their band or by themselves, side by side or one after another.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use stochelm_formats::{Error, Result, memory};

use crate::monitor::Monitor;
use crate::study::{Basis, Model, Run, Stretch, Study};

/// Up to this many nodes, a thread for each run is faster than all threads on one run.
const SMALL_MESH: usize = 50_000;
/// The memory set aside for each run beside others: full-rank iterates of about 1000 chaos terms.
const BYTES_PER_NODE: u64 = 100_000;
/// The same for a run on the basis of its band.
const BAND_BYTES_PER_NODE: u64 = 10_000;

pub(super) struct Schedule<'a> {
    pub(super) study: &'a Study,
    /// The indices of the runs to solve, in ascending order.
    pub(super) missing: &'a [usize],
    pub(super) monitor: &'a Monitor<'a>,
    /// Takes the outcome of the run with an index. Its own error ends all.
    pub(super) finish: &'a (dyn Fn(usize, Result<Run>) -> Result<()> + Sync),
}

impl Schedule<'_> {
    /// Solves the runs by rising wavenumber while there is time, and gives each stretch to `keep`. One
    /// that holds none of these runs is grown only if it is not `known`, and the caller `needs_all`.
    pub(super) fn run(
        &self,
        known: &[Basis],
        needs_all: bool,
        mut keep: impl FnMut(Stretch),
    ) -> Result<()> {
        let (all, mut stretches, mut alone) =
            (self.study.problem().wavenumbers(), self.study.stretches(), Vec::new());
        while let Some(runs) = stretches.pop().filter(|_| !self.monitor.is_late()) {
            let own: Vec<_> = runs
                .iter()
                .copied()
                .filter(|run| self.missing.binary_search(run).is_ok())
                .collect();
            let top = all[runs[runs.len() - 1]];
            let (model, wavenumbers) = (self.study.model(top), self.study.wavenumbers(&runs));
            let known = known.iter().find(|it| it.wavenumbers == wavenumbers).map(|it| &it.grown);
            if !Stretch::repays(&model.on, runs.len(), [all[runs[0]], top])
                || own.is_empty() && (known.is_some() || !needs_all)
            {
                alone.extend(own);
                continue;
            }
            self.solve_alone(&std::mem::take(&mut alone))?;
            match Stretch::grow(&model.on, wavenumbers, known, self.monitor) {
                Ok(Some(stretch)) => {
                    let unserved = Mutex::new(Vec::new());
                    self.share_out(
                        &own,
                        workers(model, BAND_BYTES_PER_NODE),
                        |index| match stretch.solve(all[index], self.monitor).transpose() {
                            Some(outcome) => (self.finish)(index, outcome),
                            None => {
                                unserved.lock().into_iter().for_each(|mut it| it.push(index));
                                Ok(())
                            }
                        },
                    )?;
                    alone.extend(unserved.into_inner().into_iter().flatten());
                    keep(stretch);
                }
                Err(error) if ends_all(&error) => return Err(error),
                // A narrower stretch may do, or may leave out the wavenumber that fails.
                _ => stretches
                    .extend(runs.chunks(runs.len().div_ceil(2)).rev().map(<[usize]>::to_vec)),
            }
        }
        self.solve_alone(&alone)
    }

    fn solve_alone(&self, indices: &[usize]) -> Result<()> {
        let (all, finest) = (self.study.problem().wavenumbers(), self.study.finest());
        let workers = workers(finest, BYTES_PER_NODE)
            .filter(|_| finest.element_mesh().nodes().len() <= SMALL_MESH);
        self.share_out(indices, workers, |index| {
            (self.finish)(index, self.study.model(all[index]).solve(all[index], self.monitor))
        })
    }

    fn share_out(
        &self,
        indices: &[usize],
        workers: Option<usize>,
        solve: impl Fn(usize) -> Result<()> + Sync,
    ) -> Result<()> {
        let (queue, stop) = (Mutex::new(indices.iter()), AtomicBool::new(false));
        let next = || {
            queue
                .lock()
                .ok()?
                .next()
                .filter(|_| !stop.load(Ordering::Relaxed) && !self.monitor.is_late())
        };
        let work = || {
            std::iter::from_fn(next).try_for_each(|&index| {
                solve(index).inspect_err(|_| stop.store(true, Ordering::Relaxed))
            })
        };
        match workers.filter(|_| !indices.is_empty()) {
            Some(count) => pool(count.clamp(1, indices.len()))?
                .broadcast(|_| pool(1)?.install(work))
                .into_iter()
                .collect(),
            None => work(),
        }
    }
}

/// A write that fails ends all, and so do a caller's function that fails and a cancellation. Any
/// other error is the outcome of its own run alone.
pub(super) fn ends_all(error: &Error) -> bool {
    matches!(error, Error::Io { .. } | Error::Cancelled | Error::Callback { .. })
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
