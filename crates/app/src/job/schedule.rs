//! The runs of a sweep: on the basis of their band or by themselves, side by side or one after another.

use std::sync::Mutex;
use std::sync::PoisonError;
use std::sync::atomic::{AtomicBool, Ordering};

use stochelm_formats::{Error, Result, memory};

use crate::monitor::Monitor;
use crate::study::{Basis, Batch, Cohort, Model, Run, Stretch, Study};

/// Up to this many nodes, a thread for each run is faster than all threads on one run.
const SMALL_MESH: usize = 50_000;
/// The memory set aside for each run beside others: full-rank iterates of about 1000 chaos terms.
const BYTES_PER_NODE: u64 = 100_000;
/// The same for a run on the basis of its band.
const BAND_BYTES_PER_NODE: u64 = 10_000;

/// The index of a run, the number of its row in its cohort, and its wavenumber.
type Place = (usize, usize, f64);

pub(super) struct Schedule<'a> {
    pub(super) study: &'a Study,
    /// The indices of the runs to solve, in ascending order.
    pub(super) missing: &'a [usize],
    pub(super) monitor: &'a Monitor<'a>,
    /// Takes the outcome of the run with an index. Its own error ends all.
    pub(super) finish: &'a (dyn Fn(usize, Result<Run>) -> Result<()> + Sync),
}

impl Schedule<'_> {
    /// Solves the runs of each cohort by rising wavenumber while there is time, and gives each band's basis to `keep`. One
    /// that holds none of these runs is grown only if it is not `known`, and the caller `needs_all`.
    pub(super) fn run(
        &self,
        known: &[Basis],
        needs_all: bool,
        mut keep: impl FnMut(Basis, Batch),
    ) -> Result<()> {
        for (number, cohort) in self.study.cohorts.iter().enumerate() {
            let (all, mut stretches, mut alone) =
                (cohort.problem().wavenumbers(), cohort.stretches(), Vec::new());
            while let Some(columns) = stretches.pop().filter(|_| !self.monitor.is_late()) {
                let mut own = cohort.runs(&columns);
                own.retain(|it| self.missing.binary_search(&it.0).is_ok());
                let top = all[columns[columns.len() - 1]];
                let (model, wavenumbers) = (cohort.model(top), cohort.wavenumbers(&columns));
                let known =
                    known.iter().find(|it| it.cohort == number && it.wavenumbers == wavenumbers);
                if !Stretch::repays(&model.on, columns.len(), [all[columns[0]], top])
                    || own.is_empty() && (known.is_some() || !needs_all)
                {
                    alone.extend(own);
                    continue;
                }
                self.solve_alone(cohort, &std::mem::take(&mut alone))?;
                let monitor =
                    self.monitor.about(format_args!("up to {}", cohort.problem().swept(top)));
                match Batch::grow(&model.rows, &wavenumbers, known, &monitor) {
                    Ok(Some(batch)) => {
                        alone.extend(self.sample(model, &batch, &own)?);
                        batch
                            .stored(number)
                            .into_iter()
                            .zip([batch])
                            .for_each(|(basis, batch)| keep(basis, batch));
                    }
                    Err(error) if ends_all(&error) => return Err(error),
                    // A narrower stretch may do, or may leave out the wavenumber that fails.
                    _ => stretches.extend(
                        columns.chunks(columns.len().div_ceil(2)).rev().map(<[usize]>::to_vec),
                    ),
                }
            }
            self.solve_alone(cohort, &alone)?;
        }
        Ok(())
    }

    /// Returns the runs that the bases do not serve.
    fn sample(&self, model: &Model, batch: &Batch, runs: &[Place]) -> Result<Vec<Place>> {
        let unserved = Mutex::new(Vec::new());
        self.share_out(
            runs,
            workers(model, BAND_BYTES_PER_NODE),
            |&run @ (index, row, wavenumber)| match batch
                .sample(row, wavenumber, &self.about(index))
                .transpose()
            {
                Some(outcome) => (self.finish)(index, outcome),
                None => {
                    unserved.lock().into_iter().for_each(|mut it| it.push(run));
                    Ok(())
                }
            },
        )?;
        let mut unserved = Vec::from_iter(unserved.into_inner().into_iter().flatten());
        unserved.sort_by(|p, q| p.2.total_cmp(&q.2).then(p.0.cmp(&q.0)));
        Ok(unserved)
    }

    /// The runs at one wavenumber stand together, and share their factors.
    fn solve_alone(&self, cohort: &Cohort, runs: &[Place]) -> Result<()> {
        let finest = cohort.finest();
        let workers = workers(finest, BYTES_PER_NODE)
            .filter(|_| finest.element_mesh().nodes().len() <= SMALL_MESH);
        self.share_out(&Vec::from_iter(runs.chunk_by(|p, q| p.2 == q.2)), workers, |runs| {
            let wavenumber = runs[0].2;
            let batch = Batch::at(
                &cohort.model(wavenumber).rows,
                wavenumber,
                true,
                &self.about(runs[0].0),
            )?;
            let mut runs = runs.iter().take_while(|_| !self.monitor.is_late());
            runs.try_for_each(|&(index, row, _)| {
                (self.finish)(index, batch.solve(row, wavenumber, &self.about(index)))
            })
        })
    }

    /// The monitor for the run with an index.
    fn about(&self, index: usize) -> Monitor<'_> {
        self.monitor.about(self.study.swept(index))
    }

    fn share_out<T: Sync>(
        &self,
        tasks: &[T],
        workers: Option<usize>,
        solve: impl Fn(&T) -> Result<()> + Sync,
    ) -> Result<()> {
        let (queue, stop) = (Mutex::new(tasks.iter()), AtomicBool::new(false));
        let next = || {
            queue
                .lock()
                .ok()?
                .next()
                .filter(|_| !stop.load(Ordering::Relaxed) && !self.monitor.is_late())
        };
        let work = || {
            std::iter::from_fn(next).try_for_each(|task| {
                solve(task).inspect_err(|_| stop.store(true, Ordering::Relaxed))
            })
        };
        match workers.filter(|_| !tasks.is_empty()) {
            Some(count) => pool(count.clamp(1, tasks.len()))?
                .broadcast(|_| pool(1)?.install(work))
                .into_iter()
                .collect(),
            None => work(),
        }
    }
}

/// All runs of a study in order, unless time runs out. The first that fails ends the work.
pub(crate) fn runs(study: &Study, monitor: &Monitor<'_>) -> Result<Option<Vec<Run>>> {
    let (missing, solved) =
        (&Vec::from_iter(0..study.run_count()), Mutex::new(vec![None; study.run_count()]));
    let finish = &|index: usize, run: Result<Run>| {
        solved.lock().unwrap_or_else(PoisonError::into_inner)[index] = Some(run?);
        Ok(())
    };
    Schedule { study, missing, monitor, finish }.run(&[], false, |_, _| {})?;
    Ok(solved.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().collect())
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
