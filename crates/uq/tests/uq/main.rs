//! Each method on small matrices, against dense solves at the points of Gauss rules.

mod affine;
mod blocks;
mod decisions;
mod galerkin;
mod modes;
mod rare;
mod reduced;
mod rod;
mod ties;
