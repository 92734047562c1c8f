//! Stopping long work from another thread.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::channel;
use std::time::Duration;

use crate::Error;

/// How often a thread that waits for other work looks at the flag.
const POLL: Duration = Duration::from_millis(50);

/// A flag that stops an analysis, a factorisation or a solve with [`Error::Cancelled`].
///
/// Clones share the flag, so any thread may keep one and raise it. Work looks at the flag between
/// blocks of columns and between products with the operator.
///
/// ```
/// use num_complex::Complex64;
/// use sprs::CsMat;
/// use stochelm_krylov::{Cancel, Error, Factor, SymbolicFactor};
///
/// let matrix = CsMat::<Complex64>::eye(3);
/// let cancel = Cancel::new();
/// let symbolic = SymbolicFactor::cancellable(matrix.view(), &cancel)?;
///
/// let handle = cancel.clone();
/// std::thread::spawn(move || handle.cancel()).join().unwrap();
///
/// let factor = Factor::cancellable(&symbolic, matrix.view(), &cancel);
/// assert_eq!(factor.unwrap_err(), Error::Cancelled);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cancel(Option<Arc<AtomicBool>>);

/// The token of work that nobody can cancel.
pub(crate) static NEVER: Cancel = Cancel(None);

impl Cancel {
    /// A flag that is not raised.
    pub fn new() -> Self {
        Self::from(Arc::default())
    }

    /// Raises the flag, for good.
    pub fn cancel(&self) {
        self.0.iter().for_each(|flag| flag.store(true, Ordering::Relaxed));
    }

    /// Whether the flag is raised.
    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.0.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Fails once the flag is raised.
    ///
    /// # Errors
    /// [`Error::Cancelled`].
    pub fn check(&self) -> Result<(), Error> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Waits for a call into another library, which cannot look at the flag, on threads of its own.
    ///
    /// If the flag is raised, the call runs to its end in the background and its result is dropped.
    pub(crate) fn wait_for<T: Send + 'static>(
        &self,
        threads: usize,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        self.check()?;
        let build = |_| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok();
        let Some(pool) = self.0.as_ref().and_then(build) else { return Ok(work()) };
        let (sender, receiver) = channel();
        pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(result) => return Ok(result.unwrap_or_else(|panic| resume_unwind(panic))),
                Err(_) => self.check()?,
            }
        }
    }
}

impl Default for Cancel {
    fn default() -> Self {
        Self::new()
    }
}

/// Watches a flag that other code owns, such as a signal handler. It must stay raised once it is.
impl From<Arc<AtomicBool>> for Cancel {
    fn from(flag: Arc<AtomicBool>) -> Self {
        Self(Some(flag))
    }
}
