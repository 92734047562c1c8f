//! What a recurrence needs of its vectors.

use std::ops::ControlFlow::{self, Continue};

use num_complex::Complex64;

use crate::Stop;

/// Full or factored J × P matrices, with the operator A and the preconditioner M.
pub(crate) trait Space {
    type Vector: Clone;

    /// A x
    fn apply(&self, x: &Self::Vector) -> Self::Vector;
    /// Aᴴ x
    fn apply_adjoint(&self, x: &Self::Vector) -> Self::Vector;
    /// M⁻¹ r
    fn precondition(&self, r: &Self::Vector) -> Self::Vector;
    /// M⁻ᴴ r
    fn precondition_adjoint(&self, r: &Self::Vector) -> Self::Vector;
    /// ⟨x, y⟩, conjugate in x.
    fn inner(&self, x: &Self::Vector, y: &Self::Vector) -> Complex64;
    fn norm(&self, x: &Self::Vector) -> f64;
    /// 𝒯(x + αy), where the truncation 𝒯 does nothing in full rank.
    fn add(&self, x: Self::Vector, alpha: Complex64, y: &Self::Vector) -> Self::Vector;
    /// The rank to report.
    fn rank(&self, x: &Self::Vector) -> usize;

    /// [`add`](Self::add) for the solution, whose new residual has the given norm.
    fn add_to_solution(
        &self,
        x: Self::Vector,
        alpha: Complex64,
        y: &Self::Vector,
        _residual: f64,
    ) -> Self::Vector {
        self.add(x, alpha, y)
    }

    /// Breaks if the next iteration should not run, so many after the residual last halved.
    fn may_go_on(&self, _idle_iterations: usize) -> ControlFlow<Stop> {
        Continue(())
    }
}
