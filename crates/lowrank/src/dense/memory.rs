//! Large zeroed arrays.
//!
//! Touching fresh memory costs as much as the arithmetic that fills it. Pages from the allocator's
//! zeroed path are first touched by the threads that use them, and huge pages need 512 times fewer
//! faults.
#![allow(unsafe_code, reason = "the standard library has no safe path to either")]

use std::alloc::{Layout, alloc_zeroed, handle_alloc_error};

use ndarray::Array2;
use num_complex::Complex64;

/// A row-major matrix of zeros.
pub fn zeros(rows: usize, columns: usize) -> Array2<Complex64> {
    let entries = zeroed(rows.saturating_mul(columns));
    Array2::from_shape_vec((rows, columns), entries).expect("the length is that of the shape")
}

/// A vector of zeros.
pub fn zeroed(length: usize) -> Vec<Complex64> {
    if length == 0 {
        return Vec::new();
    }
    let layout = Layout::array::<Complex64>(length).expect("an array fits the address space");
    // SAFETY: the layout is not empty.
    let start = unsafe { alloc_zeroed(layout) };
    if start.is_null() {
        handle_alloc_error(layout);
    }
    #[cfg(target_os = "linux")]
    ask_for_huge_pages(start, layout.size());
    // SAFETY: the global allocator made this block for `length` numbers, and zero bits are 0 + 0i.
    unsafe { Vec::from_raw_parts(start.cast(), length, length) }
}

#[cfg(target_os = "linux")]
fn ask_for_huge_pages(start: *mut u8, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    let skip = start.align_offset(HUGE_PAGE);
    let length = bytes.saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range lies in the block, and this advice changes no contents.
        unsafe { libc::madvise(start.add(skip).cast(), length, libc::MADV_HUGEPAGE) };
    }
}
