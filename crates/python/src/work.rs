//! Runs the library's work on other threads, while the calling thread stays with Python.
//!
//! No other thread ever enters the interpreter. What the work needs from it, such as the values of
//! a user's function, it sends to the calling thread as an errand. That thread waits without the
//! GIL, and wakes to run errands and signal handlers. An exception from either ends the work, and
//! is raised as it is.
//!
//! Rayon's global pool is never used, since its threads are missing from a forked process.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use stochelm::krylov::Cancel;
use stochelm::{Error, Result};

use crate::error::exception;

/// How often signals are handled and progress is shown.
const TICK: Duration = Duration::from_millis(100);
/// How long cancelled work may take to stop. After that it is left to stop in the background.
const GRACE: Duration = Duration::from_millis(500);
/// That of a program's main thread.
const STACK_BYTES: usize = 8 << 20;

/// The thread that is ending the interpreter, and how many calls are running Python code meanwhile.
static EXITING: OnceLock<ThreadId> = OnceLock::new();
static BUSY: AtomicUsize = AtomicUsize::new(0);

/// Lets the errands in hand finish before the interpreter ends. It would kill a daemon thread in the middle
/// of one, and that aborts the process.
#[pyfunction]
pub(crate) fn wind_down(py: Python<'_>) {
    EXITING.get_or_init(|| thread::current().id());
    let start = Instant::now();
    while BUSY.load(Ordering::SeqCst) > 0 && start.elapsed() < 10 * GRACE {
        py.detach(|| thread::sleep(TICK / 10));
    }
}

/// Runs Python code, unless another thread is ending the interpreter. Then it never returns.
fn unless_exiting(py: Python<'_>, code: impl FnOnce() -> PyResult<()>) -> PyResult<()> {
    while EXITING.get().is_some_and(|&it| it != thread::current().id()) {
        py.detach(thread::park);
    }
    BUSY.fetch_add(1, Ordering::SeqCst);
    let outcome = code();
    BUSY.fetch_sub(1, Ordering::SeqCst);
    outcome
}

type Errand = Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>;

enum Message {
    Errand(Errand),
    Done,
}

/// The calling thread, as the work sees it.
#[derive(Clone)]
pub(crate) struct Caller {
    messages: Sender<Message>,
    pub(crate) cancel: Cancel,
}

impl Caller {
    /// Has the calling thread run `errand`, and waits. If that raises, the work is cancelled.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        errand: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = channel();
        let errand: Errand = Box::new(move |py| errand(py).map(|value| drop(reply.send(value))));
        self.messages.send(Message::Errand(errand)).map_err(|_| Error::Cancelled)?;
        answer.recv().map_err(|_| Error::Cancelled)
    }
}

/// Does `work` on all cores.
pub(crate) fn run<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Caller) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    run_watched(py, None, None, || Ok(()), work)
}

/// Does `work` on so many threads, and calls `watch` at the start and at every tick. If there is a token to `hurry` it,
/// the first Ctrl-C only raises that.
pub(crate) fn run_watched<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    hurry: Option<&Cancel>,
    watch: impl Fn() -> PyResult<()>,
    work: impl FnOnce(&Caller) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let pool = Pool::take(threads)?;
    let ((messages, inbox), (deliver, outcome)) = (channel(), channel());
    let caller = Caller { messages, cancel: Cancel::new() };
    let cancel = caller.cancel.clone();
    pool.threads.spawn(move || {
        let _ = deliver.send(catch_unwind(AssertUnwindSafe(|| work(&caller))));
        let _ = caller.messages.send(Message::Done);
    });
    if let Err(raised) = serve(py, inbox, hurry, watch) {
        cancel.cancel();
        py.detach(move || drop(outcome.recv_timeout(GRACE)));
        return Err(raised);
    }
    pool.put_back();
    let outcome = outcome.recv().expect("the outcome is sent before the work is reported done");
    outcome.map_err(|cause| internal_error(&*cause))?.map_err(exception)
}

/// Runs errands until the work is done. Those that are left after an exception fail with `inbox`.
fn serve(
    py: Python<'_>,
    mut inbox: Receiver<Message>,
    hurry: Option<&Cancel>,
    watch: impl Fn() -> PyResult<()>,
) -> PyResult<()> {
    let mut next_tick = Instant::now();
    loop {
        if Instant::now() >= next_tick {
            match (py.check_signals().and_then(|()| unless_exiting(py, &watch)), hurry) {
                (Err(raised), Some(hurry))
                    if raised.is_instance_of::<PyKeyboardInterrupt>(py)
                        && !hurry.is_cancelled() =>
                {
                    hurry.cancel()
                }
                (outcome, _) => outcome?,
            }
            next_tick = Instant::now() + TICK;
        }
        let inbox = &mut inbox;
        match py.detach(move || inbox.recv_timeout(TICK)) {
            Ok(Message::Errand(errand)) => unless_exiting(py, || errand(py))?,
            Ok(Message::Done) => return Ok(()),
            Err(_) => {}
        }
    }
}

fn internal_error(panic: &(dyn Any + Send)) -> PyErr {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause was given");
    PyRuntimeError::new_err(format!("a fault in stochelm itself, which is worth reporting: {text}"))
}

/// Threads that serve one call at a time, so that no call waits for another's work.
struct Pool {
    threads: ThreadPool,
    /// The count that was asked for.
    count: Option<usize>,
    process: u32,
}

/// It is locked only under the GIL, so never during a fork.
static IDLE: Mutex<Vec<Pool>> = Mutex::new(Vec::new());

impl Pool {
    fn take(count: Option<usize>) -> PyResult<Self> {
        let process = std::process::id();
        let mut idle = IDLE.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(index) = idle.iter().position(|it| (it.count, it.process) == (count, process)) {
            return Ok(idle.swap_remove(index));
        }
        let builder = ThreadPoolBuilder::new().num_threads(count.unwrap_or(0));
        let threads = builder.stack_size(STACK_BYTES).build().map_err(|cause| {
            PyOSError::new_err(format!("cannot start the threads ({cause}); ask for fewer"))
        })?;
        Ok(Self { threads, count, process })
    }

    fn put_back(self) {
        IDLE.lock().unwrap_or_else(PoisonError::into_inner).push(self);
    }
}
