//! The address space that threads take, which matters under `ulimit -v` and `ulimit -d`.
//!
//! A thread maps far more than it touches: a stack, a heap of the C library, and a buffer that
//! `faer` allocates at the thread's first dense product. If that allocation fails, the process
//! aborts. So under such a limit every thread takes its buffer before the work starts, and the
//! later checks of memory see only what is really left.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use ndarray::Array2;
use stochelm_formats::memory::{address_space, format_bytes};

use crate::{Error, Result};

const MEBIBYTE: u64 = 1 << 20;
/// The order of a product that is too large for `faer`'s unbuffered kernels, and too small to be
/// shared among threads.
const ORDER: usize = 40;

/// The number of threads that rayon would start: `RAYON_NUM_THREADS`, or else one for each core.
#[cfg(feature = "cli")]
pub(crate) fn default_count() -> usize {
    let chosen = std::env::var("RAYON_NUM_THREADS").ok().and_then(|count| count.parse().ok());
    chosen.or_else(|| std::thread::available_parallelism().ok()).map_or(1, std::num::NonZero::get)
}

/// How many of the `wanted` threads leave half of the address space for the work; at least one.
#[cfg(feature = "cli")]
pub(crate) fn that_fit(wanted: usize) -> usize {
    let Some(room) = address_space() else { return wanted };
    // Rust's stack for a thread, and the heap that glibc reserves for it.
    const STACK_AND_HEAP: u64 = (2 + 64) * MEBIBYTE;
    // The main thread needs a buffer too.
    let buffer = buffer_bytes(Path::new(PROCESSORS));
    let count = (room / 2).saturating_sub(buffer) / (buffer + STACK_AND_HEAP);
    wanted.min(count.try_into().unwrap_or(usize::MAX)).max(1)
}

/// Under a limit, makes this thread and those of the current pool take their buffers now.
pub(crate) fn reserve_buffers() -> Result<()> {
    thread_local!(static HAS_BUFFER: Cell<bool> = const { Cell::new(false) });
    // Threads take turns, so that each sees the room that the others left.
    static TURN: Mutex<()> = Mutex::new(());

    if address_space().is_none() {
        return Ok(());
    }
    let buffer = buffer_bytes(Path::new(PROCESSORS));
    let reserve = || {
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        if !HAS_BUFFER.get() && address_space().is_some_and(|room| room > buffer + MEBIBYTE) {
            let block = Array2::ones((ORDER, ORDER));
            HAS_BUFFER.set(stochelm_lowrank::product(block.view(), block.view()).is_ok());
        }
        HAS_BUFFER.get()
    };
    if reserve() && rayon::broadcast(|_| reserve()).into_iter().all(|has_buffer| has_buffer) {
        return Ok(());
    }
    let threads = rayon::current_num_threads();
    let cure = if threads > 1 { "use fewer threads, or raise" } else { "raise" };
    Err(Error::argument(format!(
        "each thread needs {} of address space for its dense products, and the limit of this \
         process leaves too little; {cure} `ulimit -v` or `ulimit -d`",
        format_bytes(buffer)
    )))
}

/// Where Linux describes the processors.
const PROCESSORS: &str = "/sys/devices/system/cpu";

/// The size of `faer`'s buffer: twice the machine's caches of level 3 together, or eight times a
/// cache of level 2 if that is more.
fn buffer_bytes(processors: &Path) -> u64 {
    let entries = |folder: &Path| fs::read_dir(folder).into_iter().flatten().flatten();
    let mut least = 2 * MEBIBYTE;
    // A cache appears under each processor that shares it.
    let mut level_3 = BTreeMap::new();
    for cache in entries(processors).flat_map(|processor| entries(&processor.path().join("cache")))
    {
        let read = |name| fs::read_to_string(cache.path().join(name)).unwrap_or_default();
        let bytes = 1024 * read("size").trim().trim_end_matches('K').parse::<u64>().unwrap_or(0);
        match read("level").trim() {
            "2" => least = least.max(4 * bytes),
            "3" => drop(level_3.insert(read("shared_cpu_list"), bytes)),
            _ => {}
        }
    }
    2 * least.max(level_3.values().sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shared_cache_counts_once_for_each_socket() {
        let folder = tempfile::tempdir().unwrap();
        assert_eq!(buffer_bytes(folder.path()), 4 * MEBIBYTE);
        for (processor, socket) in ["0-1", "0-1", "2-3", "2-3"].into_iter().enumerate() {
            for (level, size) in [("2", "1024K"), ("3", "32768K")] {
                let cache = folder.path().join(format!("cpu{processor}/cache/index{level}"));
                fs::create_dir_all(&cache).unwrap();
                for (name, text) in [("level", level), ("size", size), ("shared_cpu_list", socket)]
                {
                    fs::write(cache.join(name), format!("{text}\n")).unwrap();
                }
            }
        }
        assert_eq!(buffer_bytes(folder.path()), 128 * MEBIBYTE);
    }
}
