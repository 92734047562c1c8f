//! Large zeroed arrays, and the memory that they come from.
//!
//! Touching fresh memory costs as much as the arithmetic that fills it. Fresh pages from the system
//! are first touched by the threads that use them, and huge pages need 512 times fewer faults.
#![allow(unsafe_code, reason = "the standard library has no safe path to these")]

use std::alloc::{Layout, alloc_zeroed, handle_alloc_error};

use ndarray::{Array2, ArrayView2, ArrayViewMut1, Axis, Zip};
use num_complex::Complex64;
use pulp::bytemuck::Pod;
use rayon::prelude::*;

/// Copying fewer numbers than this does not repay waking other threads.
const PARALLEL_COPY: usize = 1 << 15;
/// A block of so many megabytes comes fresh from the system. A smaller one may have been used before.
const FRESH: u8 = 32;

/// Has the allocator keep some freed memory for the next array. By default glibc hands it back at
/// once, and touching it anew takes an eighth of a solve. This affects the whole process, so it is for
/// programs to call, before they start threads.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for (option, megabytes) in [
        (libc::M_MMAP_THRESHOLD, FRESH.into()),
        (libc::M_TOP_PAD, 64),
        (libc::M_TRIM_THRESHOLD, 128),
    ] {
        // SAFETY: it only sets a number, which is within its range.
        unsafe { libc::mallopt(option, megabytes << 20) };
    }
}

/// Hands freed memory back to the system. Otherwise the many small arrays of one stage stay
/// resident beside the few large ones of the next.
pub fn return_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it touches only free blocks, under the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// A row-major matrix of zeros.
pub fn zeros(rows: usize, columns: usize) -> Array2<Complex64> {
    let entries = zeroed(rows.saturating_mul(columns));
    Array2::from_shape_vec((rows, columns), entries).expect("the length is that of the shape")
}

/// The same for one that all threads are about to fill. They clear it together too.
pub fn shared_zeros(rows: usize, columns: usize) -> Array2<Complex64> {
    let length = rows.saturating_mul(columns);
    if length < 2 * PARALLEL_COPY || is_fresh::<Complex64>(length) {
        return zeros(rows, columns);
    }
    let mut entries = reserved(length);
    entries.par_extend(rayon::iter::repeat_n(Complex64::ZERO, length).with_min_len(PARALLEL_COPY));
    Array2::from_shape_vec((rows, columns), entries).expect("the length is that of the shape")
}

/// The row-major matrix with `a` above `b` along axis 0, or beside it along axis 1.
pub fn joined(axis: Axis, a: ArrayView2<Complex64>, b: ArrayView2<Complex64>) -> Array2<Complex64> {
    let mut shape = a.raw_dim();
    shape[axis.index()] += b.len_of(axis);
    let mut both = shared_zeros(shape[0], shape[1]);
    let fill = |i: usize, mut row: ArrayViewMut1<Complex64>| match axis {
        Axis(0) if i < a.nrows() => row.assign(&a.row(i)),
        Axis(0) => row.assign(&b.row(i - a.nrows())),
        _ => {
            let (mut first, mut second) = row.split_at(Axis(0), a.ncols());
            first.assign(&a.row(i));
            second.assign(&b.row(i));
        }
    };
    match both.len() {
        0 => {}
        1..PARALLEL_COPY => Zip::indexed(both.rows_mut()).for_each(fill),
        _ => Zip::indexed(both.rows_mut()).par_for_each(fill),
    }
    both
}

/// A vector of zeros.
pub fn zeroed<T: Pod>(length: usize) -> Vec<T> {
    if !is_fresh::<T>(length) {
        let mut entries = reserved(length);
        entries.resize(length, T::zeroed());
        return entries;
    }
    let layout = Layout::array::<T>(length).expect("an array fits the address space");
    // SAFETY: the layout is not empty.
    let start = unsafe { alloc_zeroed(layout) };
    if start.is_null() {
        handle_alloc_error(layout);
    }
    ask_for_huge_pages(start, layout.size());
    // SAFETY: the global allocator made this block for `length` numbers, and any bits make a `Pod`.
    unsafe { Vec::from_raw_parts(start.cast(), length, length) }
}

fn is_fresh<T>(length: usize) -> bool {
    length >= (usize::from(FRESH) << 20) / size_of::<T>()
}

/// Room for so many numbers. The allocator would clear it before it could have huge pages.
pub fn reserved<T>(length: usize) -> Vec<T> {
    let mut entries = Vec::<T>::with_capacity(length);
    ask_for_huge_pages(entries.as_mut_ptr().cast(), length * size_of::<T>());
    entries
}

#[cfg(not(target_os = "linux"))]
fn ask_for_huge_pages(_: *mut u8, _: usize) {}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages(start: *mut u8, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    if bytes < HUGE_PAGE {
        return;
    }
    // SAFETY: it only reads a number.
    let page = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(HUGE_PAGE);
    // Advice on a part of a mapping would split it, and then it could not grow without a copy.
    let lead = start.addr() % page;
    // SAFETY: the range holds just the pages of the block, and this advice changes no contents.
    unsafe { libc::madvise(start.wrapping_sub(lead).cast(), lead + bytes, libc::MADV_HUGEPAGE) };
}
