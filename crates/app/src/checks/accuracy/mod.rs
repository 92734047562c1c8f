//! The error that the mesh, the quadrature and the PML leave in the outputs.
//!
//! Rules of thumb miss narrow necks, corners, plasmons and grazing waves, so the error is measured:
//! the outputs of the mean problem are compared with those of a [`reference`]. The same comparison
//! tells the [`refinement`] of a built-in shape where to act.

mod outputs;
mod reference;
pub(crate) mod refinement;
mod verdict;

pub(crate) use outputs::Output;
pub(crate) use reference::{Comparison, Solved, by_cell, prolongation};
pub(crate) use verdict::{NOTICEABLE, measure, solve};
