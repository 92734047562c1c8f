//! The fixed shadow residual R̃ of CGS and BiCGSTAB, and the watch on their near-breakdown.
//!
//! Both divide by ρ = ⟨R̃, R⟩. It can vanish long before R does, and rounding error then takes its
//! place, so that the recurrence wanders instead of dividing by zero. That happens in two ways:
//!
//! - At once, where the load lies outside the random medium. All K_t but K_0 are zero in the rows
//!   of the first residual R̃, so the first step leaves nothing of R in those rows.
//! - Slowly, in a long run on an indefinite system.
//!
//! Either counts as a breakdown, after which the method restarts with a new shadow.

use std::ops::ControlFlow::{self, Break, Continue};

use num_complex::Complex64;

use super::space::Space;
use crate::Stop;

/// At this cosine between R̃ and R, no more than four digits of ρ are right.
const LEAST_COSINE: f64 = 1e-12;
/// A step that shrinks the cosine by this factor has cancelled half of all digits. The errors of
/// the solves with K_0 may be all that is left, and they can exceed [`LEAST_COSINE`].
const STEEPEST_FALL: f64 = 1e-8;

pub(super) struct Shadow<'a, S: Space> {
    space: &'a S,
    vector: S::Vector,
    norm: f64,
    /// |ρ| / (‖R̃‖ ‖R‖) at the latest residual.
    cosine: f64,
}

impl<'a, S: Space> Shadow<'a, S> {
    /// R̃ = R, for a residual of this norm.
    pub(super) fn new(space: &'a S, r: &S::Vector, norm: f64) -> Self {
        Self { space, vector: r.clone(), norm, cosine: 1.0 }
    }

    /// ⟨R̃, V⟩
    pub(super) fn inner(&self, v: &S::Vector) -> Complex64 {
        self.space.inner(&self.vector, v)
    }

    /// ρ = ⟨R̃, R⟩ for the next residual, of this norm. Breaks if rounding error would govern it.
    pub(super) fn next_rho(&mut self, r: &S::Vector, norm: f64) -> ControlFlow<Stop, Complex64> {
        let rho = self.inner(r);
        let least = LEAST_COSINE.max(STEEPEST_FALL * self.cosine);
        self.cosine = rho.norm() / self.norm / norm;
        if self.cosine >= least { Continue(rho) } else { Break(Stop::Breakdown) }
    }
}
