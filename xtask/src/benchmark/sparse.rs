//! The time that a job spends on its sparse factors, from the spans that `krylov` opens.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

/// The id of a span is its place here, counted from 1.
const SPANS: [&str; 3] = ["factorisation", "ordering", "sparse solve"];

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct SparseTimes {
    /// The seconds in which any of those spans was open.
    pub(super) seconds: f64,
    /// Those of the longest factorisation.
    pub(super) factorisation: f64,
}

#[derive(Default)]
pub(super) struct Stopwatch(Mutex<State>);

#[derive(Default)]
struct State {
    times: SparseTimes,
    /// The ids of the open spans, and when each was entered.
    open: Vec<(u64, Instant)>,
    /// When the last was entered or left.
    last: Option<Instant>,
}

impl Stopwatch {
    /// Starts the one of this process.
    pub(super) fn start() -> Result<Arc<Self>> {
        let stopwatch = Arc::new(Self::default());
        tracing::subscriber::set_global_default(stopwatch.clone())?;
        Ok(stopwatch)
    }

    pub(super) fn times(&self) -> SparseTimes {
        self.state().times
    }

    /// The state, brought up to now.
    fn state(&self) -> MutexGuard<'_, State> {
        let (mut state, now) = (self.0.lock().expect("no panic holds it"), Instant::now());
        if let Some(last) = state.last.replace(now).filter(|_| !state.open.is_empty()) {
            state.times.seconds += (now - last).as_secs_f64();
        }
        state
    }
}

impl Subscriber for Stopwatch {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_span() && SPANS.contains(&metadata.name())
    }

    fn new_span(&self, span: &Attributes<'_>) -> Id {
        let place = SPANS.iter().position(|&it| it == span.metadata().name());
        Id::from_u64(1 + place.expect("no other is enabled") as u64)
    }

    fn enter(&self, span: &Id) {
        self.state().open.push((span.into_u64(), Instant::now()));
    }

    fn exit(&self, span: &Id) {
        let mut state = self.state();
        let place = state.open.iter().position(|it| it.0 == span.into_u64());
        if let (1, start) = state.open.remove(place.expect("it was entered")) {
            state.times.factorisation =
                state.times.factorisation.max(start.elapsed().as_secs_f64());
        }
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn event(&self, _: &Event<'_>) {}
}
