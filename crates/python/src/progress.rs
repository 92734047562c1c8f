//! Where a job stands, kept for the calling thread to show.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use stochelm::krylov::Cancel;
use stochelm::{Event, Monitor, Result, Stage};

use crate::work::{self, Caller};

#[derive(Clone, Default)]
struct Status {
    done: usize,
    runs: usize,
    doing: String,
}

impl Status {
    fn note(&mut self, event: Event<'_>) {
        match event {
            // There may be no folder to write to.
            Event::Stage(Stage::Output) => self.doing = "computing the statistics".into(),
            Event::Stage(stage) => self.doing = stage.to_string(),
            Event::Ready { share, .. } => self.runs = share,
            Event::Step { step, .. } => {
                self.doing = format!("iteration {}, residual {:.1e}", step.iteration, step.residual)
            }
            Event::Sampled { samples, .. } => self.doing = format!("{samples} samples"),
            Event::Tempered { exponent, .. } => {
                self.doing = format!("fitting the data, {exponent:.2} of their weight")
            }
            Event::Searched { designs, .. } => self.doing = format!("searching, {designs} designs"),
            Event::Done { .. } => self.done += 1,
            _ => {}
        }
    }
}

fn lock(status: &Mutex<Status>) -> MutexGuard<'_, Status> {
    status.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Does `work` under a monitor. `show` is told now and then how many runs are done, how many there
/// are, and what is going on.
pub(crate) fn monitored<T: Send + 'static>(
    show: &Bound<'_, PyAny>,
    threads: Option<usize>,
    work: impl FnOnce(&Caller, &Monitor<'_>) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    follow(show, threads, None, work)
}

/// The same, where the first Ctrl-C asks for the best result so far.
pub(crate) fn monitored_hurrying<T: Send + 'static>(
    show: &Bound<'_, PyAny>,
    threads: Option<usize>,
    work: impl FnOnce(&Caller, &Monitor<'_>) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let hurry = Cancel::new();
    follow(show, threads, Some(&hurry.clone()), move |caller, monitor| {
        work(caller, &monitor.clone().hurried_by(hurry))
    })
}

fn follow<T: Send + 'static>(
    show: &Bound<'_, PyAny>,
    threads: Option<usize>,
    hurry: Option<&Cancel>,
    work: impl FnOnce(&Caller, &Monitor<'_>) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let shown = Arc::new(Mutex::new(Status::default()));
    let noted = shown.clone();
    let watch = || {
        let Status { done, runs, doing } = lock(&shown).clone();
        show.call1((done, runs, doing)).map(drop)
    };
    work::run_watched(show.py(), threads, hurry, watch, move |caller| {
        let observer = |event: Event<'_>| lock(&noted).note(event);
        work(caller, &Monitor::default().observer(&observer).cancelled_by(caller.cancel.clone()))
    })
}
