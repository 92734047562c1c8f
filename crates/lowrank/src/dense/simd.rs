//! Loops in the widest registers that the processor has.

/// Runs a closure that is compiled once for each instruction set. Mark it `#[inline(always)]`.
///
/// `pulp` takes closures itself. But one that could be called twice is then reached through a shim, which the
/// compiler may keep apart, in the oldest instruction set. The bound here leaves it no shim.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
