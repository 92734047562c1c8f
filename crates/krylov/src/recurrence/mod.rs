//! The Krylov recurrences, written once for any [`Space`] of iterates.
//!
//! Each runs until a `?` breaks out of it: on a division by zero or by rounding error, or when
//! [`Iterate::advance`] finds the updated residual small enough or the iterations used up.
//! [`Restarts`] then judges by the true residual whether to run it again.

mod bicg;
mod bicgstab;
mod cgs;
mod cocg;
mod iterate;
mod shadow;
mod space;

pub(crate) use self::bicg::bicg;
pub(crate) use self::bicgstab::bicgstab;
pub(crate) use self::cgs::cgs;
pub(crate) use self::cocg::cocg;
pub(crate) use self::iterate::{Iterate, Restarts, leave_breakdown};
pub(crate) use self::space::Space;
